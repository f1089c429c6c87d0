"""The outlier half of a chain: indicators z, scales alpha, the fraction theta, the law's parameters."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from .._state import Stateful
from .._types import BoolArray, FloatArray
from ..mcmc.metropolis import Metropolis
from ..mcmc.priors import Prior
from . import kernels
from .fraction import THETA_RANGE, FractionPrior
from .law import OutlierLaw, Points


class OutlierSampler(Stateful):
    """One chain's outlier variables. A noise sampler reads `scales` and calls `log_density`.

    Attributes:
        values: theta, followed by the law's sampled parameters.
        indicators: z, (n,).
        scales: alpha where z = 1, and 1 elsewhere, (n,).
        probability: P(z = 1) given the rest, at the last update, (n,).
    """

    saved: ClassVar[tuple[str, ...]] = ("values", "indicators", "scales", "metropolis")
    #: Whether all the data have one theta, which follows `fraction_prior`.
    has_beta_prior = True

    def __init__(
        self, rng: Generator, law: OutlierLaw, fraction_prior: FractionPrior, observed: FloatArray
    ) -> None:
        self.law, self.fraction_prior, self.observed = law, fraction_prior, observed
        self.indicators = np.full(observed.size, law.fixed_fraction == 1)
        self.scales = np.ones(observed.size)
        self.probability = np.zeros(observed.size)
        theta = fraction_prior.starting_value if law.fixed_fraction is None else law.fixed_fraction
        self.values = np.array([theta, *(prior.draw_start(rng) for prior in law.priors.values())])

        # Under a weak prior theta and z hold each other still, so theta also moves with z summed out.
        self.prior_is_weak = law.fixed_fraction is None and fraction_prior.k < observed.size
        block = list(range(0 if self.prior_is_weak else 1, self.values.size))
        priors = [Prior.uniform(*THETA_RANGE), *law.priors.values()]
        self.metropolis = [Metropolis(priors, [block], steps=1 + 2 * len(block))] if block else []

    @property
    def theta(self) -> float:
        return float(self.values[0])

    @property
    def law_values(self) -> dict[str, float]:
        """The law's sampled parameters, as keywords for its methods."""
        return self._law_values(self.values)

    @property
    def parameters(self) -> dict[str, float]:
        """Everything sampled here whose draws the chain keeps."""
        return ({"theta": self.theta} if self.law.fixed_fraction is None else {}) | self.law_values

    def averaged(self) -> dict[str, FloatArray]:
        """Further arrays whose posterior mean is kept, named as in `NoiseSampler.averaged`."""
        return {}

    def prior_probabilities(self) -> FloatArray:
        """P(z = 1) for each datum, before the datum is seen."""
        return np.full(self.observed.size, self.theta)

    def log_prior_odds(self) -> FloatArray:
        """log(theta / (1 - theta)) for each datum."""
        theta = self.theta
        return np.full(self.observed.size, math.inf if theta == 1 else math.log(theta) - math.log1p(-theta))

    def restart(self, parameters: Mapping[str, float], probability: FloatArray, scales: FloatArray) -> None:
        """Move to these parameters, and to the likely outliers by an earlier chain's means."""
        self.values[:] = [
            parameters.get("theta", self.theta),
            *(parameters[name] for name in self.law.priors),
        ]
        self.indicators |= probability > 0.5
        self.scales = np.where(self.indicators, scales, 1.0)

    def log_density(self, residuals: FloatArray, variances: FloatArray) -> FloatArray:
        """log p(datum | N, theta, the law's parameters) for each datum, with z and alpha summed out."""
        return self._log_mixture(Points.of(residuals, variances, self.observed), self.values)

    def as_student_mixture(self) -> tuple[float, float] | None:
        """theta and nu, if `log_density` is that of a mixture with Student's t."""
        shape = 1.0 if self.law.fixed_fraction == 0 else self.law.inverse_gamma_shape(**self.law_values)
        return None if shape is None else (self.theta, 2.0 * shape)

    def update(self, rng: Generator, residuals: FloatArray, variances: FloatArray, *, adapt: bool) -> None:
        """Update the law's parameters with z and alpha summed out. Then draw z, alpha and theta in turn."""
        if self.law.fixed_fraction == 0:
            return
        points = Points.of(residuals, variances, self.observed)

        def log_target(values: FloatArray) -> float:
            return self._log_mixture(points, values).sum() + self._log_fraction_prior(values)

        for step in self.metropolis:
            step.update(rng, self.values, log_target, adapt=adapt)
        self._draw_indicators(rng, points)
        self._draw_scales(rng, points)
        self._draw_fraction(rng)

    def set_indicators(
        self, rng: Generator, indicators: BoolArray, scales: FloatArray, probability: FloatArray
    ) -> None:
        """Take z and alpha from a noise sampler whose data are correlated, and draw theta given them."""
        self.indicators, self.scales, self.probability = indicators, scales, probability
        self._draw_fraction(rng)

    def update_given_scales(self, rng: Generator, *, adapt: bool) -> None:
        """Update the law's parameters given z and alpha, for data that do not let alpha be summed out."""
        scales = self.scales[self.indicators]
        inliers = self.indicators.size - scales.size

        def log_target(values: FloatArray) -> float:
            total = self.law.log_scale_density(scales, **self._law_values(values)).sum()
            if self.prior_is_weak:
                total += scales.size * math.log(values[0]) + inliers * math.log1p(-values[0])
            return float(total + self._log_fraction_prior(values))

        for step in self.metropolis:
            step.update(rng, self.values, log_target, adapt=adapt)

    def _draw_indicators(self, rng: Generator, points: Points) -> None:
        """Update theta with z and alpha summed out, and draw z | r, N, theta."""
        if self.law.fixed_fraction is None:
            log_outlier = self.law.log_density(points, **self.law_values)
            self.probability = kernels.outlier_probability(
                points.chi2, points.log_peak, log_outlier, self.theta
            )
            if not self.prior_is_weak:  # the conjugate draw alone would take three sweeps to forget
                prior = self.fraction_prior
                self.values[0] = kernels.slice_sample_fraction(
                    rng, self.theta, prior.k * prior.m, prior.k * (1 - prior.m), self.probability
                )
            self.indicators = rng.random(points.chi2.size) < self.probability

    def _draw_scales(self, rng: Generator, points: Points) -> None:
        self.scales = np.ones(points.chi2.size)
        self.scales[self.indicators] = self.law.draw_scales(
            rng, points.chi2[self.indicators], **self.law_values
        )

    def _draw_fraction(self, rng: Generator) -> None:
        if self.law.fixed_fraction is None:
            outliers = int(np.count_nonzero(self.indicators))
            self.values[0] = self.fraction_prior.draw_fraction(rng, outliers, self.indicators.size)

    def _log_mixture(self, points: Points, values: FloatArray) -> FloatArray:
        log_outlier = self.law.log_density(points, **self._law_values(values))
        if self.law.fixed_fraction is not None:
            return log_outlier
        return kernels.log_mixture(points.chi2, points.log_peak, log_outlier, values[0])

    def _log_fraction_prior(self, values: FloatArray) -> float:
        return self.fraction_prior.log_density(values[0]) if self.prior_is_weak else 0.0

    def _law_values(self, values: FloatArray) -> dict[str, float]:
        return self.law.interpret(dict(zip(self.law.priors, values[1:].tolist(), strict=True)))
