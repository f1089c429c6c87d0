"""The passes over the data that every law needs, with an exp and a log that compile to vector instructions.

The C library's take one number at a time, and NumPy's take a pass over memory each.
"""

import math

import numpy as np
from numpy.random import Generator

from .._compile import kernel
from .._types import FloatArray

_LN2 = math.log(2)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


@kernel
def vector_exp(x: float) -> float:
    """exp(x) for x below 700, to 1e-14 of itself down to exp(-100), below which it stays at that."""
    x = -100.0 if x < -100.0 else x
    twos = np.floor(x * (1 / _LN2) + 0.5)
    r = x - twos * _LN2
    tail = 1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * tail))))))
    return series * np.int64((np.int32(twos) + 1023) << 52).view(np.float64)


@kernel
def vector_log(x: float) -> float:
    """log(x) to rounding, for x = m 2^k with m near 1: k log 2 + 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _SQRT_HALF_BITS) >> 52
    m = np.int64(bits - (twos << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    q = s * s
    tail = 2 / 11 + q * (2 / 13 + q * (2 / 15 + q * (2 / 17)))
    series = s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9 + q * tail)))))
    return np.int32(twos) * _LN2 + series if x > 0 else np.nan


@kernel
def standardise(residuals: FloatArray, variances: FloatArray) -> tuple[FloatArray, FloatArray]:
    """r^2 / N and -log(2 pi N) / 2."""
    chi2, log_peak = np.empty(residuals.size), np.empty(residuals.size)
    for i in range(residuals.size):
        chi2[i] = residuals[i] * residuals[i] / variances[i]
        log_peak[i] = -0.5 * vector_log(2 * math.pi * variances[i])
    return chi2, log_peak


@kernel
def log_mixture(chi2: FloatArray, log_peak: FloatArray, log_outlier: FloatArray, theta: float) -> FloatArray:
    """log((1 - theta) inlier + theta outlier), where log inlier = log_peak - chi2 / 2."""
    total, log_in, log_out = np.empty(chi2.size), math.log1p(-theta), math.log(theta)
    for i in range(chi2.size):
        inlier, outlier = log_in + log_peak[i] - 0.5 * chi2[i], log_out + log_outlier[i]
        total[i] = (inlier if inlier > outlier else outlier) + vector_log(
            1 + vector_exp(-abs(inlier - outlier))
        )
    return total


@kernel
def outlier_probability(
    chi2: FloatArray, log_peak: FloatArray, log_outlier: FloatArray, theta: float
) -> FloatArray:
    """theta outlier / ((1 - theta) inlier + theta outlier)."""
    probability, log_prior_odds = np.empty(chi2.size), math.log(theta) - math.log1p(-theta)
    for i in range(chi2.size):
        log_odds = log_prior_odds + log_outlier[i] - log_peak[i] + 0.5 * chi2[i]
        lesser_odds = vector_exp(-abs(log_odds))
        probability[i] = (1.0 if log_odds > 0 else lesser_odds) / (1 + lesser_odds)
    return probability


@kernel
def slice_sample_fraction(rng: Generator, theta: float, a: float, b: float, probability: FloatArray) -> float:
    """Update theta ~ Beta(a, b) with z summed out, and bring P(z = 1), `probability`, up to date in place.

    If the odds of theta change by a factor f, a datum's likelihood changes by (1 - P + f P) times the change
    in 1 - theta. The slice sampler (Neal 2003) works in log f, and starts from eight of the prior's deviations.
    """
    level, width = math.log(1 - rng.random()), min(8 * math.sqrt(1 / a + 1 / b), 20.0)
    left = -width * rng.random()
    right = left + width
    while True:
        shift = left + (right - left) * rng.random()
        factor = math.exp(shift)
        scale = 1 - theta + factor * theta  # (1 - theta) / (1 - new theta)
        height = a * shift - (a + b + probability.size) * math.log(scale)
        for i in range(probability.size):
            height += vector_log(1 + (factor - 1) * probability[i])
        if height >= level or not right - left > 1e-12:
            break
        left, right = (shift, right) if shift < 0 else (left, shift)
    for i in range(probability.size):
        probability[i] *= factor / (1 - probability[i] + factor * probability[i])
    return factor * theta / scale
