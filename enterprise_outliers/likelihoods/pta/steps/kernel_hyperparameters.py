"""Step 2 for processes of which some have a prior that is not diagonal, with all of b integrated out.

The step draws pseudo-data (see `linalg/pseudo_data.py`), updates the hyperparameters given those too, and
forgets them. As auxiliary variables they leave the posterior as it was, and they make a proposal cheap.
"""

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.importance_resampling import ImportanceResampling
from ....mcmc.metropolis import Metropolis
from ..linalg.pseudo_data import PseudoData
from ..model.parameters import Parameters
from ..model.process_prior import ProcessPrior
from .own_equations import own_equations

#: The sweeps of the warm-up after which the mixture of a `ResampledKernelStep` is fitted.
_FITTED_AFTER = (100, 600, 2400)
_AVERAGED_SWEEPS = 30
_STEPS, _CANDIDATES = 3, 9
_MOST_RESAMPLED = 8  # the largest of enterprise_extensions' kernels, and a power law

#: The blocks of parameters, and the columns, of processes that have either in common.
Group = tuple[list[list[int]], IntArray]


class KernelStep(Stateful):
    """Metropolis-Hastings on the hyperparameters of some processes.

    Args:
        prior: the prior of all the processes.
        parameters: the model's parameters.
        blocks: the indices of the parameters that are proposed together.
        columns: the columns of these processes. All others are integrated out first.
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
        equations = own_equations(self._prior, values, equations, self._columns)
        if adapt:
            self._learn(rng, values, equations)
        pseudo_data = PseudoData(self._own_prior, equations)
        self._move(rng, values, pseudo_data.log_likelihood(pseudo_data.draw(rng, values)), adapt)

    def _learn(self, rng: Generator, values: FloatArray, equations: FloatArray) -> None:
        pass

    def _move(
        self, rng: Generator, values: FloatArray, log_likelihood: Callable[[FloatArray], float], adapt: bool
    ) -> None:
        for block, move in zip(self._blocks, self.moves, strict=True):
            log_target = self._parameters.with_black_box_priors(block, log_likelihood)
            move.update(rng, values, log_target, adapt=adapt)


class ResampledKernelStep(KernelStep):
    """All the hyperparameters at once, mostly by importance resampling once its mixture is fitted.

    Resampling crosses between the modes of red and DM noise. Alone, it would stick where its mixture is thin.
    """

    saved = ("moves", "resampling", "mean_equations", "warmup_sweeps")

    def __init__(
        self, prior: ProcessPrior, parameters: Parameters, block: list[int], columns: IntArray
    ) -> None:
        super().__init__(prior, parameters, [block], columns, steps_each=1)
        self.resampling = ImportanceResampling(parameters.priors, block)
        #: Over the latest sweeps of the warm-up.
        self.mean_equations, self.warmup_sweeps = np.zeros((columns.size + 1, columns.size + 1)), 0

    def _learn(self, rng: Generator, values: FloatArray, equations: FloatArray) -> None:
        self.warmup_sweeps += 1
        self.mean_equations += (equations - self.mean_equations) / min(self.warmup_sweeps, _AVERAGED_SWEEPS)
        if self.warmup_sweeps in _FITTED_AFTER:
            typical = PseudoData(self._own_prior, self.mean_equations)
            self.resampling.fit(rng, values, typical.log_likelihood(np.zeros(self._columns.size)))

    def _move(
        self, rng: Generator, values: FloatArray, log_likelihood: Callable[[FloatArray], float], adapt: bool
    ) -> None:
        fitted = self.warmup_sweeps >= _FITTED_AFTER[0]
        self.moves[0].steps = _STEPS if fitted else _STEPS + _CANDIDATES
        super()._move(rng, values, log_likelihood, adapt)
        if fitted:
            self.resampling.update(rng, values, log_likelihood, _CANDIDATES)


def has_kernel(prior: ProcessPrior, group: Group) -> bool:
    return bool(np.isin(group[1], prior.correlated_columns).any())


def kernel_steps(
    prior: ProcessPrior, parameters: Parameters, groups: list[Group], *, fixed_bases: bool
) -> list[KernelStep]:
    """The steps for those of `groups` that have a kernel, and for all of them together."""
    indices = {index for blocks, _ in groups for block in blocks for index in block}
    joint = max(parameters.blocks(indices), key=len)
    columns = np.sort(np.concatenate([columns for _, columns in groups]))
    few = set(joint) == indices and len(joint) <= _MOST_RESAMPLED
    if fixed_bases and few and not parameters.has_black_box_prior(joint):
        return [ResampledKernelStep(prior, parameters, joint, columns)]
    steps = [
        KernelStep(prior, parameters, *group, steps_each=3) for group in groups if has_kernel(prior, group)
    ]
    if len(groups) > 1:
        steps.append(KernelStep(prior, parameters, [joint], columns, steps_each=0.5))
    return steps
