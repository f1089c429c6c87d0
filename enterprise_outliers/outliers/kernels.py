"""The passes over the data that every law needs."""

import math

import numpy as np
from numpy.random import Generator

from .._compile import kernel
from .._types import FloatArray
from ..mcmc.vector_math import vector_exp, vector_log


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
    in 1 - theta. The slice sampler (Neal 2003) works in log f, from eight of the prior's deviations.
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


@kernel
def log_student_mixture(squares: FloatArray, variances: FloatArray, theta: float, nu: float) -> float:
    """The sum of `log_mixture` under Student's t, in one pass over the `squares` of the residuals."""
    log_in = np.log1p(-theta)
    log_out = np.log(theta) + math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(nu / 2)
    total = 0.0
    for i in range(squares.size):
        precision = 1 / variances[i]
        chi2 = squares[i] * precision
        inlier, outlier = log_in - 0.5 * chi2, log_out - (nu + 1) / 2 * vector_log(1 + chi2 * (1 / nu))
        both = 1 + vector_exp(-abs(inlier - outlier))
        total += (inlier if inlier > outlier else outlier) + 0.5 * vector_log(both * both * precision)
    return total - 0.5 * squares.size * math.log(2 * math.pi)
