"""All that the common processes need of the data: each pulsar's normal equations on the common columns.

These are [[P, d], [d', c]], as in `pta/linalg/gaussian.py`, with every other coefficient integrated out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas, lapack

from ..._compile import kernel
from ..._types import FloatArray


class CommonEquations(NamedTuple):
    matrices: FloatArray  # (pulsars, columns + 1, columns + 1)
    #: What the pulsars' own processes put on the common columns, (pulsars, columns).
    own_variances: FloatArray


def shifted(equations: FloatArray, means: FloatArray) -> FloatArray:
    """The normal equations of the data less the last few columns times `means`."""
    if not means.any():
        return equations
    last, changed = slice(-1 - means.size, -1), equations.copy()
    changed[-1] -= means @ changed[last]
    changed[:, -1] -= changed[:, last] @ means
    return changed


def integrate_out_first(equations: FloatArray, variances: FloatArray) -> FloatArray:
    """The normal equations of the other columns. Their c takes up the determinants, and may be infinite."""
    count = variances.size
    if not count:
        return equations
    precision = equations[:count, :count].copy()
    precision.ravel()[:: count + 1] += 1 / variances
    lower, failed = lapack.dpotrf(precision.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        return np.diag(np.append(np.zeros(len(equations) - count - 1), np.inf))
    cross = blas.dtrsm(1.0, lower, equations[:count, count:].T, side=1, lower=True, trans_a=1)
    reduced = equations[count:, count:] - cross @ cross.T
    reduced[-1, -1] += np.log(lower.diagonal() ** 2 * variances).sum()
    return reduced


class JointPosterior:
    """The Gaussian posterior of all pulsars' common coefficients, whose precision is diag(P_a) + Phi^-1.

    Args:
        matrices: as in `CommonEquations`.
        covariances: Phi, (columns, pulsars, pulsars).

    Attributes:
        log_likelihood: that of the data, with these coefficients integrated out, up to a constant.
    """

    def __init__(self, matrices: FloatArray, covariances: FloatArray) -> None:
        self._shape = covariances.shape[1], len(covariances)
        self.log_likelihood = -math.inf
        inverses, log_determinant = _inverses(covariances)
        self._lower, failed = lapack.dpotrf(
            _joint_equations(matrices, inverses).T, lower=True, overwrite_a=True, clean=False
        )
        if not failed and log_determinant < math.inf:
            scores, pivots = self._lower[-1, :-1], self._lower.diagonal()[:-1]
            chi2 = matrices[:, -1, -1].sum() - scores @ scores
            self.log_likelihood = float(-0.5 * (chi2 + log_determinant) - np.log(pivots).sum())

    def draw(self, rng: Generator) -> FloatArray:
        """The coefficients, (pulsars, columns)."""
        if not self.log_likelihood > -math.inf:
            raise FloatingPointError("the common coefficients' precision matrix is not positive definite")
        # A zero for the data's row lets the factor be used whole, without a copy.
        scores = np.append(self._lower[-1, :-1] + rng.standard_normal(len(self._lower) - 1), 0.0)
        return np.asarray(blas.dtrsv(self._lower, scores, lower=True, trans=1)[:-1].reshape(self._shape))


def _inverses(covariances: FloatArray) -> tuple[FloatArray, float]:
    """The upper triangles of the inverses, and the sum of the log determinants."""
    inverses, log_determinant = np.empty_like(covariances), 0.0
    for inverse, covariance in zip(inverses, covariances, strict=True):
        upper, failed = lapack.dpotrf(covariance.T, clean=False)
        if failed:
            return np.zeros_like(covariances), math.inf
        log_determinant += 2 * np.log(upper.diagonal()).sum()
        inverse[:] = lapack.dpotri(upper, overwrite_c=True)[0]
    return inverses, log_determinant


@kernel
def _joint_equations(matrices: FloatArray, inverses: FloatArray) -> FloatArray:
    """The upper triangle of the normal equations of the posterior, pulsar after pulsar."""
    pulsars, size = matrices.shape[0], matrices.shape[1] - 1
    joint = np.zeros((pulsars * size + 1, pulsars * size + 1))
    for a in range(pulsars):
        for k in range(size):
            row = joint[a * size + k]
            row[a * size : (a + 1) * size] = matrices[a, k, :size]
            row[-1] = matrices[a, k, size]
            for b in range(a, pulsars):
                row[b * size + k] += inverses[k, a, b]
    joint[-1, -1] = 1e300  # so that the last pivot cannot reach zero
    return joint
