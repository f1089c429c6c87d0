"""Step 2: the hyperparameters of the red, DM and other processes, with all of b integrated out."""

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.importance_resampling import ImportanceResampling
from ....mcmc.metropolis import Metropolis
from ..collapsed import CollapsedLikelihood
from ..linalg import gaussian
from ..model.parameters import Parameters
from ..model.process_prior import ProcessPrior
from .free_spectrum import FreeSpectrumStep, is_free_spectrum
from .kernel_hyperparameters import KernelStep, has_kernel, kernel_steps
from .own_equations import own_equations
from .t_process import TProcessStep, t_process_steps

#: The sweeps of the warm-up after which the mixture of a `JointProcessStep` is fitted.
_FITTED_AFTER = (100, 600, 2400)
_AVERAGED_SWEEPS = 30
_CANDIDATES_EACH = 3
_MOST_JOINT_PARAMETERS = 6


class ProcessStep(Stateful):
    """Metropolis-Hastings on the hyperparameters of some processes.

    Args:
        prior: the prior of all the processes.
        parameters: the model's parameters.
        blocks: the indices of the parameters that are proposed together.
        columns: the columns of these processes. All others are integrated out once, before the proposals.
        steps_each: the number of proposals a sweep for each parameter of a block.
    """

    saved: ClassVar[tuple[str, ...]] = ("moves",)

    def __init__(
        self,
        prior: ProcessPrior,
        parameters: Parameters,
        blocks: list[list[int]],
        columns: IntArray,
        steps_each: float,
    ) -> None:
        self._prior, self._own_prior = prior, prior.restricted_to(columns)
        self._parameters, self._blocks, self._columns = parameters, blocks, columns
        self.moves = [
            Metropolis(parameters.priors, [block], steps=math.ceil(steps_each * len(block)))
            for block in blocks
        ]

    def update(self, rng: Generator, values: FloatArray, equations: FloatArray, *, adapt: bool) -> None:
        """`equations` are the normal equations of all the processes."""
        log_likelihood = self._log_likelihood(self._own_equations(values, equations))
        for block, move in zip(self._blocks, self.moves, strict=True):
            move.update(
                rng, values, self._parameters.with_black_box_priors(block, log_likelihood), adapt=adapt
            )

    def _own_equations(self, values: FloatArray, equations: FloatArray) -> FloatArray:
        return own_equations(self._prior, values, equations, self._columns)

    def _log_likelihood(self, equations: FloatArray) -> Callable[[FloatArray], float]:
        def log_likelihood(values: FloatArray) -> float:
            whitened = gaussian.whitened(equations, self._own_prior.roots(values))
            return gaussian.log_evidence(whitened, self._own_prior.variances(values))

        return log_likelihood


class JointProcessStep(ProcessStep):
    """The spectra of several processes at once, by importance resampling once its mixture is fitted.

    Red and DM noise can stand in for each other, so their posterior often has two modes that are far apart.
    """

    saved = ("moves", "resampling", "average", "warmup_sweeps")

    def __init__(
        self, prior: ProcessPrior, parameters: Parameters, block: list[int], columns: IntArray
    ) -> None:
        super().__init__(prior, parameters, [block], columns, steps_each=0.5)
        self.resampling = ImportanceResampling(parameters.priors, block)
        #: Of the normal equations, over the latest sweeps of the warm-up.
        self.average, self.warmup_sweeps = np.zeros((columns.size + 1, columns.size + 1)), 0

    def update(self, rng: Generator, values: FloatArray, equations: FloatArray, *, adapt: bool) -> None:
        if adapt:
            self.warmup_sweeps += 1
            latest = self._own_equations(values, equations)
            self.average += (latest - self.average) / min(self.warmup_sweeps, _AVERAGED_SWEEPS)
            if self.warmup_sweeps in _FITTED_AFTER:
                self.resampling.fit(rng, values, self._log_likelihood(self.average))
        if self.warmup_sweeps < _FITTED_AFTER[0]:
            super().update(rng, values, equations, adapt=adapt)
        else:
            log_likelihood = self._log_likelihood(self._own_equations(values, equations))
            self.resampling.update(
                rng, values, log_likelihood, _CANDIDATES_EACH * self.resampling.indices.size
            )


AnyProcessStep = ProcessStep | FreeSpectrumStep | TProcessStep | KernelStep


def without_timing_model(
    collapsed: CollapsedLikelihood, values: FloatArray, equations: FloatArray
) -> FloatArray:
    """The normal equations of the processes alone, from those of all the global columns."""
    processes = np.arange(collapsed.basis.flat_count, len(equations) - 1)
    return gaussian.keep_only(equations, collapsed.global_variances(values), processes)


def process_steps(
    prior: ProcessPrior,
    parameters: Parameters,
    indices: set[int],
    *,
    fixed_bases: bool,
    moved_together: set[int],
) -> list[AnyProcessStep]:
    """The steps that update the parameters `indices`, which act on nothing but the processes' prior.

    Another step already moves the parameters `moved_together` all at once.
    """
    alphas = t_process_steps(prior, parameters, indices)
    steps: list[AnyProcessStep] = [*alphas]
    indices = indices.difference(*(step.indices.tolist() for step in alphas))
    for process, columns in prior.processes:
        own = process.prior.indices
        exclusive = sum(bool(set(own) & set(other.prior.indices)) for other, _ in prior.processes) == 1
        distinct = np.unique(columns).size == columns.size
        known_priors = set(own) <= indices and not parameters.has_black_box_prior(own)
        if is_free_spectrum(process) and exclusive and distinct and known_priors:
            steps.append(FreeSpectrumStep(prior, parameters, own, columns))
            indices = indices - set(own)
    groups = [(parameters.blocks(own & indices), columns) for own, columns in prior.groups() if own & indices]
    if any(has_kernel(prior, group) for group in groups):
        steps += [
            ProcessStep(prior, parameters, *g, steps_each=3) for g in groups if not has_kernel(prior, g)
        ]
        return [*steps, *kernel_steps(prior, parameters, groups, fixed_bases=fixed_bases)]
    if len(groups) < 2:
        return steps + [ProcessStep(prior, parameters, *group, steps_each=3) for group in groups]
    # Red, DM and chromatic noise can stand in for each other, so they also move together.
    joint = max(parameters.blocks(indices), key=len)
    columns = np.sort(np.concatenate([columns for _, columns in groups]))
    joint_steps = (
        []
        if indices <= moved_together
        else [ProcessStep(prior, parameters, [joint], columns, steps_each=0.5)]
    )
    few = set(joint) == indices and len(joint) <= _MOST_JOINT_PARAMETERS
    resampled = fixed_bases and few and not parameters.has_black_box_prior(joint)
    if resampled:
        joint_steps = [JointProcessStep(prior, parameters, joint, columns)]
    steps_each = 1.5 if resampled or not joint_steps else 3
    return [*steps, *(ProcessStep(prior, parameters, *group, steps_each) for group in groups), *joint_steps]
