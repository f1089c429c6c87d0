"""Step 2: the hyperparameters of the red, DM and other processes, with all of b integrated out."""

import math

import numpy as np

from ...._types import IntArray
from ..model.parameters import Parameters
from ..model.process_prior import ProcessPrior
from .free_spectrum import FreeSpectrumStep, is_free_spectrum
from .process_step import Effort, ProcessStep, ResampledProcessStep
from .t_process import TProcessStep, t_process_steps

_CANDIDATES_EACH = 3
_MOST_RESAMPLED = 6
_MOST_RESAMPLED_WITH_KERNEL = 8  # the largest of enterprise_extensions' kernels, and a power law
#: A kernel has no other step, and resampling alone would stick where its mixture is thin.
_KERNEL_EFFORT = Effort(steps_before=12, steps_after=3, candidates=9)

AnyProcessStep = ProcessStep | FreeSpectrumStep | TProcessStep
#: The blocks of parameters, and the columns, of processes that have either in common.
Group = tuple[list[list[int]], IntArray]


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
        known_priors = set(own) <= indices and not parameters.has_black_box_prior(own)
        if is_free_spectrum(process) and prior.is_separable(process, columns) and known_priors:
            steps.append(FreeSpectrumStep(prior, parameters, own, columns))
            indices = indices - set(own)
    groups = [(parameters.blocks(own & indices), columns) for own, columns in prior.groups() if own & indices]
    return [*steps, *_general_steps(prior, parameters, groups, fixed_bases, indices <= moved_together)]


def _general_steps(
    prior: ProcessPrior, parameters: Parameters, groups: list[Group], fixed_bases: bool, moved_together: bool
) -> list[ProcessStep]:
    """A step for each group. Red, DM and chromatic noise can stand in for each other, so also one for all."""

    def separately(chosen: list[Group], steps_each: float) -> list[ProcessStep]:
        return [ProcessStep(prior, parameters, *group, steps_each) for group in chosen]

    diagonal = [group for group in groups if not np.isin(group[1], prior.correlated_columns).any()]
    has_kernel = len(diagonal) < len(groups)
    if len(groups) < 2 and not has_kernel:
        return separately(groups, 3)
    indices = {index for blocks, _ in groups for block in blocks for index in block}
    joint = max(parameters.blocks(indices), key=len)
    columns = np.sort(np.concatenate([columns for _, columns in groups]))
    few = set(joint) == indices and len(joint) <= (
        _MOST_RESAMPLED_WITH_KERNEL if has_kernel else _MOST_RESAMPLED
    )
    if fixed_bases and few and not parameters.has_black_box_prior(joint):
        effort = (
            _KERNEL_EFFORT
            if has_kernel
            else Effort(math.ceil(len(joint) / 2), 0, _CANDIDATES_EACH * len(joint))
        )
        resampled = ResampledProcessStep(prior, parameters, joint, columns, effort)
        return [*separately(diagonal, 3 if has_kernel else 1.5), resampled]
    if moved_together and not has_kernel:
        return separately(groups, 1.5)
    return separately(groups, 3) + separately([([joint], columns)] if len(groups) > 1 else [], 0.5)
