"""Metropolis on the EFACs and the correlated noise's parameters."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..._state import Stateful
from ..._types import FloatArray
from ...moves.metropolis import Metropolis
from . import coefficients as linear
from .covariance import Factor
from .model import Model, Scaled
from .sketch import Sketch

_BLOCK = 4  # the most parameters that a fitted proposal follows well
_TRUSTED = 0.95  # the largest share of sweeps that rely on the sketch


class NoiseMoves(Stateful):
    """With the dense matrix, most sweeps take their steps on its sketch and then test where they end."""

    saved = ("moves", "trust")

    def __init__(self, model: Model) -> None:
        self._model = model
        count = len(model.noise_priors)
        blocks = [np.arange(count)]
        if count > _BLOCK:
            efacs = np.array_split(blocks[0][: model.surveys], math.ceil(model.surveys / _BLOCK))
            blocks = [block for block in (*efacs, blocks[0][model.surveys :]) if block.size]
        self._steps = [2 * block.size + 1 for block in blocks]
        self.moves = [Metropolis(model.noise_priors, [block], steps=1) for block in blocks]
        #: How often the dense matrix agreed with the sketch, late in the warm-up.
        self.trust = 1.0
        self._remembered: dict[bytes, Factor] = {}

    def update(
        self, rng: Generator, scaled: Scaled, noise: FloatArray, columns: FloatArray,
        coefficients: FloatArray, *, adapt: bool,
    ) -> tuple[Factor, FloatArray]:  # fmt: skip
        """Change `noise` in place. Return the factor of its covariance, and the coefficients carried along."""
        model = self._model
        factor = scaled.factor if model.sketch is None else lambda values: self._dense_factor(scaled, values)
        gram = scaled.gram(factor(noise), columns)
        deviates = linear.to_deviates(gram, model.bounds, model.surveys, coefficients)

        def log_target(values: FloatArray) -> float:
            return scaled.collapse(factor(values), columns, deviates)[0]

        start = noise.copy()
        if model.sketch is None:
            self._walk(rng, noise, log_target, effort=1.0, adapt=adapt)
        elif rng.random() < min(max(2 * self.trust, 0.2), _TRUSTED):
            sketched = _sketched_target(model.sketch, scaled, columns, deviates)
            self._walk_on_sketch(rng, noise, log_target, sketched, adapt=adapt)
        else:  # reaches wherever the sketch fails
            self._walk(rng, noise, _remembering(log_target), effort=1 - self.trust, adapt=adapt)
        final = factor(noise)
        if (noise != start).any():
            coefficients = scaled.collapse(final, columns, deviates)[1]
        return final, coefficients

    def _walk(
        self, rng: Generator, noise: FloatArray, log_target: Callable[[FloatArray], float],
        *, effort: float, adapt: bool,
    ) -> None:  # fmt: skip
        """Take the blocks in either order, which makes the whole walk reversible."""
        direction = 1 if rng.random() < 0.5 else -1
        for move, steps in list(zip(self.moves, self._steps, strict=True))[::direction]:
            move.steps = max(1, round(effort * steps))
            move.update(rng, noise, log_target, adapt=adapt)

    def _walk_on_sketch(
        self, rng: Generator, noise: FloatArray, exact: Callable[[FloatArray], float],
        sketched: Callable[[FloatArray], float], *, adapt: bool,
    ) -> None:  # fmt: skip
        """A reversible walk on the sketch is a proposal, accepted by the ratio of exact to sketched targets."""
        agreed = False
        if math.isfinite(sketched(noise)):
            log_ratio = sketched(noise) - exact(noise)
            end = noise.copy()
            self._walk(rng, end, sketched, effort=1.0, adapt=adapt)
            agreed = log_ratio + exact(end) - sketched(end) > -rng.standard_exponential()
            if agreed:
                noise[:] = end
        if adapt:
            self.trust += 0.05 * (agreed - self.trust)

    def _dense_factor(self, scaled: Scaled, noise: FloatArray) -> Factor:
        """`scaled.factor`, which is too dear to repeat for the two latest matrices."""
        key = noise.tobytes() + scaled.white(noise).tobytes()
        factor = self._remembered.pop(key, None) or scaled.factor(noise)
        self._remembered = dict([*list(self._remembered.items())[-1:], (key, factor)])
        return factor


def _sketched_target(
    sketch: Sketch, scaled: Scaled, columns: FloatArray, deviates: FloatArray
) -> Callable[[FloatArray], float]:
    def log_target(noise: FloatArray) -> float:
        factor = sketch.factor(scaled.model.red(noise), scaled.white(noise))
        return scaled.collapse(factor, columns, deviates)[0]

    return _remembering(log_target)


def _remembering(function: Callable[[FloatArray], float]) -> Callable[[FloatArray], float]:
    known: dict[bytes, float] = {}

    def remembered(noise: FloatArray) -> float:
        if (key := noise.tobytes()) not in known:
            known[key] = function(noise)
        return known[key]

    return remembered
