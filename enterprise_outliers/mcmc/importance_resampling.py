"""Iterated sampling-importance-resampling, for a few parameters whose posterior has several modes.

Each update draws candidates from a fixed mixture, and chooses among them and the current point by their
importance weights (Andrieu, Lee & Vihola 2018). That is exact and reversible for any mixture. The mixture is
fitted by importance sampling from the prior towards the posterior, which finds modes not yet visited.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from .._state import Stateful
from .._types import FloatArray
from .priors import Prior, prior_table
from .proposals.t_mixture import TMixture
from .transition import ScalarLogTarget

_DRAWS_EACH = 80  # in a round of the fit, for each parameter
_FINAL_ROUNDS, _MOST_ROUNDS = 5, 40
_PRIOR_WEIGHT = 0.1  # in a mixture fitted to a chain's points, which may have missed a part of the posterior


class Candidates(NamedTuple):
    """The current point, and then the drawn ones."""

    points: FloatArray  # (count, indices)
    values: FloatArray  # whole parameter vectors, (count, parameters)
    #: log(prior / mixture), to which the log likelihood is to be added.
    log_weights: FloatArray


class ImportanceResampling(Stateful):
    """Updates the parameters `indices` within the bulk of their priors.

    Its *points* are the parameters transformed so that a uniform prior becomes a standard normal one. A
    posterior that is flat up to the prior's edge is then nearly Gaussian too.
    """

    saved = ("weights", "means", "cholesky_factors")
    built_for = ("indices",)

    def __init__(self, priors: Sequence[Prior], indices: Sequence[int]) -> None:
        self.indices = np.array(indices, dtype=np.int64)
        self._priors = prior_table(priors)[self.indices]
        self._low, self._width = (
            self._priors["bulk_low"],
            self._priors["bulk_high"] - self._priors["bulk_low"],
        )
        self.weights, self.means, self.cholesky_factors = TMixture.standard(self.indices.size)

    def update(
        self, rng: Generator, values: FloatArray, log_likelihood: ScalarLogTarget, candidates: int
    ) -> None:
        """Change `values` in place."""
        if drawn := self.candidates(rng, values, candidates):
            log_weights = _heights(drawn.values, log_likelihood) + drawn.log_weights
            values[:] = drawn.values[np.argmax(log_weights + rng.gumbel(size=log_weights.size))]

    def candidates(self, rng: Generator, values: FloatArray, count: int) -> Candidates | None:
        """There are none if no candidate could lead to `values`, since the chain then may not leave them."""
        current = ndtri((values[self.indices] - self._low) / self._width)
        if not np.isfinite(current).all():
            return None
        mixture = TMixture(self.weights, self.means, self.cholesky_factors)
        points = np.vstack([current, mixture.draw(rng, count)])
        vectors = np.vstack([values, self._vectors(values, points[1:])])
        return Candidates(points, vectors, self._log_priors(points) - np.log(mixture.density(points)))

    def fit_to_points(self, rng: Generator, points: FloatArray, weights: FloatArray) -> None:
        """Fit the mixture to weighted points of the posterior. One of its components spans the prior."""
        self.weights, self.means, self.cholesky_factors = TMixture.fitted(
            rng, points, weights / weights.sum()
        )
        least = np.argmin(self.weights)
        self.means[least], self.cholesky_factors[least] = 0, np.eye(self.indices.size)
        self.weights[least] += _PRIOR_WEIGHT

    def fit(self, rng: Generator, values: FloatArray, log_likelihood: ScalarLogTarget) -> None:
        """Fit the mixture to the posterior given the other `values`, by tempering the likelihood."""
        size = self.indices.size
        count, mixtures = _DRAWS_EACH * size, [TMixture.standard(size)]
        points, heights, densities = np.zeros((0, size)), np.zeros(0), np.zeros(0)
        power, final_rounds = 1e-12, 0
        while final_rounds < _FINAL_ROUNDS and len(mixtures) <= _MOST_ROUNDS:
            drawn = mixtures[-1].draw(rng, count)
            # Every point counts as a draw from all the mixtures so far (Cornuet et al. 2012).
            densities = np.append(
                densities + mixtures[-1].density(points), sum(m.density(drawn) for m in mixtures)
            )
            points = np.vstack([points, drawn])
            heights = np.append(heights, _heights(self._vectors(values, drawn), log_likelihood))
            if heights.max() == -np.inf:
                return
            tempering = heights - heights.max(), self._log_priors(points) - np.log(densities), 2 * size
            enough = count / 4 * np.sqrt(len(mixtures))
            while power < 1 and np.sum(_weights(min(1.0, 1.2 * power), *tempering) ** 2) < 1 / enough:
                power = min(1.0, 1.2 * power)
            mixtures.append(TMixture.fitted(rng, points, _weights(power, *tempering)))
            final_rounds += power == 1
        self.weights, self.means, self.cholesky_factors = mixtures[-1]

    def _positions(self, points: FloatArray) -> FloatArray:
        return np.asarray(self._low + self._width * ndtr(points))

    def _log_priors(self, points: FloatArray) -> FloatArray:
        priors, positions = self._priors, self._positions(points)
        own = priors["slope"] * positions - 0.5 * priors["precision"] * (positions - priors["mean"]) ** 2
        return np.asarray(np.sum(own - 0.5 * points**2, axis=1))

    def _vectors(self, values: FloatArray, points: FloatArray) -> FloatArray:
        vectors = np.tile(values, (len(points), 1))
        vectors[:, self.indices] = self._positions(points)
        return vectors


def _heights(vectors: FloatArray, log_likelihood: ScalarLogTarget) -> FloatArray:
    heights = np.array([log_likelihood(vector) for vector in vectors])
    return np.where(np.isnan(heights), -np.inf, heights)


def _weights(power: float, log_likelihoods: FloatArray, log_ratios: FloatArray, capped: int) -> FloatArray:
    """Importance weights for the likelihood to this power. The greatest are capped, to steady a fit."""
    log_weights = power * log_likelihoods + log_ratios
    cap = np.sort(log_weights[log_weights > -np.inf])[-capped:][0]
    weights = np.exp(np.minimum(log_weights - cap, 0))
    return np.asarray(weights / weights.sum())
