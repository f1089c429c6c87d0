"""The evidences with and without a sinusoid, given the outliers, by quadrature over noise and frequency."""

import math
from dataclasses import dataclass

import numpy as np

from ...._types import FloatArray
from ....errors import InputError
from ..periods import likeliest_mode
from ..priors import DAYS_PER_YEAR
from .curve import Noise, OutlierSet, ScreenedCurve
from .marginal_likelihood import log_likelihoods

_FIRST_CELLS = (5, 12)
_LARGEST_MASS = 0.08  # of either posterior, that one cell may hold
_MOST_REFINEMENTS = 8
_QUARTERS = np.array([[-0.25, -0.25], [-0.25, 0.25], [0.25, -0.25], [0.25, 0.25]])
_PEAK_CELLS = 14  # of the periodogram, which with their neighbours are integrated over the noise
_SUBDIVISIONS = (np.arange(3) - 1) / 3
#: A sinusoid takes the place of slow noise, so periodograms are made with these factors on tau and s^2.
_PILOTS = np.array([[1.0, 1.0], [0.1, 0.2], [0.1, 0.02]])


@dataclass(frozen=True)
class Evidence:
    """The log evidence of one model, up to a constant, and its likeliest noise and frequency."""

    log_evidence: float
    noise: Noise
    frequency: float | None = None


class NoiseGrid:
    """Cells in ln tau and in the log of the walk's change across a few gaps, split where the posterior lies.

    Attributes:
        log_masses, efac_squared: (cells, 1 + frequencies). Column 0 has no sinusoid.
    """

    def __init__(
        self, curve: ScreenedCurve, outliers: OutlierSet, frequencies: FloatArray, log_weights: FloatArray
    ) -> None:
        self._curve, self._outliers, self._frequencies = curve, outliers, frequencies
        self._log_weights = np.append(0.0, log_weights)
        self._lag = 3 * float(np.ptp(curve.model.days)) / curve.values.size / DAYS_PER_YEAR
        self._centres, sizes = self._first_cells()
        self.log_masses, self.efac_squared = self._evaluate(self._centres, sizes)
        if not np.isfinite(self.log_masses[:, 0].max()):
            raise InputError(
                "The priors on the noise are too narrow for the screen. Widen them, or do without it."
            )
        for _ in range(_MOST_REFINEMENTS):
            if not (split := self._heavy_cells()).any():
                break
            centres = (self._centres[split, None] + _QUARTERS * sizes[split, None]).reshape(-1, 2)
            halves = np.repeat(sizes[split] / 2, len(_QUARTERS), axis=0)
            old = self._centres, sizes, self.log_masses, self.efac_squared
            new = centres, halves, *self._evaluate(centres, halves)
            self._centres, sizes, self.log_masses, self.efac_squared = (
                np.concatenate([kept[~split], added]) for kept, added in zip(old, new, strict=True)
            )

    def evidence(self, column: int) -> Evidence:
        best = int(self.log_masses[:, column].argmax())
        tau, variance = self._noise_at(self._centres[best])
        noise = Noise(float(tau), float(variance), float(self.efac_squared[best, column]))
        return Evidence(log_sum(self.log_masses[:, column]), noise)

    def _first_cells(self) -> tuple[FloatArray, FloatArray]:
        priors = self._curve.priors
        assert priors.ln_tau and priors.ln_s and priors.efac
        least, most = np.array(priors.ln_s) + self._log_change(np.array(priors.ln_tau))
        least -= math.log(max(priors.efac[0], 2.0))
        most = max(
            min(most, math.log(3 * self._curve.model.scatter)) - math.log(max(priors.efac[0], 0.1)), least + 1
        )
        size = np.array([np.ptp(priors.ln_tau), most - least]) / _FIRST_CELLS
        centres = (np.indices(_FIRST_CELLS).reshape(2, -1).T + 0.5) * size + (priors.ln_tau[0], least)
        return centres, np.tile(size, (len(centres), 1))

    def _log_change(self, ln_tau: FloatArray) -> FloatArray:
        return 0.5 * (ln_tau + np.log(-0.5 * np.expm1(-self._lag * np.exp(-ln_tau))))

    def _noise_at(self, centres: FloatArray) -> tuple[FloatArray, FloatArray]:
        ln_tau, ln_change = centres.T
        return np.exp(ln_tau), 0.5 * np.exp(2 * (ln_change - self._log_change(ln_tau)) + ln_tau)

    def _evaluate(self, centres: FloatArray, sizes: FloatArray) -> tuple[FloatArray, FloatArray]:
        found, scales = log_likelihoods(
            self._curve, self._outliers, *self._noise_at(centres), self._frequencies
        )
        return found + self._log_weights + np.log(sizes.prod(axis=1))[:, None], scales

    def _heavy_cells(self) -> np.ndarray:
        """If any cell holds too much, then it and the next heaviest, in which the peak may really lie."""
        split = np.zeros(len(self.log_masses), dtype=bool)
        for log_masses in (self.log_masses[:, :1], self.log_masses[:, 1:]):
            if log_masses.size:
                masses = np.exp(log_masses - log_masses.max()).sum(axis=1)
                if masses.max() > _LARGEST_MASS * masses.sum():
                    split[np.argsort(-masses)[:6]] = True
        return split


def log_sum(terms: FloatArray) -> float:
    largest = float(np.max(terms, initial=-np.inf))
    return largest + math.log(np.exp(terms - largest).sum()) if largest > -math.inf else largest


def null_evidence(curve: ScreenedCurve, outliers: OutlierSet) -> Evidence:
    return NoiseGrid(curve, outliers, np.empty(0), np.empty(0)).evidence(0)


def evidences(curve: ScreenedCurve, outliers: OutlierSet) -> tuple[Evidence, Evidence]:
    """Those with and without a sinusoid.

    Only the highest peaks of the periodogram are integrated over the noise. The other frequencies would
    hardly change the noise, and are summed at its likeliest value without a sinusoid.
    """
    prior, (tau, variance, _) = curve.model.frequency_prior, null_evidence(curve, outliers).noise
    centres, width = prior.centres, prior.edges[1] - prior.edges[0]
    assert curve.priors.ln_tau
    taus = np.maximum(tau * _PILOTS[:, 0], math.exp(curve.priors.ln_tau[0]))
    pilots, _ = log_likelihoods(
        curve, outliers, taus, variance * _PILOTS[:, 1] * np.sqrt(taus / tau), centres
    )
    periodograms = pilots[:, 1:] + np.log(prior.density(centres) * width)
    highest = np.argsort(-periodograms.max(axis=0))[:_PEAK_CELLS]
    cells = np.unique(np.clip(np.add.outer(highest, [-1, 0, 1]), 0, centres.size - 1))
    frequencies = np.add.outer(centres[cells], width * _SUBDIVISIONS).ravel()
    grid = NoiseGrid(
        curve, outliers, frequencies, np.log(prior.density(frequencies) * width / _SUBDIVISIONS.size)
    )

    null, largest = grid.evidence(0), grid.log_masses[:, 1:].max()
    masses = np.exp(grid.log_masses[:, 1:] - largest).sum(axis=0)
    elsewhere = null.log_evidence + log_sum(np.delete(periodograms[0], cells)) - pilots[0, 0]
    mode = likeliest_mode(frequencies, masses, prior.span)
    signal = Evidence(
        float(np.logaddexp(largest + math.log(masses.sum()), elsewhere)),
        grid.evidence(1 + int(mode[masses[mode].argmax()])).noise,
        float(np.average(frequencies[mode], weights=masses[mode])),
    )
    return signal, null
