"""Compiled sums over the adaptive law's grid of scales.

Densities are relative to the inliers' peak, so a scale's term is weight alpha^(-1/2) exp(-chi2 / (2 alpha)).
If `turn` is not 0, the last term is instead that of a uniform distribution of this width.
"""

import math

import numpy as np
from numpy.random import Generator

from ..._compile import kernel
from ..._types import FloatArray, IntArray
from ...mcmc.vector_math import vector_exp, vector_log
from .grid import CONCENTRATIONS, SCALES

_BLOCK = 256  # data that stay in the processor's fastest cache
_LARGEST_EXPONENT = 1e-3  # up to which the series for exp(-x) - 1 below is exact to rounding
_LEAST_ACCURATE_SUM = 1e-6  # of the peak. Rounding costs a sum of this size a part in 1e10
_SCALES_A_PASS = 4  # it divides their number
_REDRAWS = 2000  # in one call of `redraw_places`, at most


@kernel
def log_density(chi2: FloatArray, log_peak: FloatArray, weights: FloatArray, turn: float) -> FloatArray:
    """The log of the sum of each datum's terms.

    Each scale is half the next, so its exponential is the square of that one's, which saves an exp. The
    squaring acts on e = exp(...) - 1, as e (2 + e), which keeps its precision.
    """
    heights = _heights(weights, turn)
    log_heights, gaussian_heights = np.log(heights), heights[::-1].copy()
    if turn:
        gaussian_heights[0] = 0.0
    totals, less_one = np.empty(chi2.size), np.empty(_BLOCK)
    for i in range(chi2.size):
        totals[i] = vector_exp(log_heights[-1] - log_peak[i]) if turn else 0.0
    for start in range(0, chi2.size, _BLOCK):
        block, total = chi2[start : start + _BLOCK], totals[start : start + _BLOCK]
        for i in range(block.size):
            x = min(block[i] * (0.5 / SCALES[-1]), _LARGEST_EXPONENT)
            less_one[i] = -x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120)))))
        for first in range(0, SCALES.size, _SCALES_A_PASS):
            for i in range(block.size):
                e, added = less_one[i], 0.0
                for k in range(_SCALES_A_PASS):
                    added += gaussian_heights[first + k] * (1 + e)
                    e *= 2 + e
                less_one[i] = e
                total[i] += added
    logs = np.empty(chi2.size)
    for i in range(chi2.size):
        logs[i] = vector_log(totals[i])
    least, largest_chi2 = _LEAST_ACCURATE_SUM * gaussian_heights.sum(), 2 * _LARGEST_EXPONENT * SCALES[-1]
    terms = np.empty(SCALES.size)
    for i in range(chi2.size):
        if totals[i] < max(least, 1e-30) or not chi2[i] <= largest_chi2:
            logs[i] = _scaled_terms(chi2[i], log_peak[i], log_heights, turn, terms) + math.log(terms.sum())
    return logs


@kernel
def choose(
    chi2: FloatArray, log_peak: FloatArray, weights: FloatArray, turn: float, uniforms: FloatArray
) -> IntArray:
    """Draw a place on the grid for each datum, in proportion to its terms."""
    log_heights, terms = np.log(_heights(weights, turn)), np.empty(SCALES.size)
    places = np.empty(chi2.size, np.int64)
    for i in range(chi2.size):
        _scaled_terms(chi2[i], log_peak[i], log_heights, turn, terms)
        places[i] = _place_of(uniforms[i], terms)
    return places


@kernel
def redraw_places(
    rng: Generator, places: IntArray, chi2: FloatArray, log_peak: FloatArray, turn: float
) -> None:
    """Gibbs scans of the outliers' places on the grid, with the weights integrated out.

    Neighbouring scales fit alike, so places and weights that were drawn in turn would hold each other still.
    """
    scans = min(_REDRAWS // max(places.size, 1), places.size)
    if not scans:
        return
    log_heights, densities = (
        np.log(_heights(np.ones(SCALES.size), turn)),
        np.empty((places.size, SCALES.size)),
    )
    counts = np.zeros(SCALES.size)
    for i in range(places.size):
        _scaled_terms(chi2[i], log_peak[i], log_heights, turn, densities[i])
        counts[places[i]] += 1
    terms = np.empty(SCALES.size)
    for _ in range(scans):
        for i in range(places.size):
            counts[places[i]] -= 1
            for k in range(SCALES.size):
                terms[k] = (CONCENTRATIONS[k] + counts[k]) * densities[i, k]
            places[i] = _place_of(rng.random(), terms)
            counts[places[i]] += 1


@kernel
def _place_of(uniform: float, terms: FloatArray) -> int:
    remaining, k = uniform * terms.sum() - terms[0], 0
    while remaining >= 0 and k < terms.size - 1:
        k += 1
        remaining -= terms[k]
    return k


@kernel
def _heights(weights: FloatArray, turn: float) -> FloatArray:
    heights = weights / np.sqrt(SCALES)
    if turn:
        heights[-1] = weights[-1] / turn
    return heights


@kernel
def _scaled_terms(
    chi2: float, log_peak: float, log_heights: FloatArray, turn: float, terms: FloatArray
) -> float:
    """Fill `terms` with one datum's terms, divided by the largest. Return the log of that."""
    for k in range(SCALES.size):
        terms[k] = log_heights[k] - chi2 * (0.5 / SCALES[k])
    if turn:
        terms[-1] = log_heights[-1] - log_peak
    largest = terms.max()
    for k in range(SCALES.size):
        terms[k] = vector_exp(terms[k] - largest)
    return largest
