"""Delayed acceptance: take the steps on a cheap surrogate, and let the exact target judge where they end.

Errors of the surrogate lower the acceptance rate, and never change the posterior.
"""

import math
from typing import Protocol

from numpy.random import Generator

from .._state import Stateful
from .._types import FloatArray
from .transition import ScalarLogTarget

# The probability that an update uses the surrogate. The other updates reach wherever the surrogate fails.
_LEAST_USE, _MOST_USE = 0.2, 0.95


class ReversibleSteps(Protocol):
    """Changes `values` in place by a move that is reversible for the target. `effort` scales its cost."""

    def __call__(self, values: FloatArray, log_target: ScalarLogTarget, *, effort: float) -> None: ...


class DelayedAcceptance(Stateful):
    """Uses the surrogate the more often, the better it did in the warm-up.

    Attributes:
        acceptance_rate: how often the exact target accepted, as a moving average over the warm-up.
    """

    saved = ("acceptance_rate",)

    def __init__(self) -> None:
        self.acceptance_rate = 1.0

    def update(
        self,
        rng: Generator,
        values: FloatArray,
        take_steps: ReversibleSteps,
        exact: ScalarLogTarget,
        surrogate: ScalarLogTarget,
        *,
        adapt: bool,
    ) -> None:
        """Change `values` in place. Each target is called more than once at the same values."""
        if rng.random() >= min(max(2 * self.acceptance_rate, _LEAST_USE), _MOST_USE):
            take_steps(values, exact, effort=1 - self.acceptance_rate)
            return
        accepted = False
        if math.isfinite(surrogate(values)):
            log_weight = exact(values) - surrogate(values)
            candidate = values.copy()
            take_steps(candidate, surrogate, effort=1.0)
            accepted = exact(candidate) - surrogate(candidate) - log_weight > -rng.standard_exponential()
            if accepted:
                values[:] = candidate
        if adapt:
            self.acceptance_rate += 0.05 * (accepted - self.acceptance_rate)
