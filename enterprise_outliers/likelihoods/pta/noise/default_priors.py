"""The ranges of the uniform priors that a noise term has unless the user gives it others.

They are the paper's, which were chosen for millisecond pulsars. For a noisier pulsar they widen until they
hold any noise that its residuals could contain. Only orders of magnitude are taken from the data.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._types import FloatArray
from .scatter import Scatter, measure_scatter, robust_scatter
from .waveforms import YEAR

Range = tuple[float, float]

#: Amplitudes reach this many times the scatter, at which EQUAD alone explains it even if EFAC is 0.1.
_MARGIN = 10
_EFAC_MARGIN = 3
#: The second frequency then has under 1% of the first one's amplitude, so a steeper spectrum looks the same.
_STEEPEST = 14
#: In seconds. Recycled pulsars, for which the paper's ranges were made, spin faster than this.
_RECYCLED_PERIOD = 0.1
_HARMONICS = 30


@dataclass(frozen=True, kw_only=True)
class DefaultRanges:
    """The values here are the paper's."""

    efac: Range = (0.1, 10)
    log10_equad: Range = (-10, -4)
    log10_ecorr: Range = (-10, -4)
    #: Of red, DM and chromatic noise, as power laws.
    log10_A: Range = (-18, -11)
    gamma: Range = (0, 7)
    #: Of a free spectrum.
    log10_rho: Range = (-10, -4)
    #: What was measured of the data, if that made the ranges wider than the paper's.
    reason: str = ""

    def notes(self, terms: Iterable[Any]) -> list[str]:
        """Say which of the ranges that these terms have taken were widened, and why."""
        paper, terms = vars(DefaultRanges()), list(terms)
        widened = [
            f"{key} = {list(own)} in place of {list(paper[key])}"
            for key, own in vars(self).items()
            if own != paper[key] and any(getattr(term, key, None) is own for term in terms)
        ]
        return [f"{self.reason}, so the default priors are wider: {'; '.join(widened)}."] if widened else []


def default_ranges(pulsar: Any) -> DefaultRanges:
    """The ranges for an enterprise pulsar."""
    from ..model.description import spin_period

    paper = DefaultRanges()
    arrays = pulsar.toas, pulsar.residuals, pulsar.toaerrs, pulsar.Mmat
    if not (all(np.isfinite(array).all() for array in arrays) and np.min(pulsar.toaerrs) > 0):
        return paper  # the likelihood refuses such data, and says why
    # A recycled pulsar keeps the paper's ranges as long as its scatter is inside them, without any margin.
    period = getattr(pulsar, "spin_period", None) or spin_period(pulsar) or 0.0
    limit = 10.0 ** paper.log10_equad[1] / (_MARGIN if period > _RECYCLED_PERIOD else 1)
    if robust_scatter(pulsar.residuals, pulsar.toaerrs) <= limit:  # spares most pulsars the fit
        return paper
    scatter = measure_scatter(pulsar)
    return paper if scatter.overall <= limit else _widened(paper, scatter, np.asarray(pulsar.toas, float))


def _widened(paper: DefaultRanges, scatter: Scatter, times: FloatArray) -> DefaultRanges:
    largest, negligible = _MARGIN * scatter.largest, scatter.error_of_mean / _MARGIN
    amplitude, gamma = _holding(paper.log10_equad, math.log10(largest)), (paper.gamma[0], _STEEPEST)
    log10_A = paper.log10_A
    if np.ptp(times):
        sizes = _power_law_rms(times, scatter.timing_basis, np.arange(gamma[0], gamma[1] + 1))
        log10_A = _holding(log10_A, math.log10(negligible / sizes.max()), math.log10(largest / sizes.min()))
    efac = max(paper.efac[1], 10 ** math.ceil(math.log10(_EFAC_MARGIN * max(scatter.excess, 1))))

    reason = f"The residuals scatter by up to {_rounded(1e6 * scatter.largest)} us"
    if efac > paper.efac[1]:
        reason += f", and from one TOA to the next by {_rounded(scatter.excess)} times their uncertainties"
    return DefaultRanges(
        efac=(paper.efac[0], efac),
        log10_equad=amplitude,
        log10_ecorr=amplitude,
        log10_A=log10_A,
        gamma=gamma,
        log10_rho=amplitude,
        reason=f"{reason}. The paper's priors suit quieter pulsars",
    )


def _holding(bounds: Range, *values: float) -> Range:
    """`bounds`, widened to whole numbers until they hold `values`."""
    return min(bounds[0], math.floor(min(values))), max(bounds[1], math.ceil(max(values)))


def _power_law_rms(times: FloatArray, timing_basis: FloatArray, gammas: FloatArray) -> FloatArray:
    """For each index, the rms in seconds that a power law with A = 1 leaves after the timing fit."""
    span = np.ptp(times)
    frequencies = np.arange(1, _HARMONICS + 1) / span
    waves = np.exp(2j * np.pi * np.outer(times - times.min(), frequencies))
    left = np.mean(np.abs(waves - timing_basis @ (timing_basis.T @ waves)) ** 2, axis=0)
    left = np.maximum(left, 1e-4)  # a wave that the fit absorbs entirely would allow any amplitude
    return np.sqrt((frequencies * YEAR) ** -gammas[:, None] @ left * YEAR**3 / (12 * np.pi**2 * span))


def _rounded(number: float) -> str:
    """To two digits, without an exponent."""
    return f"{float(f'{number:.2g}'):,.{int(number < 10)}f}"
