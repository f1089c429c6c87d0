"""Iterated sampling-importance-resampling, for a few parameters whose posterior has several modes.

Each update draws candidates from a fixed mixture, and chooses among them and the current point by their
importance weights (Andrieu, Lee & Vihola 2018). That is exact and reversible for any mixture. The mixture is
fitted by importance sampling from the prior towards the posterior, which finds modes not yet visited.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from .._state import Stateful
from .._types import FloatArray
from .priors import Prior, prior_table
from .proposals.t_mixture import TMixture

_DRAWS_EACH = 80  # in a round of the fit, for each parameter
_FINAL_ROUNDS, _MOST_ROUNDS = 5, 40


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
        self,
        rng: Generator,
        values: FloatArray,
        log_likelihood: Callable[[FloatArray], float],
        candidates: int,
    ) -> None:
        """Change `values` in place."""
        current = ndtri((values[self.indices] - self._low) / self._width)
        if not np.isfinite(current).all():  # no candidate could lead here, so the chain may not leave
            return
        mixture = TMixture(self.weights, self.means, self.cholesky_factors)
        points = np.vstack([current, mixture.draw(rng, candidates)])
        positions = np.vstack([values[self.indices], self._positions(points[1:])])
        log_weights = self._log_likelihoods(values, positions, log_likelihood) + self._log_priors(points)
        log_weights -= np.log(mixture.density(points))
        values[self.indices] = positions[np.argmax(log_weights + rng.gumbel(size=len(points)))]

    def fit(self, rng: Generator, values: FloatArray, log_likelihood: Callable[[FloatArray], float]) -> None:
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
            heights = np.append(
                heights, self._log_likelihoods(values, self._positions(drawn), log_likelihood)
            )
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

    def _log_likelihoods(
        self, values: FloatArray, positions: FloatArray, log_likelihood: Callable[[FloatArray], float]
    ) -> FloatArray:
        candidates = np.tile(values, (len(positions), 1))
        candidates[:, self.indices] = positions
        heights = np.array([log_likelihood(candidate) for candidate in candidates])
        return np.where(np.isnan(heights), -np.inf, heights)


def _weights(power: float, log_likelihoods: FloatArray, log_ratios: FloatArray, capped: int) -> FloatArray:
    """Importance weights for the likelihood to this power. The greatest are capped, to steady a fit."""
    log_weights = power * log_likelihoods + log_ratios
    cap = np.sort(log_weights[log_weights > -np.inf])[-capped:][0]
    weights = np.exp(np.minimum(log_weights - cap, 0))
    return np.asarray(weights / weights.sum())
