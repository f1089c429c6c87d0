"""The Metropolis-Hastings test, which accepts or rejects each candidate that a proposal makes."""

from collections.abc import Callable, Sequence

import numpy as np

from .._types import FloatArray, IntArray

#: Maps the whole parameter vector to a log likelihood for each block, or to one number for one block.
LogTarget = Callable[[FloatArray], FloatArray | float]
ScalarLogTarget = Callable[[FloatArray], float]


class Transition:
    """A run of Metropolis-Hastings steps on one target. It changes `values` in place."""

    def __init__(self, values: FloatArray, log_target: LogTarget, blocks: Sequence[IntArray]) -> None:
        self.values, self._log_target, self._blocks = values, log_target, blocks
        self._current = self._evaluate(values)

    def accept_or_reject(self, candidate: FloatArray, thresholds: Sequence[float]) -> bool:
        """Accept each block of `candidate` whose gain in the log target exceeds its threshold.

        For a move from x to x' under the prior p and the proposal q, the threshold is
        log u - log[p(x') q(x | x') / (p(x) q(x' | x))], with u ~ Uniform(0, 1).

        Returns:
            Whether any block was accepted.
        """
        proposed, accepted = self._evaluate(candidate), False
        for number, block in enumerate(self._blocks):
            if proposed[number] - self._current[number] > thresholds[number]:
                self.values[block], self._current[number], accepted = candidate[block], proposed[number], True
        return accepted

    def _evaluate(self, values: FloatArray) -> list[float]:
        found = self._log_target(values)
        if isinstance(found, np.ndarray) and found.ndim:
            return found.tolist()
        return [float(found)] * len(self._blocks)
