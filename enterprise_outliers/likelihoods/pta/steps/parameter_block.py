"""Metropolis-Hastings on one block of parameters, which several steps build on."""

from typing import ClassVar

from numpy.random import Generator

from ...._state import Stateful
from ...._types import FloatArray
from ....mcmc.metropolis import LogTarget, Metropolis
from ..model.parameters import Parameters


class ParameterBlockStep(Stateful):
    """Makes `steps` proposals a sweep for the parameters `indices`, under priors of any kind."""

    saved: ClassVar[tuple[str, ...]] = ("move",)

    def __init__(self, parameters: Parameters, indices: list[int], steps: int) -> None:
        self._parameters, self.indices = parameters, indices
        self.move = Metropolis(parameters.priors, [indices], steps=steps)

    def sample(self, rng: Generator, values: FloatArray, log_likelihood: LogTarget, adapt: bool) -> None:
        log_target = self._parameters.with_black_box_priors(self.indices, log_likelihood)
        self.move.update(rng, values, log_target, adapt=adapt)


class PriorHyperparameterStep(ParameterBlockStep):
    """Updates parameters that appear only in the priors of others, so that the data play no role."""

    def __init__(self, parameters: Parameters, indices: list[int]) -> None:
        super().__init__(parameters, indices, steps=3 * len(indices))

    def update(self, rng: Generator, values: FloatArray, *, adapt: bool) -> None:
        self.sample(rng, values, lambda _: 0.0, adapt)
