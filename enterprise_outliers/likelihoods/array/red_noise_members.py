"""One pulsar's part of the ensemble: its present red noise, and candidates for it."""

from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from ..._state import Stateful
from ..._types import FloatArray
from ...mcmc.importance_resampling import ImportanceResampling
from .common_equations import CommonEquations, integrate_out_first
from .pulsar import ArrayPulsar

MEMBERS = 16
#: The candidates' distribution is fitted this often in the warm-up, to at most so many of its latest sweeps.
_FIT_EVERY, _REMEMBERED = 25, 100


class RedNoiseMembers(Stateful):
    """The candidates come from a mixture that the warm-up fits to the red noise's marginal posterior."""

    saved: ClassVar[tuple[str, ...]] = ("resampling", "points", "probabilities", "warmup_sweeps")

    def __init__(self, pulsar: ArrayPulsar) -> None:
        self._pulsar, indices = pulsar, pulsar.red_noise_indices
        self.resampling = [ImportanceResampling(pulsar._model.parameters.priors, indices)] if indices else []
        self.points = np.zeros((_REMEMBERED, MEMBERS, len(indices)))
        self.probabilities, self.warmup_sweeps = np.zeros((_REMEMBERED, MEMBERS)), 0

    def draw(self, rng: Generator, values: FloatArray, equations: FloatArray, size: int) -> CommonEquations:
        """The members' equations on the `size` common columns, from `red_and_common_equations`."""
        self._drawn = self.resampling[0].candidates(rng, values, MEMBERS - 1) if self.resampling else None
        members = self._drawn.values if self._drawn else values[None]
        variances = np.array([self._pulsar.own_variances(member) for member in members])
        matrices = np.array([integrate_out_first(equations, own[:-size]) for own in variances])
        if self._drawn:
            matrices[:, -1, -1] -= 2 * self._drawn.log_weights
            return CommonEquations(matrices, variances[:, -size:])
        return CommonEquations(matrices.repeat(MEMBERS, axis=0), variances[:, -size:].repeat(MEMBERS, axis=0))

    def choose(self, values: FloatArray, member: int) -> None:
        if self._drawn:
            values[:] = self._drawn.values[member]

    def learn(self, rng: Generator, log_likelihoods: FloatArray) -> None:
        """Take in the latest members, each weighted by its probability."""
        if not self._drawn:
            return
        row, self.warmup_sweeps = self.warmup_sweeps % _REMEMBERED, self.warmup_sweeps + 1
        self.points[row], self.probabilities[row] = self._drawn.points, softmax(log_likelihoods)
        if self.warmup_sweeps == _FIT_EVERY:  # the chain was still on its way to the posterior
            self.probabilities[:] = 0
        elif self.warmup_sweeps % _FIT_EVERY == 0:
            points = self.points.reshape(self.probabilities.size, -1)
            self.resampling[0].fit_to_points(rng, points, self.probabilities.ravel())
