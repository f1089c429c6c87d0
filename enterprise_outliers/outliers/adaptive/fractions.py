"""An outlier fraction for each group of data, pooled by a hierarchical prior, and its slice sampler.

    theta_g = expit(eta_g) / 2      eta_g ~ Normal(mean, spread^2)
    expit(mean) ~ Beta(1/2, 10)     spread ~ Exponential(1)

No fraction reaches a half. Otherwise all of a group could be narrow outliers, with a third of the true EFAC.

Given z, the fractions and the weights of the narrow scales hardly move, because narrow outliers look like
inliers. So they are sampled with z and alpha summed out. For that the outliers form three classes: those of
the narrowest scale, those of the second, and all wider ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import kernel
from ..._types import FloatArray, IntArray
from ...mcmc.vector_math import vector_exp, vector_log
from .grid import CONCENTRATIONS, SCALES

LARGEST_FRACTION = 0.5
MEAN_PRIOR = (0.5, 10.0)

#: The places in the sampled vector. NARROWEST and SECOND hold the log of a class's weight over the wider's.
MEAN, LOG_SPREAD, NARROWEST, SECOND, FIRST_ETA = range(5)
#: A move goes by the place that it changes, except for these, which change several.
_SHIFT_ALL, _STRETCH_ABOUT_MEAN, _STRETCH_ABOUT_LARGEST, _WIDER = -1, -2, -3, -4

_CLASS_CONCENTRATIONS = np.array([*CONCENTRATIONS[:2], CONCENTRATIONS[2:].sum()])
_SLICE_WIDTH = 6.0  # in logits: about the range that the priors allow
_FACTORS = 128  # of the likelihood, that are multiplied before their logarithm is taken


class Densities(NamedTuple):
    """Each datum's density as an inlier and in each class, up to a factor. Data are sorted by group."""

    inlier: FloatArray
    narrowest: FloatArray
    second: FloatArray
    wider: FloatArray
    group_starts: IntArray  # (groups + 1,)


@kernel
def densities_of(chi2: FloatArray, log_wider: FloatArray, group_starts: IntArray) -> Densities:
    """The densities of uncorrelated residuals, each datum's divided by its largest."""
    inlier, narrowest, second, wider = np.empty((4, chi2.size))
    for i in range(chi2.size):
        log_inlier = -0.5 * chi2[i]
        log_narrowest = log_inlier * (1 / SCALES[0]) - 0.5 * math.log(SCALES[0])
        log_second = log_inlier * (1 / SCALES[1]) - 0.5 * math.log(SCALES[1])
        largest = max(max(log_inlier, log_narrowest), max(log_second, log_wider[i]))
        inlier[i], narrowest[i] = vector_exp(log_inlier - largest), vector_exp(log_narrowest - largest)
        second[i], wider[i] = vector_exp(log_second - largest), vector_exp(log_wider[i] - largest)
    return Densities(inlier, narrowest, second, wider, group_starts)


@kernel
def fraction(eta: float) -> float:
    return LARGEST_FRACTION / (1 + math.exp(-eta))


@kernel
def class_weights(values: FloatArray) -> tuple[float, float, float]:
    narrowest, second = math.exp(values[NARROWEST]), math.exp(values[SECOND])
    total = narrowest + second + 1
    return narrowest / total, second / total, 1 / total


@kernel
def outlier_probability(values: FloatArray, densities: Densities) -> FloatArray:
    """P(z = 1) for each datum, in the order of `densities`."""
    inlier, narrowest, second, wider, starts = densities
    probability, weights = np.empty(inlier.size), class_weights(values)
    for group in range(starts.size - 1):
        theta = fraction(values[FIRST_ETA + group])
        for i in range(np.uint64(starts[group]), np.uint64(starts[group + 1])):
            outlier = theta * (weights[0] * narrowest[i] + weights[1] * second[i] + weights[2] * wider[i])
            probability[i] = outlier / (outlier + (1 - theta) * inlier[i])
    return probability


@kernel
def log_mixture(
    chi2: FloatArray, log_peak: FloatArray, log_outlier: FloatArray, thetas: FloatArray, group_of: IntArray
) -> FloatArray:
    """log((1 - theta_g) inlier + theta_g outlier), where `log_outlier` is relative to `log_peak`."""
    total = thetas[group_of]
    for i in range(chi2.size):
        theta, log_ratio = total[i], log_outlier[i] + 0.5 * chi2[i]
        lesser = vector_exp(-abs(log_ratio))
        mixed = theta + (1 - theta) * lesser if log_ratio > 0 else 1 - theta + theta * lesser
        total[i] = log_peak[i] + (log_outlier[i] if log_ratio > 0 else -0.5 * chi2[i]) + vector_log(mixed)
    return total


