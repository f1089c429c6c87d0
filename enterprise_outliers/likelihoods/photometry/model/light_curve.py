"""A light curve and its priors as the sampler uses them, and the parameters of one chain."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.priors import Prior
from ..choices import NOISE_PARAMETERS
from ..covariances.base import Autocovariance, Covariance
from ..covariances.oscillator import DampedOscillator
from ..covariances.random_walk import DampedRandomWalk
from ..covariances.stretched import StretchedExponential
from ..covariances.surrogate import SumOfExponentials
from ..priors import DAYS_PER_YEAR, LightCurvePriors
from .frequency_prior import FrequencyPrior
from .linear import coefficient_priors
from .visits import Visits
from .waveform import Waveform

_COVARIANCES: dict[str, Callable[[FloatArray], Covariance]] = {
    "dho": DampedOscillator,
    "stretched": StretchedExponential,
}


@dataclass
class PhotometryParameters(Stateful):
    """The signal and noise parameters of one chain.

    Attributes:
        noise: each survey's EFAC, then each one's ln jitter and the ln scale of each of `scaled_surveys`
            if the model has those, and then the `NOISE_PARAMETERS` of the correlated noise.
        frequency: the sinusoid's, in cycles a day. It is 0 if there is no sinusoid.
        coefficients: each survey's offset from the middle of its prior, followed by those of the `Waveform`.
    """

    noise: FloatArray
    frequency: float
    coefficients: FloatArray

    saved = ("noise", "frequency", "coefficients")


class PhotometryModel:
    """The data and priors, which all chains share. Its arrays of points, (n,), are in the order of time.

    Attributes:
        order, input_order: indices that put the points into the order of time, and back.
        days: the times since the reference epoch.
        centred: the values, minus the middle of the prior on their survey's offset.
        fixed_columns: the design matrix of the offsets with `centred` beside it, (n, surveys + 1).
        scales_whole_covariance: whether the outliers turn C into D C D, and not only scale its white part.
        white_parameters: how many of the noise parameters are EFACs and jitters.
        scaled_surveys: those whose correlated noise has a scale of its own, relative to `reference_survey`.
        survey_parameters: how many of the noise parameters are EFACs, jitters and such scales.
        signal_parameters: how many parameters the periodic signal has: a period, amplitudes and phases.
        uninformative_variance: the white variance that stands for an infinite scale.
    """

    def __init__(
        self, days: FloatArray, value: FloatArray, error: FloatArray, survey_of: IntArray,
        priors: LightCurvePriors, *, noise: str, sinusoid: bool, scaling: str, scatter: float,
        jitter: bool, harmonics: int, band_scales: bool,
    ) -> None:  # fmt: skip
        assert isinstance(priors.offset, Mapping) and priors.efac and priors.amplitude and priors.period_days
        self.order = np.argsort(days, kind="stable")
        self.input_order = np.argsort(self.order)
        self.days, self.survey_of, self.error = days[self.order], survey_of[self.order], error[self.order]
        self.has_sinusoid, self.scales_whole_covariance, self.scatter = sinusoid, scaling == "whole", scatter

        offset_ranges = np.array(list(priors.offset.values()))
        self.surveys = len(offset_ranges)
        self.offset_centres = offset_ranges.mean(axis=1)
        self.reference_survey = int(np.bincount(survey_of).argmax())
        others = [survey for survey in range(self.surveys) if band_scales and survey != self.reference_survey]
        bands = [self.reference_survey, *others] if others else []
        self.waveform = Waveform(self.days, self.survey_of, harmonics if sinusoid else 0, bands)
        self.signal_parameters = sinusoid + 2 * len(self.waveform.components)
        self.coefficient_priors = coefficient_priors(
            offset_ranges - self.offset_centres[:, None], priors.amplitude, self.waveform.components
        )
        self.centred = value[self.order] - self.offset_centres[self.survey_of]
        self.fixed_columns = np.column_stack([np.eye(self.surveys)[self.survey_of], self.centred])
        if sinusoid:
            span = float(np.ptp(days))
            self.frequency_prior = FrequencyPrior(priors.period_days, priors.period_spacing, span)

        self.visits = Visits(self.days, self.error, self.survey_of)
        white = ["efac"] * self.surveys + ["ln_jitter"] * self.surveys * jitter
        self.has_jitter, self.white_parameters = jitter, len(white)
        self.scaled_surveys = [] if noise == "white" else others
        self.survey_parameters = len(white) + len(self.scaled_surveys)
        names = *white, *["ln_scale"] * len(self.scaled_surveys), *NOISE_PARAMETERS[noise]
        self.noise_priors = [Prior.uniform(*getattr(priors, name)) for name in names]
        years, dense = self.days / DAYS_PER_YEAR, noise == "stretched"
        self.covariance = _COVARIANCES.get(noise, DampedRandomWalk)(years)
        self._autocovariance = Autocovariance.of_oscillator if noise == "dho" else Autocovariance.of
        self.surrogate = SumOfExponentials(years, 0.1 * np.median(error) ** 2) if dense else None
        # Large enough that the point has no weight, and small enough that the other points' prediction of it
        # survives rounding.
        self.uninformative_variance = 1e8 * max(scatter**2, float(np.mean(self.centred**2)) * 1e-4)

    def autocovariance(self, noise: FloatArray) -> Autocovariance:
        return self._autocovariance(*noise[self.survey_parameters :].tolist())

    def band_scales(self, noise: FloatArray) -> FloatArray:
        """The factor on the correlated noise at each point."""
        scales = np.ones(self.surveys)
        scales[self.scaled_surveys] = np.exp(noise[self.white_parameters : self.survey_parameters])
        return scales.take(self.survey_of)

    def nominal_variances(self, noise: FloatArray) -> FloatArray:
        """The white variance N = (EFAC error)^2 + jitter^2 that each point has if it is not an outlier."""
        variances = np.square(noise.take(self.survey_of) * self.error)
        return variances + self.jitter_variances(noise) if self.has_jitter else variances

    def jitter_variances(self, noise: FloatArray) -> FloatArray:
        return np.exp(2 * noise[self.surveys : self.white_parameters]).take(self.survey_of)

    def without_visit_offsets(self, offsets: FloatArray) -> "PhotometryModel":
        """The model of the same data, once these offsets of the visits are subtracted."""
        if not np.count_nonzero(offsets):
            return self
        corrected = copy.copy(self)
        corrected.centred = self.centred - self.visits.per_point(offsets)
        corrected.fixed_columns = self.fixed_columns.copy()
        corrected.fixed_columns[:, -1] = corrected.centred
        return corrected

    def columns(self, frequency: float) -> FloatArray:
        """[X y]: the offsets, the sines and cosines if there is a sinusoid, and the data."""
        if not self.has_sinusoid:
            return self.fixed_columns
        return self.waveform.columns(frequency, self.fixed_columns)

    def residuals(self, parameters: PhotometryParameters) -> FloatArray:
        """The values minus the offsets and the sinusoid. They still hold the correlated noise."""
        mean = parameters.coefficients.take(self.survey_of)
        if self.has_sinusoid:
            mean += self.waveform.values(parameters.frequency, parameters.coefficients[self.surveys :])
        return self.centred - mean
