"""A pulsar's sweep, with the steps numbered as in docs/model.md.

What a step integrates out is drawn afresh before another step conditions on it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._types import FloatArray
from ...errors import InputError
from ...outliers.adaptive.sampler import AdaptiveSampler
from ...outliers.fraction import FractionPrior
from ...outliers.sampler import OutlierSampler
from ..base import NoiseSampler
from .collapsed import CollapsedLikelihood
from .linalg.block_basis import BlockBasis
from .linalg.gram_matrix import GramMatrix, NormalEquations
from .linalg.local import LocalPrior
from .model.full_basis import FullBasis
from .model.singularities import Singularity
from .model.terms import BlackBox, LinearDelay, PulsarModel
from .model.white_variance import WhiteVariance
from .steps.backend_noise import BackendNoiseStep
from .steps.chromatic_index import ChromaticIndexStep
from .steps.coefficients import DrawnCoefficients, GlobalResiduals
from .steps.collapsed_metropolis import BackendAndRedNoiseStep, CoupledWhiteNoiseStep
from .steps.deterministic_and_basis import DelayStep, DeterministicAndBasisStep, LinearDelayStep
from .steps.ecorr_and_epoch_indicators import EcorrAndEpochStep
from .steps.ecorr_mode_jump import EcorrModeJump
from .steps.parameter_block import PriorHyperparameterStep
from .steps.plan import Plan
from .steps.process_hyperparameters import process_steps
from .steps.white_noise import white_noise_steps

#: With more global coefficients than this, steps 4 to 6 are a small part of the cost of a sweep.
MANY_COEFFICIENTS = 120
#: How many more times they are then taken, if they mix slowly and under the adaptive law.
_REPEATS, _ADAPTIVE_REPEATS = 1, 3


@dataclass(frozen=True)
class SweepSetup:
    """What all chains of one model have in common."""

    model: PulsarModel
    full_basis: FullBasis
    basis: BlockBasis
    white: WhiteVariance
    plan: Plan
    singularities: list[Singularity]
    #: The prior on theta_epoch, if the model has epoch outliers.
    epoch_prior: FractionPrior | None


class BegunSweep(NamedTuple):
    """What steps 1 and 2 hand to the rest of a sweep."""

    gram: GramMatrix
    equations: NormalEquations


class PTASampler(NoiseSampler):
    """One chain's noise parameters and coefficients.

    Args:
        setup: the model, arranged for the sweep.
        values: the starting point, as `Parameters.vector` gives it. The steps change it in place.
        flat_variance: the prior variance of a timing coefficient.
    """

    saved = (
        "values",
        "local_prior",
        "prior_hyperparameters",
        "coupled_white_noise",
        "backend_and_red_noise",
        "deterministic_and_basis",
        "process_hyperparameters",
        "backend_noise",
        "white_noise",
    )

    def __init__(self, setup: SweepSetup, values: FloatArray, flat_variance: float) -> None:
        self._setup, self.values = setup, values
        parameters, basis, plan = setup.model.parameters, setup.basis, setup.plan
        self.local_prior = LocalPrior(basis, flat_variance, setup.epoch_prior.m if setup.epoch_prior else 0.0)
        self.collapsed = collapsed = CollapsedLikelihood(basis, setup.white, self.local_prior, flat_variance)

        self._fixed_gram: GramMatrix | None = None
        self.ecorr_and_epochs = EcorrAndEpochStep(collapsed, parameters, plan.ecorr, setup.epoch_prior)
        self.white_noise = white_noise_steps(setup.model, setup.white, plan.white_noise)

        # Most models need few of these steps, or none.
        self.prior_hyperparameters = [
            PriorHyperparameterStep(parameters, block) for block in plan.prior_hyperparameters
        ]
        self.deterministic_and_basis = [
            self._deterministic_and_basis_step(block) for block in plan.deterministic_and_basis
        ]
        moved = [
            s.resampling.indices for s in self.deterministic_and_basis if isinstance(s, ChromaticIndexStep)
        ]
        self.process_hyperparameters = process_steps(
            basis.process_prior,
            parameters,
            plan.process_hyperparameters,
            fixed_bases=not setup.model.varying_bases,
            moved_together={int(index) for indices in moved for index in indices},
        )
        self.coupled_white_noise = [
            CoupledWhiteNoiseStep(collapsed, parameters, block) for block in plan.coupled_white_noise
        ]
        self.backend_and_red_noise = [
            BackendAndRedNoiseStep(collapsed, parameters, block) for block in plan.backend_and_red_noise
        ]
        epoch_prior = setup.epoch_prior
        self.ecorr_mode_jumps = (
            [EcorrModeJump(collapsed, parameters, plan.ecorr_mode_jump, epoch_prior)]
            if epoch_prior and plan.ecorr_mode_jump
            else []
        )
        self.backend_noise = (
            [BackendNoiseStep(collapsed, setup.model, plan.backend_noise)] if plan.backend_noise else []
        )

    def update(self, rng: Generator, outliers: OutlierSampler, *, adapt: bool) -> None:
        """Steps 1 to 5. They come in two halves, because an array takes its joint step in between."""
        begun = self.begin_sweep(rng, outliers, adapt)
        self.finish_sweep(rng, outliers, begun, adapt)

    def begin_sweep(
        self, rng: Generator, outliers: OutlierSampler, adapt: bool, process_rate: float = 1.0
    ) -> BegunSweep:
        """Steps 1 and 2, with all of b integrated out. Step 2 has the probability `process_rate`."""
        # Before 1. The few parameters whose proposals need no Gram matrix, or one of their own.
        for hyperprior_step in self.prior_hyperparameters:
            hyperprior_step.update(rng, self.values, adapt=adapt)
        for coupled_step in self.coupled_white_noise:
            coupled_step.update(rng, self.values, outliers.scales, adapt=adapt)
        known = self._update_backend_and_red_noise(rng, outliers.scales, adapt)

        # 1. Form the Gram matrix, with the local coefficients (epochs and DMX) integrated out.
        gram = self._gram_matrix(outliers.scales, known)
        equations = self.collapsed.normal_equations(gram, self.values, known)

        # Before 2. Update the parameters of deterministic signals and of bases.
        equations = self._update_deterministic_and_basis(rng, gram, equations, adapt)

        # 2. Update the hyperparameters of the processes.
        if process_rate == 1 or rng.random() < process_rate:
            self._update_process_hyperparameters(rng, equations, adapt)
        return BegunSweep(gram, equations)

    def finish_sweep(self, rng: Generator, outliers: OutlierSampler, begun: BegunSweep, adapt: bool) -> None:
        """Steps 3 to 5."""
        values = self.values

        # 3. Draw the global coefficients: those of the processes and of the rest of the timing model.
        drawn = DrawnCoefficients.of(rng, self.collapsed, values, *begun)

        # After 3. Propose to exchange a large ECORR for several bad epochs, or the reverse.
        for jump in self.ecorr_mode_jumps:
            drawn = jump.update(rng, values, outliers.scales, drawn)
        _, equations, self._global_coefficients, residuals = drawn

        # Before 4. Update the noise of small backends. That moves the global coefficients too.
        for step in self.backend_noise:
            residuals = step.update(
                rng,
                values,
                outliers.scales,
                equations.matrix,
                drawn.coefficients,
                residuals.data,
                adapt=adapt,
            )

        # 4. Update ECORR and the epoch indicators, with the local coefficients integrated out. Draw those.
        self._update_ecorr_and_epochs(rng, residuals)

        # 5. Update EFAC and EQUAD, with z and alpha summed out.
        self._update_white_noise(rng, outliers, adapt)

    def update_outliers(self, rng: Generator, outliers: OutlierSampler, *, adapt: bool) -> None:
        """Step 6. Where EFAC and EQUAD trade against the outliers, steps 4 to 6 are repeated if cheap."""
        super().update_outliers(rng, outliers, adapt=adapt)
        is_adaptive = isinstance(outliers, AdaptiveSampler)
        is_slow = not adapt and any(step.move.mixed_slowly() for step in self.white_noise)
        if self._global_coefficients.size > MANY_COEFFICIENTS and (is_adaptive or is_slow):
            for _ in range(_ADAPTIVE_REPEATS if is_adaptive else _REPEATS):
                if is_slow:
                    weights = 1 / (outliers.scales * self.variances)
                    self._update_ecorr_and_epochs(
                        rng, GlobalResiduals.of(self._setup.basis, self._data, weights)
                    )
                self._update_white_noise(rng, outliers, adapt=False)
                super().update_outliers(rng, outliers, adapt=False)

    def with_new_delays(self, begun: BegunSweep) -> BegunSweep:
        """After an array's joint step has changed the delays."""
        residuals = self._setup.model.residuals(self.values)
        data = self.collapsed.data_columns(begun.gram, begun.equations, self.values, residuals[None])
        return begun._replace(equations=begun.equations.with_data(data))

    def has_fixed_white_noise(self) -> bool:
        plan = self._setup.plan
        return not (plan.white_noise or plan.ecorr or plan.coupled_white_noise or self._setup.epoch_prior)

    def coefficients(self) -> FloatArray:
        """The latest draw of b, for the columns of `PTALikelihood.T`."""
        return self._setup.basis.full_coefficients(self._global_coefficients, self._local_coefficients)

    def draw(self) -> FloatArray:
        model = self._setup.model
        drawn = self.values[: model.parameters.count].copy()
        if model.parameters.coefficient_indices:
            coefficients = self.coefficients()
            for term in model.basis_terms:
                if term.coefficient_indices:
                    drawn[term.coefficient_indices] = coefficients[self._setup.full_basis.columns(term)]
        return np.append(drawn, self.local_prior.theta) if self._setup.epoch_prior else drawn

    def restart(self, draw: FloatArray) -> None:
        """Move to the parameters of a stored draw. The next sweep draws the coefficients and bad epochs."""
        count = self._setup.model.parameters.count
        self.values[:count] = draw[:count]
        if self._setup.epoch_prior:
            self.local_prior.theta = float(draw[count])

    def averaged(self) -> dict[str, FloatArray]:
        if not self._setup.epoch_prior:
            return super().averaged()
        epochs = self._setup.basis.epoch_columns
        return super().averaged() | {
            "epochs/offset_us": 1e6 * self._local_coefficients[epochs],
            "epochs/p_outlier": self.ecorr_and_epochs.probability[epochs],
        }

    def explain_failure(self) -> str:
        if cause := self._setup.model.describe_non_finite(self.values):
            return f"{cause}. Mend the signal, or narrow its priors."
        return " ".join(found.message for found in self._setup.singularities) or super().explain_failure()

    def _deterministic_and_basis_step(self, indices: list[int]) -> DeterministicAndBasisStep:
        """The cheapest step that can update these parameters."""
        collapsed, model, chosen = self.collapsed, self._setup.model, set(indices)
        delays, bases = model.delays_of(indices), [b for b in model.varying_bases if chosen & set(b.indices)]
        if not any(chosen & set(process.indices) for process in model.processes):
            if len(delays) == 1 and isinstance(delays[0], LinearDelay):
                return LinearDelayStep(collapsed, model, indices, steps=3 * len(indices))
            known = not any(isinstance(delay, BlackBox) for delay in delays)
            return DelayStep(collapsed, model, indices, steps=len(indices) + 1 if known else 3 * len(indices))
        if len(bases) == 1 and bases[0] is collapsed.basis.chromatic and not delays:
            return ChromaticIndexStep(collapsed, model, indices, self._setup.plan.process_hyperparameters)
        return DeterministicAndBasisStep(collapsed, model, indices, steps=3 * len(indices))

    def _update_backend_and_red_noise(
        self, rng: Generator, scales: FloatArray, adapt: bool
    ) -> FloatArray | None:
        """Each of these k steps costs much, so they are taken in one sweep of k, or more rarely still.

        Returns the normal equations that they leave, if they were taken.
        """
        values, steps = self.values, self.backend_and_red_noise
        if steps and rng.random() * len(steps) < self._setup.plan.backend_and_red_noise_rate:
            gram = self.collapsed.gram_matrix(values, scales)
            equations = self.collapsed.normal_equations(gram, values).matrix
            for step in steps:
                equations = step.update(rng, values, scales, equations, adapt=adapt)
            return equations
        for step in steps if adapt else []:
            step.move.learn(values)
        return None

    def _gram_matrix(self, scales: FloatArray, known: FloatArray | None) -> GramMatrix:
        """With fixed white noise and no outliers, it is the same in every sweep."""
        if not self.has_fixed_white_noise() or (scales != 1).any():
            return self.collapsed.gram_matrix(self.values, scales, known)
        self._fixed_gram = self._fixed_gram or self.collapsed.gram_matrix(self.values, scales)
        return self._fixed_gram

    def _update_deterministic_and_basis(
        self, rng: Generator, gram: GramMatrix, equations: NormalEquations, adapt: bool
    ) -> NormalEquations:
        for step in self.deterministic_and_basis:
            equations = step.update(rng, self.values, gram, equations, adapt=adapt)
        for singularity in self._setup.singularities:
            if not adapt and abs(self.values[singularity.index] - singularity.value) < singularity.radius:
                raise InputError(f"A chain is caught where the model is singular. {singularity.message}")
        return equations

    def _update_process_hyperparameters(
        self, rng: Generator, equations: NormalEquations, adapt: bool
    ) -> None:
        if self.process_hyperparameters:
            processes = self.collapsed.without_timing_model(equations.matrix, self.values)
            for step in self.process_hyperparameters:
                step.update(rng, self.values, processes, adapt=adapt)

    def _update_ecorr_and_epochs(self, rng: Generator, residuals: GlobalResiduals) -> None:
        self._data = residuals.data
        self._local_coefficients, self.residuals = self.ecorr_and_epochs.update(rng, self.values, residuals)

    def _update_white_noise(self, rng: Generator, outliers: OutlierSampler, adapt: bool) -> None:
        for step in self.white_noise:
            step.update(rng, self.values, self.residuals, outliers, adapt=adapt)
        self.variances = self._setup.white.variances(self.values)
