"""Regression, y = X b + noise. It is also the pattern to copy for a new kind of data.

A kind of data is two classes. The `Likelihood` holds the data and the priors. Its `NoiseSampler` holds one
chain's parameters, updates them given each datum's variance scale, and leaves residuals and variances for the
outlier model to judge.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from .._types import FloatArray
from ..errors import InputError
from ..mcmc.metropolis import Metropolis
from ..mcmc.priors import Prior
from ..outliers.law import OutlierLaw, require_above
from ..outliers.sampler import OutlierSampler
from .base import Likelihood, NoiseSampler, digest

_STARTS = 200  # draws of the non-linear parameters, of which a chain starts at the best


class RegressionLikelihood(Likelihood):
    """A regression with Gaussian noise of unknown size, as a likelihood for `Gibbs`.

    The model is y = X b + Normal(0, (sigma error)^2). Its parameters are any non-linear ones, the
    coefficients b_0, b_1, ... and sigma.

    Args:
        design: X, of shape (n, k); or a function that returns it, given `nonlinear` parameters as keywords.
        y: the data, (n,).
        error: the uncertainty of each datum, up to the common factor sigma.
        nonlinear: for each parameter of `design`, the range (low, high) of its uniform prior.
        prior_mean, prior_sigma: the Gaussian prior on b, for all or for each. Default: very wide.
        variance_prior: the shape and scale of the inverse-gamma prior on sigma^2. Default: next to none.
    """

    def __init__(
        self,
        design: ArrayLike | Callable[..., ArrayLike],
        y: ArrayLike,
        error: ArrayLike = 1.0,
        *,
        nonlinear: Mapping[str, tuple[float, float]] | None = None,
        prior_mean: ArrayLike = 0.0,
        prior_sigma: ArrayLike | None = None,
        variance_prior: tuple[float, float] | None = None,
    ) -> None:
        y = _numbers("y", y, np.size(y))
        self.priors = {name: Prior.uniform(*bounds) for name, bounds in (nonlinear or {}).items()}
        if callable(design) != bool(self.priors):
            raise InputError("Give either a matrix, or a function together with its `nonlinear` parameters.")
        self._design = design
        self._example = self.design(
            np.array([(prior.low + prior.high) / 2 for prior in self.priors.values()])
        )
        if self._example.ndim != 2 or len(self._example) != y.size or not np.isfinite(self._example).all():
            raise InputError(
                f"The design matrix has the shape {self._example.shape}; it needs a row of finite numbers "
                f"for each of the {y.size} data."
            )
        count = self._example.shape[1]
        super().__init__(y, [*self.priors, *(f"b_{column}" for column in range(count)), "sigma"])

        self.error = _numbers("error", error, y.size, positive=True)
        if prior_sigma is None:
            sizes = np.abs(self._example).max(axis=0)
            prior_sigma = 1e3 * np.abs(y).max() / np.where(sizes > 0, sizes, 1.0)
        self.prior_mean = _numbers("prior_mean", prior_mean, count)
        self.prior_precision = _numbers("prior_sigma", prior_sigma, count, positive=True) ** -2
        self.variance_prior = variance_prior or (1e-3, 1e-16 * float(np.median((y / self.error) ** 2) or 1))
        for number in self.variance_prior:
            require_above("A number in variance_prior", number, 0)
        self.outlier_range = float(np.ptp(y))
        self.tables["data"] |= {"value": y, "error": self.error}
        self.edges |= {name: (prior.low, prior.high) for name, prior in self.priors.items()}

    def design(self, nonlinear: FloatArray) -> FloatArray:
        keywords = dict(zip(self.priors, nonlinear.tolist(), strict=True))
        return np.asarray(self._design(**keywords) if callable(self._design) else self._design, dtype=float)

    def start(self, rng: Generator, law: OutlierLaw) -> "RegressionSampler":
        return RegressionSampler(rng, self)

    def fingerprint(self) -> dict[str, str]:
        ranges = [(prior.low, prior.high) for prior in self.priors.values()]
        return {
            "the data": digest(self.observed, self.error),
            "the design matrix": digest(self._example),
            "the priors": digest(self.prior_mean, self.prior_precision, self.variance_prior, *ranges),
        }


class RegressionSampler(NoiseSampler):
    saved = ("nonlinear", "coefficients", "variance", "metropolis")

    def __init__(self, rng: Generator, likelihood: RegressionLikelihood) -> None:
        self.likelihood = likelihood
        priors = list(likelihood.priors.values())
        self.metropolis = (
            [Metropolis(priors, [list(range(len(priors)))], steps=2 * len(priors))] if priors else []
        )
        self.coefficients = likelihood.prior_mean.copy()
        self.variance = float(np.var(likelihood.observed / likelihood.error) or 1) * rng.uniform(0.5, 2)
        starts = [
            np.array([prior.draw_start(rng) for prior in priors]) for _ in range(_STARTS if priors else 1)
        ]
        weights = 1 / (self.variance * likelihood.error**2)
        self.nonlinear = max(starts, key=lambda start: self._log_marginal(start, weights))

    def update(self, rng: Generator, outliers: OutlierSampler, *, adapt: bool) -> None:
        likelihood = self.likelihood
        unit_weights = 1 / (outliers.scales * likelihood.error**2)  # 0 where an outlier says nothing
        weights = unit_weights / self.variance

        # The non-linear parameters with b integrated out, and then b afresh.
        for step in self.metropolis:
            step.update(rng, self.nonlinear, lambda values: self._log_marginal(values, weights), adapt=adapt)
        design = likelihood.design(self.nonlinear)
        cholesky, whitened_mean = self._condition(design, weights)
        self.coefficients = _solve(cholesky.T, whitened_mean + rng.standard_normal(whitened_mean.size))
        self.residuals = likelihood.observed - design @ self.coefficients

        # sigma^2 ~ InvGamma(shape + n / 2, scale + chi^2 / 2), over the n data that count.
        shape, scale = likelihood.variance_prior
        chi2 = unit_weights @ self.residuals**2
        self.variance = float(scale + chi2 / 2) / max(
            rng.gamma(shape + np.count_nonzero(weights) / 2), 1e-100
        )
        self.variances = self.variance * likelihood.error**2

    def draw(self) -> FloatArray:
        return np.concatenate([self.nonlinear, self.coefficients, [np.sqrt(self.variance)]])

    def restart(self, draw: FloatArray) -> None:
        self.nonlinear, self.coefficients = np.split(draw[:-1].copy(), [self.nonlinear.size])
        self.variance = float(draw[-1] ** 2)

    def _condition(self, design: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """L and L' m, for b | the rest ~ Normal(m, (L L')^-1)."""
        likelihood, weighted = self.likelihood, design.T * weights
        cholesky = np.linalg.cholesky(weighted @ design + np.diag(likelihood.prior_precision)).astype(float)
        information = weighted @ likelihood.observed + likelihood.prior_precision * likelihood.prior_mean
        return cholesky, _solve(cholesky, information)

    def _log_marginal(self, nonlinear: FloatArray, weights: FloatArray) -> float:
        """log p(y | nonlinear, weights), less what does not depend on `nonlinear`."""
        cholesky, whitened_mean = self._condition(self.likelihood.design(nonlinear), weights)
        return float(whitened_mean @ whitened_mean / 2 - np.log(cholesky.diagonal()).sum())


def _solve(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    return np.linalg.solve(matrix, vector).astype(float, copy=False)


def _numbers(name: str, given: ArrayLike, count: int, *, positive: bool = False) -> FloatArray:
    try:
        numbers = np.broadcast_to(np.asarray(given, dtype=float), count).copy()
    except (TypeError, ValueError):
        raise InputError(f"{name} must be one number or a row of {count}.") from None
    if not (count and np.isfinite(numbers).all() and (not positive or (numbers > 0).all())):
        raise InputError(f"{name} must hold finite{', positive' if positive else ''} numbers.")
    return numbers
