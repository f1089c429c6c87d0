"""The pulsar half of a sweep. Whatever a step integrates out is drawn afresh before another conditions on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..._state import Stateful
from ..._types import FloatArray
from ...moves.metropolis import Metropolis
from ...outliers.layer import OutlierLayer
from ..base import NoiseSampler
from . import gaussian
from .design import Design, Weighted
from .epochs import LocalPrior, LocalSampler
from .kernels import blocks as kernels
from .layout import Layout
from .parameters import Parameters
from .plan import Plan
from .spectrum import spectrum_steps, whitened
from .terms import Model
from .white import WhiteNoise, white_steps

#: The prior variance of a timing coefficient, in s^2 at the TOA that it moves most: flat, for any pulsar.
FLAT_VARIANCE = 1e20
_WEAK_BLOCKS_A_SWEEP = 2


@dataclass(frozen=True)
class Prepared:
    """What all chains of one model have in common."""

    model: Model
    layout: Layout
    design: Design
    noise: WhiteNoise
    local_prior: LocalPrior
    plan: Plan


class BlockStep(Stateful):
    """Metropolis on one block of parameters, under priors of any kind."""

    saved = ("move",)

    def __init__(self, parameters: Parameters, slots: list[int], steps: int) -> None:
        self._parameters, self._slots = parameters, slots
        self.move = Metropolis(parameters.priors, [slots], steps=steps)

    def update(
        self, rng: Generator, values: FloatArray, log_target: Callable[[FloatArray], float], adapt: bool
    ) -> None:
        self.move.update(
            rng, values, self._parameters.with_other_priors(self._slots, log_target), adapt=adapt
        )


class PTASampler(NoiseSampler):
    saved = ("values", "local", "white", "spectrum", "reweighing", "reshaping", "weak", "prior_only")

    def __init__(self, prepared: Prepared, values: FloatArray, flat_variance: float = FLAT_VARIANCE) -> None:
        self._prepared, self._design, self._noise = prepared, prepared.design, prepared.noise
        parameters, plan = prepared.model.parameters, prepared.plan
        self.values = values
        self._flat_variances = np.full(self._design.flat_count, flat_variance)
        self._scratch = np.empty_like(self._design.shared)
        self.local = LocalSampler(prepared.local_prior, plan.ecorr, flat_variance)
        self.white = white_steps(self._noise, parameters, plan.white)
        self.spectrum = spectrum_steps(self._design.spectrum, parameters, plan.spectrum)
        self.reweighing = [BlockStep(parameters, block, 2 * len(block)) for block in plan.reweighing]
        self.reshaping = [BlockStep(parameters, block, 3 * len(block)) for block in plan.reshaping]
        self.weak = [BlockStep(parameters, block, 2) for block in plan.weak]
        self.prior_only = [BlockStep(parameters, block, 3 * len(block)) for block in plan.prior_only]

    def update(self, rng: Generator, outliers: OutlierLayer, *, adapt: bool) -> None:
        values, design = self.values, self._design
        for step in self.prior_only:
            step.update(rng, values, lambda _: 0.0, adapt)
        for step in [*self.reweighing, *self._some_weak_steps(rng, adapt)]:
            step.update(rng, values, lambda v: self.log_likelihood(v, outliers.scales), adapt)

        # Form the Gram matrix, and update the processes with all of b integrated out.
        weighted = self._weighted(values, outliers.scales)
        for step in self.reshaping:
            step.update(rng, values, lambda v: self._log_evidence(weighted, v), adapt)
        moving = design.moving_columns(values)
        system, products = weighted.system(moving)
        if self.spectrum:
            processes = np.arange(design.flat_count, len(system) - 1)
            without_timing = gaussian.keep_only(system, self._shared_variances(values), processes)
            for spectrum_step in self.spectrum:
                spectrum_step.update(rng, values, without_timing, adapt=adapt)

        # Draw the shared coefficients; then ECORR and the local coefficients, given those.
        self._shared = self._draw_shared(rng, system)
        fixed, varying = (
            self._shared[: design.fixed_count],
            np.append(-self._shared[design.fixed_count :], 1.0),
        )
        explained = design.shared @ fixed
        scores = kernels.local_scores(design.starts, weighted.grams, varying @ products, explained)
        self._local = self.local.update(rng, values, weighted.grams, scores)
        self.residuals = varying @ moving
        self.residuals[design.plain_rows] -= design.plain @ fixed
        kernels.subtract(design.starts, design.rows, design.bases, explained, self._local, self.residuals)

        # Update EFAC and EQUAD given r, with z and alpha summed out.
        for white_step in self.white:
            white_step.update(rng, values, lambda n: outliers.log_density(self.residuals, n), adapt=adapt)
        self.variances = self._noise.variances(values)

    def log_likelihood(self, values: FloatArray, scales: FloatArray) -> float:
        """log p(data | values, scales), with all of b integrated out."""
        weighted = self._weighted(values, scales)
        return self._log_evidence(weighted, values) + weighted.log_normalisation()

    def coefficients(self) -> FloatArray:
        """The latest draw of b, for the columns of `PTALikelihood.T`."""
        return self._design.in_layout(self._shared, self._local)

    def draw(self) -> FloatArray:
        model = self._prepared.model
        drawn = self.values[: model.parameters.count].copy()
        if model.parameters.derived:
            coefficients = self.coefficients()
            for part in model.columns:
                if part.coefficient_slots:
                    drawn[part.coefficient_slots] = coefficients[self._prepared.layout.columns(part)]
        return np.append(drawn, self.local.theta) if self._prepared.local_prior.share_prior else drawn

    def averaged(self) -> dict[str, FloatArray]:
        if not self._prepared.local_prior.share_prior:
            return super().averaged()
        epochs = self._design.epoch_columns
        return super().averaged() | {
            "epochs/offset_us": 1e6 * self._local[epochs],
            "epochs/p_outlier": self.local.probability[epochs],
        }

    def _some_weak_steps(self, rng: Generator, adapt: bool) -> list[BlockStep]:
        if adapt or len(self.weak) <= _WEAK_BLOCKS_A_SWEEP:
            return self.weak
        return [self.weak[i] for i in rng.choice(len(self.weak), _WEAK_BLOCKS_A_SWEEP, replace=False)]

    def _weighted(self, values: FloatArray, scales: FloatArray) -> Weighted:
        weights = 1 / (scales * self._noise.variances(values))
        return Weighted(self._design, weights, self.local.variances(values), self._scratch)

    def _shared_variances(self, values: FloatArray) -> FloatArray:
        return np.concatenate([self._flat_variances, self._design.spectrum.variances(values)])

    def _roots(self, values: FloatArray) -> list[tuple[np.ndarray, FloatArray]]:
        return [(at + self._design.flat_count, root) for at, root in self._design.spectrum.roots(values)]

    def _log_evidence(self, weighted: Weighted, values: FloatArray) -> float:
        system = whitened(weighted.system(self._design.moving_columns(values))[0], self._roots(values))
        total = gaussian.log_evidence(system, self._shared_variances(values)) - 0.5 * system[-1, -1]
        return -math.inf if math.isnan(total) else float(total)

    def _draw_shared(self, rng: Generator, system: FloatArray) -> FloatArray:
        roots = self._roots(self.values)
        drawn = gaussian.draw(rng, whitened(system, roots), self._shared_variances(self.values))
        for positions, root in roots:
            drawn[positions] = root @ drawn[positions]
        return drawn
