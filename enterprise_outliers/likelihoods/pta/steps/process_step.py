"""Step 2 for processes of any kind: Metropolis-Hastings and importance resampling, with b integrated out.

If a prior is not diagonal, the step first draws pseudo-data (see `linalg/pseudo_data.py`), and afterwards
forgets them. As auxiliary variables they leave the posterior as it was, and they make a proposal cheap.
"""

import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.importance_resampling import ImportanceResampling
from ....mcmc.metropolis import Metropolis
from ....mcmc.transition import ScalarLogTarget
from ..linalg import gaussian
from ..linalg.pseudo_data import PseudoData
from ..model.parameters import Parameters
from ..model.process_prior import ProcessPrior
from .own_equations import own_equations

#: The sweeps of the warm-up after which the mixture of a `ResampledProcessStep` is fitted.
_FITTED_AFTER = (100, 600, 2400)
_AVERAGED_SWEEPS = 30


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
        equations = own_equations(self._prior, values, equations, self._columns)
        self._move(rng, values, self._log_likelihood(equations, lambda data: data.draw(rng, values)), adapt)

    def _log_likelihood(
        self, equations: FloatArray, draw: Callable[[PseudoData], FloatArray]
    ) -> ScalarLogTarget:
        if self._own_prior.correlated_columns.size:
            pseudo_data = PseudoData(self._own_prior, equations)
            return pseudo_data.log_likelihood(draw(pseudo_data))
        return lambda values: gaussian.log_evidence(equations, self._own_prior.variances(values))

    def _move(self, rng: Generator, values: FloatArray, log_likelihood: ScalarLogTarget, adapt: bool) -> None:
        for block, move in zip(self._blocks, self.moves, strict=True):
            log_target = self._parameters.with_black_box_priors(block, log_likelihood)
            move.update(rng, values, log_target, adapt=adapt)


class Effort(NamedTuple):
    """The Metropolis steps in a sweep before and after the mixture is fitted, and the candidates after."""

    steps_before: int
    steps_after: int
    candidates: int


class ResampledProcessStep(ProcessStep):
    """The hyperparameters of several processes at once, by importance resampling once its mixture is fitted.

    Red and DM noise can stand in for each other, so their posterior often has two modes that are far apart.
    """

    saved = ("moves", "resampling", "mean_equations", "warmup_sweeps")

    def __init__(
        self, prior: ProcessPrior, parameters: Parameters, block: list[int], columns: IntArray, effort: Effort
    ) -> None:
        super().__init__(prior, parameters, [block], columns, steps_each=1)
        self._effort, self.resampling = effort, ImportanceResampling(parameters.priors, block)
        #: Over the latest sweeps of the warm-up.
        self.mean_equations, self.warmup_sweeps = np.zeros((columns.size + 1, columns.size + 1)), 0

    def update(self, rng: Generator, values: FloatArray, equations: FloatArray, *, adapt: bool) -> None:
        equations = own_equations(self._prior, values, equations, self._columns)
        if adapt:
            self._learn(rng, values, equations)
        log_likelihood = self._log_likelihood(equations, lambda data: data.draw(rng, values))
        fitted = self.warmup_sweeps >= _FITTED_AFTER[0]
        self.moves[0].steps = self._effort.steps_after if fitted else self._effort.steps_before
        if self.moves[0].steps:
            self._move(rng, values, log_likelihood, adapt)
        if fitted:
            self.resampling.update(rng, values, log_likelihood, self._effort.candidates)

    def _learn(self, rng: Generator, values: FloatArray, equations: FloatArray) -> None:
        self.warmup_sweeps += 1
        self.mean_equations += (equations - self.mean_equations) / min(self.warmup_sweeps, _AVERAGED_SWEEPS)
        if self.warmup_sweeps in _FITTED_AFTER:
            typical = self._log_likelihood(self.mean_equations, lambda _: np.zeros(self._columns.size))
            self.resampling.fit(rng, values, typical)
