"""The likelihood of a prior covariance K that is not diagonal, at one Cholesky factorisation for each K.

Normal equations S and d say the same of K as the estimate m = S^-1 d does, and m ~ Normal(0, K + S^-1). But S
is singular: the timing model fits some combinations of the columns, and others touch no TOA. Very noisy
*pseudo-data* u ~ Normal(b, diag(1 / delta)) mend that. They add delta to S's diagonal, and delta u to d.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from ...._types import FloatArray
from ..model.process_prior import ProcessPrior
from . import gaussian

#: delta over the largest entry of a process's S. More would slow the chain, and less would cost digits. The
#: larger ones serve where the timing model fits nearly all, so that S is mostly rounding.
_RIDGES = (1e-9, 1e-6, 1e-3, 1.0, 1e3)
_LEAST_INFORMATION = 1e-30


class PseudoData:
    """Pseudo-data for the coefficients that have this `prior` and these normal `equations`."""

    def __init__(self, prior: ProcessPrior, equations: FloatArray) -> None:
        self._prior, self._equations = prior, equations
        self.delta, self._lower = _ridge(prior, equations[:-1, :-1])

    def draw(self, rng: Generator, values: FloatArray) -> FloatArray:
        """Draw u given the data and the hyperparameters: first b, and then u ~ Normal(b, diag(1 / delta))."""
        roots = self._prior.roots(values)
        drawn = gaussian.draw(rng, gaussian.whitened(self._equations, roots), self._prior.variances(values))
        return gaussian.unwhitened(drawn, roots) + rng.standard_normal(drawn.size) / np.sqrt(self.delta)

    def log_likelihood(self, u: FloatArray) -> Callable[[FloatArray], float]:
        """The function log p(data, u | values), up to a constant, with b integrated out."""
        score = self._equations[-1, :-1] + self.delta * u
        # With m as a last column, one factorisation also gives m' (K + S^-1)^-1 m.
        bordered = np.zeros(self._equations.shape)
        bordered[:-1, :-1] = lapack.dpotri(self._lower, lower=True)[0].T
        bordered[:-1, -1] = m = lapack.dpotrs(self._lower, score, lower=True)[0]
        bordered[-1, -1] = 2 * abs(score @ m) + 1  # keeps the last pivot above zero
        total = np.empty_like(bordered)

        @cache  # each kind of move begins by asking for the present values
        def log_likelihood(packed: bytes) -> float:
            np.copyto(total, bordered)
            self._prior.add_covariance(total, np.frombuffer(packed))
            lower, failed = lapack.dpotrf(total.T, lower=True, overwrite_a=True, clean=False)
            if failed:
                return -math.inf
            return float(-0.5 * lower[-1, :-1] @ lower[-1, :-1] - np.log(lower.diagonal()[:-1]).sum())

        return lambda values: log_likelihood(values.tobytes())


def _ridge(prior: ProcessPrior, information: FloatArray) -> tuple[FloatArray, FloatArray]:
    """delta, and the lower Cholesky factor of S + diag(delta)."""
    largest = np.full(prior.size, _LEAST_INFORMATION)
    for _, columns in prior.processes:
        largest[columns] = np.maximum(largest[columns], np.abs(information.diagonal()[columns]).max())
    for ridge in _RIDGES:
        raised = information.copy()
        raised[np.diag_indices_from(raised)] += ridge * largest
        lower, failed = lapack.dpotrf(raised.T, lower=True, overwrite_a=True, clean=False)
        if not failed:
            return ridge * largest, lower
    raise FloatingPointError("the processes' normal equations are not positive definite")
