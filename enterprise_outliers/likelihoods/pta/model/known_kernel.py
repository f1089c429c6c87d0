"""The covariance kernels of enterprise_extensions' DM and chromatic noise, computed once for each lag.

All are cases of one formula in the lags t of time and f of radio frequency:

    K / sigma^2 = exp(-t^2 / 2 l^2 - Gamma sin^2(pi t / p)) (1 + f^2 / 2 alpha l2^2)^-alpha + I / 500^2.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ...._compile import kernel
from ...._types import FloatArray, IntArray
from .terms import Varying

_DAY, _YEAR = 86400.0, 3.16e7  # the units of l and of p
_NUGGET = 500.0**-2
#: Correlations stop falling here, far below the rounding of the diagonal. Subnormal numbers are slow.
_LEAST_EXPONENT = -70.0


class Lags(NamedTuple):
    """The distinct lags between nodes. On a regular grid there are about as many as nodes."""

    times: FloatArray  # of the nodes, in seconds from their mean
    pairs: IntArray  # two nodes that are this far apart, (2, lags)
    time_squared: FloatArray  # (lags,)
    frequency_squared: FloatArray
    #: For each entry of the upper triangle, row by row, the number of its lag.
    places: IntArray

    @classmethod
    def of(cls, times: FloatArray, frequencies: FloatArray) -> "Lags":
        """From the nodes' times (s) and radio frequencies (MHz)."""
        pairs = np.array(np.triu_indices(times.size))
        lags = np.ptp(times[pairs], axis=0) + 1j * np.ptp(frequencies[pairs], axis=0)
        _, examples, numbers = np.unique(lags, return_index=True, return_inverse=True)
        order = np.argsort(examples)  # as they first occur, so that memory is read in order
        examples, places = examples[order], np.argsort(order)[numbers]
        distinct, pairs = lags[examples], pairs.take(examples, axis=1)
        return cls(times - times.mean(), pairs, distinct.real**2, distinct.imag**2, places)


class SplitPrior(NamedTuple):
    """Normal(b | 0, K) = Normal(b | 0, diag(variances)) exp(-b' precision b / 2)."""

    variances: FloatArray
    precision: FloatArray


class KnownKernel(Varying):
    """The covariance `prior`, computed without enterprise.

    Args:
        prior: the same as the signal computes it.
        lags: those of its nodes.
        fixed: the values of the constant arguments of `_correlations`, and of `log10_sigma`, by name.
        free: the parameter indices of the others.
    """

    def __init__(self, prior: Varying, lags: Lags, fixed: dict[str, float], free: dict[str, int]) -> None:
        super().__init__(prior.indices, self._covariance, prior.signal)
        self._lags, self._fixed, self._free = lags, fixed, free
        self._latest: tuple[bytes, SplitPrior] | None = None

    def add_upper(self, matrix: FloatArray, first: int, values: FloatArray) -> None:
        """Add K to the upper triangle of `matrix`, from row and column `first` on."""
        lags, arguments = self._lags, self._fixed | {key: values[index] for key, index in self._free.items()}
        variance = 100.0 ** arguments.pop("log10_sigma")
        _add_upper(matrix, first, lags.times.size, variance, _correlations(lags, **arguments), lags.places)

    def split(self, values: FloatArray) -> SplitPrior:
        """The prior as a diagonal one of the same determinant, times a factor that counts as likelihood.

        Adding that factor to normal equations costs far less than whitening them. It needs K^-1, which the
        term in I keeps accurate. The latest result is kept, since every other step of a sweep asks for it.
        """
        key, latest = values[self.indices].tobytes(), self._latest
        if latest is None or latest[0] != key:
            lower, failed = lapack.dpotrf(self._upper(values).T, lower=True, overwrite_a=True)
            if failed:
                raise FloatingPointError(f"the prior of {self.signal} is not positive definite")
            variances = np.diag(lower) ** 2
            precision = _symmetric(lapack.dpotri(lower, lower=True, overwrite_c=True)[0].T)
            precision[np.diag_indices_from(precision)] -= 1 / variances
            self._latest = latest = key, SplitPrior(variances, precision)
        return latest[1]

    def _covariance(self, values: FloatArray) -> FloatArray:
        return _symmetric(self._upper(values))

    def _upper(self, values: FloatArray) -> FloatArray:
        upper = np.zeros((self._lags.times.size, self._lags.times.size))
        self.add_upper(upper, 0, values)
        return upper


def _correlations(
    lags: Lags,
    log10_ell: float,
    log10_p: float = 0.0,
    log10_gam_p: float | None = None,
    log10_ell2: float | None = None,
    log10_alpha_wgt: float = 0.0,
) -> FloatArray:
    """The first term of K / sigma^2 at each lag. A factor whose Gamma or l2 is not given is left out."""
    exponents = lags.time_squared * (-0.5 / (_DAY * 10**log10_ell) ** 2)
    if log10_gam_p is not None:
        phases = lags.times * (math.pi / (_YEAR * 10**log10_p))
        _subtract_periodic(exponents, 10**log10_gam_p, np.sin(phases), np.cos(phases), lags.pairs)
    if log10_ell2 is not None:
        alpha = 10**log10_alpha_wgt
        ratios = lags.frequency_squared * (0.5 / alpha / 100**log10_ell2)
        exponents = blas.daxpy(np.log1p(ratios, out=ratios), exponents, a=-alpha)
    return np.exp(np.maximum(exponents, _LEAST_EXPONENT, out=exponents), out=exponents)


@kernel
def _symmetric(upper: FloatArray) -> FloatArray:
    """Fill in the lower triangle, in place."""
    for i in range(len(upper)):
        for j in range(np.uint64(i)):
            upper[np.uint64(i), j] = upper[j, np.uint64(i)]
    return upper


@kernel
def _subtract_periodic(
    exponents: FloatArray, gamma: float, sines: FloatArray, cosines: FloatArray, pairs: IntArray
) -> None:
    """Subtract Gamma sin^2(a - b) for each pair of phases, without a sine for each pair."""
    for lag in range(exponents.size):
        a, b = np.uint64(pairs[0, lag]), np.uint64(pairs[1, lag])
        exponents[lag] -= gamma * (sines[a] * cosines[b] - cosines[a] * sines[b]) ** 2


@kernel
def _add_upper(
    matrix: FloatArray, first: int, size: int, variance: float, correlations: FloatArray, places: IntArray
) -> None:
    for i in range(first, first + size):
        row = matrix[i, i : first + size]
        for j in range(row.size):
            row[j] += variance * correlations[np.uint64(places[j])]
        row[0] += variance * _NUGGET
        places = places[row.size :]
