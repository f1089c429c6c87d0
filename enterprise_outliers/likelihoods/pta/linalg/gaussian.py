"""Integrals and draws over coefficients b whose likelihood is exp(d' b - b' S b / 2 - c / 2).

That likelihood is held as its *normal equations*, the symmetric matrix [[S, d], [d', c]]. The prior is
b ~ Normal(0, diag(variances)), so the posterior precision is P = S + diag(1 / variances).
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas, lapack

from ...._compile import kernel
from ...._types import FloatArray, IntArray
from ..model.process_prior import CovarianceRoots


def log_evidence(equations: FloatArray, variances: FloatArray) -> float:
    """The log of the integral over b, without the term -c / 2."""
    lower, failed = lapack.dpotrf(
        _with_prior(equations, variances).T, lower=True, overwrite_a=True, clean=False
    )
    return -np.inf if failed else _log_evidence(lower.T, variances)


def keep_only(equations: FloatArray, variances: FloatArray, kept: IntArray) -> FloatArray:
    """The normal equations of the coefficients `kept`, with all the others integrated out."""
    chosen = np.concatenate([kept, [variances.size]])
    dropped = np.ones(variances.size + 1, dtype=bool)
    dropped[chosen] = False
    reduced = equations.take(chosen, axis=0).take(chosen, axis=1)
    if dropped.any():
        rows = equations[dropped]
        lower = _cholesky(rows[:, dropped] + np.diag(1 / variances[dropped[:-1]]))
        cross = blas.dtrsm(1.0, lower, rows.take(chosen, axis=1), lower=True)
        reduced -= cross.T @ cross
    return reduced


def whitened(equations: FloatArray, roots: CovarianceRoots) -> FloatArray:
    """The normal equations of R^-1 b, with all that makes its prior diagonal."""
    equations = equations.copy() if roots.factors or roots.precisions else equations
    for own, precision in roots.precisions:
        equations[own, own] += precision
    for columns, root in roots.factors:
        equations[:, columns] = equations[:, columns] @ root
        equations[columns] = root.T @ equations[columns]
    return equations


def unwhitened(coefficients: FloatArray, roots: CovarianceRoots) -> FloatArray:
    """Turn R^-1 b into b, in place."""
    for columns, root in roots.factors:
        coefficients[columns] = root @ coefficients[columns]
    return coefficients


def draw(rng: Generator, equations: FloatArray, variances: FloatArray) -> FloatArray:
    """Draw b ~ Normal(P^-1 d, P^-1)."""
    if not variances.size:
        return np.zeros(0)
    lower = _cholesky(_with_prior(equations, variances))
    return blas.dtrsv(
        lower[:-1, :-1], lower[-1, :-1] + rng.standard_normal(variances.size), lower=True, trans=1
    )


def precision_root(equations: FloatArray, variances: FloatArray) -> FloatArray:
    """The lower Cholesky factor of P."""
    return np.asfortranarray(_cholesky(_with_prior(equations, variances))[:-1, :-1])


def covariance_root(equations: FloatArray, variances: FloatArray) -> FloatArray:
    """A matrix K with K K' = P^-1."""
    return np.asarray(np.linalg.inv(precision_root(equations, variances)).T, dtype=float)


def _cholesky(matrix: FloatArray) -> FloatArray:
    """The lower factor. The diagonal is raised a little if a very wide prior is lost in rounding."""
    lower, failed = lapack.dpotrf(matrix.T, lower=True)
    for jitter in (1e-15, 1e-13, 1e-11, 1e-9):
        if failed:
            lower, failed = lapack.dpotrf(matrix + jitter * np.diag(np.abs(np.diag(matrix))), lower=True)
    if failed:
        raise FloatingPointError("the coefficients' precision matrix is not positive definite")
    return lower


@kernel
def _with_prior(equations: FloatArray, variances: FloatArray) -> FloatArray:
    """A copy with P in place of S, and with c raised so that the last Cholesky pivot cannot reach zero."""
    total = equations.copy()
    for i in range(variances.size):
        total[i, i] += 1 / variances[i]
    total[-1, -1] = 2 * abs(total[-1, -1]) + 1
    return total


@kernel
def _log_evidence(upper: FloatArray, variances: FloatArray) -> float:
    """(d' P^-1 d - log det P - log det B) / 2, from the upper Cholesky factor of `_with_prior`."""
    total, determinant = 0.0, 1.0
    for i in range(variances.size):
        total += upper[i, -1] ** 2
        determinant *= upper[i, i] ** 2 * variances[i]
        if determinant > 1e150:  # a product costs less than a logarithm
            total -= math.log(determinant)
            determinant = 1.0
    return 0.5 * (total - np.log(determinant))
