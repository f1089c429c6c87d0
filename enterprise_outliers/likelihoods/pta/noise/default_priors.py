"""The ranges of the uniform priors that a noise term has unless the user gives it others.

They are the paper's, which were chosen for millisecond pulsars. For a noisier pulsar they widen until they
hold any noise that its residuals could contain. Only orders of magnitude are taken from the data.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import scipy.linalg

from ...._types import FloatArray
from ..model.description import spin_period

Range = tuple[float, float]

_YEAR = 365.25 * 86400
#: Amplitudes reach this many times the scatter. The timing fit hides much of the red noise, and EQUAD must
#: be able to explain all the scatter when EFAC is 0.1.
_MARGIN = 10
_EFAC_MARGIN = 3
#: Recycled pulsars, for which the paper's ranges were made, spin faster than this, in seconds.
_RECYCLED_PERIOD = 0.1
_FEWEST_TOAS = 10  # whose scatter means something
_FITS = 8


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
    #: What the user should be told about the ranges.
    notes: tuple[str, ...] = ()


def default_ranges(pulsar: Any) -> DefaultRanges:
    """The ranges for an enterprise pulsar."""
    paper = DefaultRanges()
    period = getattr(pulsar, "spin_period", None) or spin_period(pulsar) or 0.0
    limit = 10.0 ** paper.log10_equad[1] / (_MARGIN if period > _RECYCLED_PERIOD else 1)
    times, errors = np.asarray(pulsar.toas, dtype=float), np.asarray(pulsar.toaerrs, dtype=float)
    residuals = np.asarray(pulsar.residuals, dtype=float)
    if _scatter(residuals, errors) <= limit:  # most pulsars are spared the fit
        return paper
    design = scipy.linalg.orth(pulsar.Mmat / np.maximum(np.linalg.norm(pulsar.Mmat, axis=0), 1e-300))
    residuals = _after_robust_fit(residuals, errors, design)
    if _scatter(residuals, errors) <= limit:
        return paper

    order = np.argsort(times, kind="stable")
    groups = [order, *(order[rows] for rows in _backend_rows(np.asarray(pulsar.backend_flags)[order]))]
    scatter = max(_scatter(residuals[rows], errors[rows]) for rows in groups)
    excess = max(_neighbour_excess(residuals[rows], errors[rows]) for rows in groups)
    white = max(1.0, _neighbour_excess(residuals[order], errors[order])) * float(np.median(errors))
    largest, smallest = _MARGIN * scatter, white / math.sqrt(times.size)

    amplitude = _holding(paper.log10_equad, math.log10(largest))
    gamma = _holding(paper.gamma, 2 * math.log2(largest / smallest))
    log10_A = paper.log10_A
    if np.ptp(times):
        sizes = _visible_rms(times, design, np.arange(gamma[0], gamma[1] + 1))
        if sizes.all():
            log10_A = _holding(log10_A, *np.log10([smallest / _MARGIN / sizes.max(), largest / sizes.min()]))
    return DefaultRanges(
        efac=(paper.efac[0], max(paper.efac[1], 10 ** math.ceil(math.log10(_EFAC_MARGIN * max(excess, 1))))),
        log10_equad=amplitude,
        log10_ecorr=amplitude,
        log10_A=log10_A,
        gamma=gamma,
        log10_rho=amplitude,
    )


def _holding(bounds: Range, *values: float) -> Range:
    """`bounds`, widened to whole numbers until they hold `values`."""
    return min(bounds[0], math.floor(min(values))), max(bounds[1], math.ceil(max(values)))


def _visible_rms(times, design, gammas):
    span = np.ptp(times)
    frequencies = np.arange(1, 31) / span
    waves = np.exp(2j * np.pi * np.outer(times - times.min(), frequencies))
    visible = np.mean(np.abs(waves - design @ (design.T @ waves)) ** 2, axis=0)
    return np.sqrt((frequencies * _YEAR) ** -gammas[:, None] @ visible * _YEAR**3 / (12 * np.pi**2 * span))


def _robust_deviation(values: FloatArray) -> float:
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def _scatter(residuals: FloatArray, errors: FloatArray) -> float:
    """A standard deviation that ignores outliers, and is at least the typical uncertainty."""
    return max(_robust_deviation(residuals), float(np.median(errors)))


def _neighbour_excess(residuals: FloatArray, errors: FloatArray) -> float:
    """The scatter from one TOA to the next, in units of their uncertainties. Red noise adds little to it."""
    if residuals.size < 2:
        return 1.0
    return _robust_deviation(np.diff(residuals) / np.hypot(errors[1:], errors[:-1]))


def _backend_rows(backends):
    masks = (backends == backend for backend in np.unique(backends))
    return [rows for rows in masks if rows.sum() >= _FEWEST_TOAS]


def _after_robust_fit(residuals: FloatArray, errors: FloatArray, design: FloatArray) -> FloatArray:
    """The residuals less the timing model, fitted with the weights of a Cauchy law."""
    design = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    left = residuals - np.median(residuals)
    for _ in range(_FITS):
        weights = 1 / np.sqrt(errors**2 + (2 * _scatter(left, errors)) ** 2 + left**2)
        fit = np.linalg.lstsq(design * weights[:, None], residuals * weights, rcond=None)[0]
        left = residuals - design @ fit
    return left
