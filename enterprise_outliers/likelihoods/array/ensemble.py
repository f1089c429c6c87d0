"""An ensemble of red noises for each pulsar, over which the likelihood can be summed (Neal 2011).

Red noise and a common process trade power, so neither moves far while the other is fixed. Each pulsar
therefore offers its present red noise and some candidates. The common parameters move under the sum over all
of them, which is nearly the likelihood with the red noise integrated out, and each pulsar then chooses one.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ..._compile import kernel
from ..._types import FloatArray, IntArray
from .common_equations import CommonEquations
from .common_prior import IndependentPrior

_PIVOTS_A_LOGARITHM = 6


class Ensemble:
    """`pulsars` holds the `CommonEquations` of each pulsar's members, with their log weights in c.

    Every pulsar has equally many members, and the first is its present state.
    """

    def __init__(self, pulsars: Sequence[CommonEquations]) -> None:
        # The members come last, so that the processor works on several at once.
        self._matrices = np.ascontiguousarray([own.matrices.transpose(1, 2, 0) for own in pulsars])
        self._own_variances = np.ascontiguousarray([own.own_variances.T for own in pulsars])

    @classmethod
    def of_one(cls, equations: CommonEquations) -> "Ensemble":
        return cls([CommonEquations(m[None], v[None]) for m, v in zip(*equations, strict=True)])

    def log_likelihoods(self, prior: IndependentPrior) -> FloatArray:
        """Of each member, with its weight, (pulsars, members)."""
        return _log_likelihoods(self._matrices, self._own_variances, *prior)

    def log_likelihood(self, prior: IndependentPrior) -> float:
        """Of the array, summed over every pulsar's members."""
        return _log_product_of_sums(self.log_likelihoods(prior))

    def equations_of(self, members: IntArray) -> CommonEquations:
        pulsars = np.arange(members.size)
        return CommonEquations(
            self._matrices[pulsars, ..., members], self._own_variances[pulsars, :, members]
        )


def draw_members(rng: Generator, log_likelihoods: FloatArray) -> IntArray:
    """One for each pulsar, in proportion to its likelihood."""
    return np.asarray(np.argmax(log_likelihoods + rng.gumbel(size=log_likelihoods.shape), axis=1))


@kernel
def _log_product_of_sums(log_terms: FloatArray) -> float:
    total = 0.0
    for row in log_terms:
        peak = row.max()
        if peak == -np.inf:
            return -np.inf
        total += peak + math.log(np.exp(row - peak).sum())
    return total


@kernel
def _log_likelihoods(
    matrices: FloatArray, own_variances: FloatArray, means: FloatArray, variances: FloatArray
) -> FloatArray:
    """Integrate out coefficients ~ Normal(means, variances + own_variances), by Gaussian elimination."""
    pulsars, size, members = own_variances.shape
    heights, work = np.zeros((pulsars, members)), np.empty((size + 1, size + 1, members))
    inverse, ratio, determinant = np.empty(members), np.empty(members), np.empty(members)
    for a in range(pulsars):
        _copy_shifted(work, matrices[a], means[a])
        determinant[:] = 1.0
        for k in range(size):
            for m in range(members):
                variance = variances[a, k] + own_variances[a, k, m]
                pivot = max(work[k, k, m], 0.0) + 1 / variance
                inverse[m] = 1 / pivot
                determinant[m] *= pivot * variance
            if k % _PIVOTS_A_LOGARITHM == 0 or k == size - 1:
                for m in range(members):
                    heights[a, m] -= 0.5 * math.log(determinant[m])
                    determinant[m] = 1.0
            for i in range(k + 1, size + 1):
                for m in range(members):
                    ratio[m] = work[k, i, m] * inverse[m]
                _subtract_multiple(work[i, i:], work[k, i:], ratio)
        for m in range(members):
            height = heights[a, m] - 0.5 * work[size, size, m]
            heights[a, m] = height if height < np.inf else -np.inf
    return heights


@kernel
def _subtract_multiple(target: FloatArray, source: FloatArray, ratio: FloatArray) -> None:
    for j in range(target.shape[0]):
        for m in range(target.shape[1]):
            target[j, m] -= ratio[m] * source[j, m]


@kernel
def _copy_shifted(work: FloatArray, matrix: FloatArray, means: FloatArray) -> None:
    """The upper triangle of `common_equations.shifted`, for all members."""
    size, members = means.size, work.shape[2]
    for i in range(size + 1):
        for j in range(i, size + 1):
            for m in range(members):
                work[i, j, m] = matrix[i, j, m]
    for i in range(size):
        if means[i] != 0:
            for j in range(size + 1):
                for m in range(members):
                    work[j, size, m] -= means[i] * matrix[i, j, m]
    for i in range(size):
        for m in range(members):
            work[size, size, m] -= means[i] * work[i, size, m]