@kernel
def update(rng: Generator, values: FloatArray, densities: Densities) -> None:
    """Slice-sample `values` in place.

    The mean and the spread move both alone and with the fractions, since the first mixes well where the
    data are informative and the second where they are not.
    """
    for joint_moves in (
        (_WIDER, SECOND, _STRETCH_ABOUT_MEAN),
        (NARROWEST, _SHIFT_ALL, _STRETCH_ABOUT_LARGEST),
    ):
        for move in joint_moves:
            _slice_step(rng, values, densities, move)
        for move in range(FIRST_ETA, values.size):
            _slice_step(rng, values, densities, move)
        for move in (MEAN, LOG_SPREAD):
            _slice_step(rng, values, densities, move)


@kernel
def _slice_step(rng: Generator, values: FloatArray, densities: Densities, move: int) -> None:
    """Shrink an interval, placed at random, towards the present point (Neal 2003)."""
    moved = values.copy()
    level = _log_target(values, 0.0, moved, densities, move) - rng.standard_exponential()
    left = -_SLICE_WIDTH * rng.random()
    right = left + _SLICE_WIDTH
    while right - left > 1e-12:
        step = left + (right - left) * rng.random()
        if _log_target(values, step, moved, densities, move) > level:
            values[:] = moved
            return
        left, right = (step, right) if step < 0 else (left, step)


@kernel
def _log_target(values: FloatArray, step: float, moved: FloatArray, densities: Densities, move: int) -> float:
    """Set `moved` to `values` after a move by `step`. Return its log density, with the move's Jacobian.

    When a class gains weight the fractions rise too, so that the other classes keep about their numbers.
    """
    groups, total = values.size - FIRST_ETA, 0.0
    moved[:] = values
    if move == _SHIFT_ALL:
        _shift(moved, step)
    elif move in (_STRETCH_ABOUT_MEAN, _STRETCH_ABOUT_LARGEST):  # one bad group's fraction is known best
        pivot = values[MEAN] if move == _STRETCH_ABOUT_MEAN else values[FIRST_ETA:].max()
        moved[MEAN] = pivot + (values[MEAN] - pivot) * math.exp(step)
        for place in range(FIRST_ETA, values.size):
            moved[place] = pivot + (values[place] - pivot) * math.exp(step)
        moved[LOG_SPREAD] += step
        total = groups * step
    elif move == _WIDER:
        moved[NARROWEST] -= step
        moved[SECOND] -= step
        _shift(moved, math.log(class_weights(values)[0] / class_weights(moved)[0]))
    elif move in (NARROWEST, SECOND):
        moved[move] += step
        _shift(moved, math.log(class_weights(values)[2] / class_weights(moved)[2]))
    else:
        moved[move] += step

    if move >= FIRST_ETA:
        total += _log_likelihood(moved, densities, move - FIRST_ETA)
    elif move not in (MEAN, LOG_SPREAD):
        for group in range(groups):
            total += _log_likelihood(moved, densities, group)
    return total + _log_prior(moved)


@kernel
def _shift(values: FloatArray, step: float) -> None:
    values[MEAN] += step
    for place in range(FIRST_ETA, values.size):
        values[place] += step


@kernel
def _log_prior(values: FloatArray) -> float:
    mean, log_spread = values[MEAN], values[LOG_SPREAD]
    spread = math.exp(log_spread)
    total = MEAN_PRIOR[0] * mean - (MEAN_PRIOR[0] + MEAN_PRIOR[1]) * math.log1p(math.exp(mean))
    total += log_spread - spread
    for place in range(FIRST_ETA, values.size):
        total -= 0.5 * ((values[place] - mean) / spread) ** 2 + log_spread
    for k, weight in enumerate(class_weights(values)):
        total += _CLASS_CONCENTRATIONS[k] * math.log(weight)
    return total


@kernel
def _log_likelihood(values: FloatArray, densities: Densities, group: int) -> float:
    """The sum of log((1 - theta) inlier + theta outlier) over a group, with few logarithms."""
    theta, weights = fraction(values[FIRST_ETA + group]), class_weights(values)
    priors = 1 - theta, theta * weights[0], theta * weights[1], theta * weights[2]
    inlier, narrowest, second, wider, starts = densities
    total, size, stop = 0.0, np.uint64(_FACTORS), np.uint64(starts[group + 1])
    for first in range(np.uint64(starts[group]), stop, size):
        product, last = 1.0, min(first + size, stop)
        for i in range(first, last):
            product *= _mixed(priors, inlier[i], narrowest[i], second[i], wider[i])
        if product > 1e-300:
            total += math.log(product)
        else:  # no factor exceeds 1, so the product has underflowed
            for i in range(first, last):
                total += math.log(_mixed(priors, inlier[i], narrowest[i], second[i], wider[i]))
    return total


@kernel
def _mixed(priors: tuple[float, ...], inlier: float, narrowest: float, second: float, wider: float) -> float:
    return priors[0] * inlier + priors[1] * narrowest + priors[2] * second + priors[3] * wider
