"""A PTA's posterior with the indicators z and scales alpha summed out, as plain functions for any sampler.

Given the coefficients b the data are independent, and each one's z and alpha sum out in closed form. Given
z and alpha, b integrates out instead. The two cannot be had together, so here b is part of the point.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from .._types import FloatArray
from ..errors import InputError
from ..mcmc.priors import log_prior, prior_table
from ..outliers.law import Points
from ..outliers.laws.adaptive import AdaptiveMixture
from ..outliers.laws.gaussian import GaussianMixture
from ..outliers.laws.student import StudentMixture
from ..outliers.model import OutlierOptions, outlier_model
from .pta import one_pulsar
from .pta.model.terms import NO_PRIOR

_UNIT = 1e-6  # b is in microseconds: in seconds, a sampler's covariance matrix would lose it to rounding
_ROBUST_FITS = 20


class MarginalisedLikelihood:
    """`log_likelihood`, `log_prior` and `log_posterior` of a point whose entries are `param_names`.

    Those are the PTA's parameters, then `theta` and `nu` where the outlier model samples them, then `b_0`,
    `b_1`, ... in microseconds for the columns of `PTALikelihood.T`. The arguments are those of `Gibbs`.
    """

    def __init__(
        self,
        pta: Any,
        model: str = OutlierOptions.model,
        *,
        nu: float | str = StudentMixture.nu,
        m: float = OutlierOptions.m,
        k: float | None = None,
        alpha: float = GaussianMixture.alpha,
        outlier_range: float | None = None,
        **law_options: Any,
    ) -> None:
        self._likelihood = likelihood = one_pulsar(pta)
        self._parameters = parameters = likelihood._model.parameters
        if parameters.coefficient_indices or "epochs" in likelihood.tables:
            raise InputError(
                "The marginalised likelihood takes neither epoch outliers nor signals built with "
                "coefficients=True. Build the model without them: b is part of the point already."
            )
        self._law, self._fraction_prior = outlier_model(
            likelihood.observed.size,
            likelihood.outlier_range,
            model,
            m=m,
            k=k,
            nu=nu,
            alpha=alpha,
            outlier_range=outlier_range,
            **law_options,
        )
        if isinstance(self._law, AdaptiveMixture):
            raise InputError(
                "The marginalised likelihood does not take the adaptive model, whose fractions and weights "
                'need steps of their own. Use Gibbs(pta, "adaptive"), or choose another model here.'
            )
        self._own_names = (["theta"] if self._law.fixed_fraction is None else []) + list(self._law.priors)
        self._priors = prior_table([*parameters.priors, *self._law.priors.values()])
        self._other_priors = parameters.with_black_box_priors(range(parameters.count), lambda _: 0.0)

        typical = parameters.typical()[: parameters.count]
        basis, prior = likelihood.T(typical), likelihood.B(typical)
        self._fixed_basis = None if likelihood.pta.pulsarmodels[0].basis_params else basis
        self._flat = (prior if prior.ndim == 1 else prior.diagonal()) >= NO_PRIOR
        # Under vvh17 a flat prior leaves the posterior improper: no timing parameter may move a TOA by much
        # more than a turn.
        self._flat_precision = np.zeros(self._flat.sum())
        if self._law.uniform_width is not None:
            peaks = np.abs(basis[:, self._flat]).max(axis=0, initial=0)
            self._flat_precision = 2 * math.pi * (peaks / self._law.uniform_width) ** 2
        self.param_names = [*parameters.names, *self._own_names, *(f"b_{i}" for i in range(basis.shape[1]))]

    def log_likelihood(self, point: ArrayLike) -> float:
        """The sum of log[(1 - theta) Normal(r | 0, N) + theta p(r | outlier)] over r = data - T b."""
        return float(np.logaddexp(*self._log_terms(point)).sum())

    def log_prior(self, point: ArrayLike) -> float:
        """Up to a constant, and with b ~ Normal(0, B) in it. Minus infinity outside the priors."""
        noise, own, coefficients = self._split(point)
        values = [*noise, *(own[name] for name in self._law.priors)]
        total = sum(map(log_prior, self._priors, values), 0.0)
        if "theta" in own:
            total += self._fraction_prior.log_density(own["theta"]) if 0 < own["theta"] < 1 else -math.inf
        if total > -math.inf:
            total += self._other_priors(self._parameters.vector(noise))
        return (
            float(total + self._log_coefficient_prior(noise, coefficients))
            if total > -math.inf
            else -math.inf
        )

    def log_posterior(self, point: ArrayLike) -> float:
        """Their sum, for samplers such as emcee that take one function."""
        prior = self.log_prior(point)
        return prior + self.log_likelihood(point) if prior > -math.inf else prior

    def outlier_probability(self, point: ArrayLike) -> FloatArray:
        """P(z = 1) for each datum at this point. Its mean over a chain is what `Gibbs` reports."""
        inlier, outlier = self._log_terms(point)
        return (
            np.full(inlier.size, np.nan) if self._law.fixed_fraction == 1 else special.expit(outlier - inlier)
        )

    def start(self, params: Mapping[str, Any] | ArrayLike) -> tuple[FloatArray, FloatArray]:
        """A point with these noise parameters and a robust fit of b, and a covariance for the first jumps."""
        noise = self._parameters.vector(params)[: self._parameters.count]
        basis, variances = self._basis(noise), self._likelihood.N(noise)
        residuals, prior = self._likelihood.residuals(noise), self._likelihood.B(noise)
        precision = np.diag(1 / prior) if prior.ndim == 1 else np.linalg.inv(prior)
        precision[self._flat, self._flat] += self._flat_precision
        weights = 1 / variances
        for _ in range(_ROBUST_FITS):  # reweighted least squares under Student's t with nu = 4
            system = basis.T @ (basis * weights[:, None]) + precision
            scale = np.outer(*[system.diagonal() ** -0.5] * 2)
            covariance = np.linalg.pinv(system * scale, hermitian=True) * scale
            coefficients = covariance @ (basis.T @ (weights * residuals))
            weights = 5 / (4 * variances + (residuals - basis @ coefficients) ** 2)
        starts = {name: (prior.bulk_low + prior.bulk_high) / 2 for name, prior in self._law.priors.items()}
        starts |= {"theta": self._fraction_prior.starting_value, "nu": float(StudentMixture.nu)}
        own = np.array([starts[name] for name in self._own_names])
        widths = [0.01 * (prior.bulk_high - prior.bulk_low) for prior in self._parameters.priors]
        jumps = np.diag(np.square([*widths, *(0.1 * np.where(own, own, 1))]))
        return np.concatenate([noise, own, coefficients / _UNIT]), linalg.block_diag(
            jumps, covariance / _UNIT**2
        )

    def _split(self, point: ArrayLike) -> tuple[FloatArray, dict[str, float], FloatArray]:
        values, count = np.asarray(point, dtype=float), self._parameters.count
        if values.shape != (len(self.param_names),):
            raise InputError(
                f"A point has {len(self.param_names)} entries, as in param_names, not {values.shape}."
            )
        first_b = count + len(self._own_names)
        own = dict(zip(self._own_names, values[count:first_b].tolist(), strict=True))
        return values[:count], own, _UNIT * values[first_b:]

    def _basis(self, noise: FloatArray) -> FloatArray:
        return self._likelihood.T(noise) if self._fixed_basis is None else self._fixed_basis

    def _log_terms(self, point: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """For each datum, log p(r, z = 0) and log p(r, z = 1)."""
        noise, own, coefficients = self._split(point)
        likelihood, theta = self._likelihood, own.pop("theta", self._law.fixed_fraction or 0.0)
        residuals = likelihood.residuals(noise) - self._basis(noise) @ coefficients
        points = Points.of(residuals, likelihood.N(noise), likelihood.observed)
        with np.errstate(divide="ignore"):  # `t` and `none` have only one of the two terms
            return (
                np.log1p(-theta) + points.log_inlier_density(),
                np.log(theta) + self._law.log_density(points, **own),
            )

    def _log_coefficient_prior(self, noise: FloatArray, coefficients: FloatArray) -> float:
        prior, proper = self._likelihood.B(noise), ~self._flat
        if prior.ndim == 1:
            roots = np.sqrt(prior[proper])
            whitened = coefficients[proper] / roots
        else:
            factor = np.linalg.cholesky(prior[np.ix_(proper, proper)])
            roots, whitened = (
                factor.diagonal(),
                linalg.solve_triangular(factor, coefficients[proper], lower=True),
            )
        flat = self._flat_precision @ coefficients[self._flat] ** 2
        return float(-0.5 * (whitened @ whitened + flat) - np.log(roots).sum())
