"""Step 5c: long steps in the noise parameters, each with new offsets for all the visits.

Several visits that are off can be bad visits on slow noise, or good visits on fast noise. Given the offsets
the noise cannot change much, and given the noise they cannot. So new noise is proposed together with offsets
that suit it. As in Jain & Neal (2004), a few Gibbs scans from a fixed start give a *launch state*, and the
probability of one more scan enters the Metropolis-Hastings ratio. That ratio is then nearly the one with all
the offsets summed out. theta_epoch is summed out exactly, and the standardised coefficients are held fixed
(see `model/linear.py`).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaln

from ...._types import FloatArray
from ..covariances.base import CholeskyFactor
from ..covariances.visit_scan import VisitRecords
from ..model import linear
from ..model.coordinates import NoiseCoordinates
from ..model.light_curve import PhotometryParameters
from ..model.scaled import ScaledModel
from ..model.visits import BadVisits
from .visits import restart_records, visit_points, visit_records

_STEPS, _LAUNCH_SCANS = 6, 2
_LAUNCH_FRACTION = 0.1  # theta_epoch in the first of those scans
#: The fraction of sweeps that take these steps, in warm-up and after it.
_RATES, _DENSE_RATES = (0.3, 0.15), (0.05, 0.02)
_WHITE_STEP, _CHANGE_STEP = 0.1, 1.2  # in the unconstrained coordinates of the white noise and of s


def move_noise_with_visits(
    rng: Generator,
    bad: BadVisits,
    parameters: PhotometryParameters,
    scaled: ScaledModel,
    coordinates: NoiseCoordinates,
    *,
    adapt: bool,
) -> None:
    model = scaled.model
    rate = (_DENSE_RATES if model.surrogate else _RATES)[not adapt]
    if parameters.noise.size == model.survey_parameters or rng.random() > rate:
        return
    weights = _ImportanceWeights(scaled, parameters, bad.offsets)
    state = weights.weigh(rng, parameters.noise, bad.offsets)
    for _ in range(_STEPS):
        noise, log_ratio = _propose(rng, state.noise, coordinates, model.survey_parameters)
        if math.isfinite(log_ratio):
            proposed = weights.weigh(rng, noise)
            if log_ratio + proposed.log_weight - state.log_weight > -rng.standard_exponential():
                state = proposed
    parameters.noise, parameters.coefficients, bad.offsets = state.noise, state.coefficients, state.offsets
    bad.theta = model.visits.draw_fraction(rng, bad.offsets)


def _propose(
    rng: Generator, noise: FloatArray, coordinates: NoiseCoordinates, first: int
) -> tuple[FloatArray, float]:
    """New noise parameters with tau from its prior, and the log ratio of prior / proposal density.

    `first` is the position of ln tau.
    """
    ends = np.array([coordinates.to_unconstrained(noise)] * 2)
    ends[1, :first] += _WHITE_STEP * rng.random() * rng.standard_normal(first)
    ends[1, first] = rng.logistic()  # the logit of a uniform number
    ends[1, first + 1] += _CHANGE_STEP * rng.standard_normal()
    (_, proposed), log_priors = coordinates.to_constrained(ends)
    old, new = (log_priors + np.logaddexp(0, ends[:, first]) + np.logaddexp(0, -ends[:, first])).tolist()
    return proposed, new - old


class _State(NamedTuple):
    noise: FloatArray
    coefficients: FloatArray
    offsets: FloatArray
    log_weight: float  # of the posterior density over the probability of the last scan


class _ImportanceWeights:
    """Proposes offsets for given noise parameters, and weighs the two. The frequency and the scales stay."""

    def __init__(self, scaled: ScaledModel, parameters: PhotometryParameters, offsets: FloatArray) -> None:
        model = scaled.model
        self._scaled, self._visits, self._priors = scaled, model.visits, model.coefficient_priors
        self._columns = model.columns(parameters.frequency)
        # From no offsets at all, a scan would blame the good neighbours of bad visits.
        self._departures = self._visits.departures(model.centred)
        gram = self._gram(scaled.factor(parameters.noise), offsets)
        self._standardised = linear.standardised_given(gram, self._priors, parameters.coefficients)

    def weigh(self, rng: Generator, noise: FloatArray, imposed: FloatArray | None = None) -> _State:
        """The state with this noise, and with offsets that are drawn unless they are `imposed`."""
        factor, coefficients = self._scaled.factor(noise), np.empty(self._priors.size)
        launch = BadVisits(self._departures, _LAUNCH_FRACTION)
        if not math.isfinite(factor.log_det):
            return _State(noise, coefficients, launch.offsets, -math.inf)
        points, records = visit_points(self._scaled, noise), visit_records(rng, self._visits, launch)
        for scan in range(_LAUNCH_SCANS + 1):
            conditional = linear.gaussian_conditional(self._gram(factor, launch.offsets), self._priors)
            linear.unstandardise(conditional, np.zeros(coefficients.size), coefficients)  # their mean
            points["residual"] = self._columns[:, -1] - self._columns[:, :-1] @ coefficients
            if scan:
                restart_records(rng, records, launch)
            if scan == _LAUNCH_SCANS and imposed is not None:
                records["is_imposed"], records["imposed_offset"] = True, imposed
            factor.scan_visits(points, records)
            offsets = records["offset"].copy()
            launch = BadVisits(offsets, self._visits.draw_fraction(rng, offsets))
        gram = self._gram(factor, offsets)
        log_target = linear.noncentred_target(gram, self._priors, self._standardised, coefficients)
        log_weight = log_target - 0.5 * factor.log_det + self._log_prior_over_proposal(records)
        return _State(noise, coefficients, offsets, log_weight)

    def _log_prior_over_proposal(self, records: VisitRecords) -> float:
        """Of the scanned offsets, with the beta-binomial prior of the indicators for that of the scan."""
        prior, is_bad = self._visits.fraction_prior, records["offset"] != 0
        count = int(is_bad.sum())
        log_prior = betaln(prior.k * prior.m + count, prior.k * (1 - prior.m) + is_bad.size - count)
        return float(records["log_weight"].sum() - records["log_prior_odds"][is_bad].sum() + log_prior)

    def _gram(self, factor: CholeskyFactor, offsets: FloatArray) -> FloatArray:
        if not np.count_nonzero(offsets):
            return self._scaled.gram(factor, self._columns)
        columns = self._columns.copy()
        columns[:, -1] -= self._visits.per_point(offsets)
        return self._scaled.gram(factor, columns)
