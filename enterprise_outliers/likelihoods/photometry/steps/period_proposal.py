"""The independence proposal with which the frequency jumps between the modes of its posterior."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from ...._state import Stateful
from ...._types import FloatArray
from ..model.frequency_prior import FrequencyPrior

_PRIOR_WEIGHT = 0.15


class PiecewiseUniform:
    """A density that is constant between neighbouring `edges`, given by its distribution function there."""

    def __init__(self, edges: FloatArray, cumulative: FloatArray) -> None:
        self._edges, self._cumulative = edges, cumulative
        self._heights = np.concatenate([[0.0], np.diff(cumulative) / np.diff(edges), [0.0]])

    def draw(self, rng: Generator, count: int) -> FloatArray:
        return np.interp(rng.random(count), self._cumulative, self._edges)

    def density(self, frequencies: FloatArray) -> FloatArray:
        return self._heights[self._edges.searchsorted(frequencies)]


class FrequencyProposal(Stateful):
    """A mixture of the warm-up's periodograms and the prior."""

    saved = ("masses", "peak_width", "periodograms")

    def __init__(self, prior: FrequencyPrior) -> None:
        self.prior = prior
        self._log_prior = np.log(prior.density(prior.centres))
        self.masses = softmax(self._log_prior)
        self.peak_width = 0.1 / prior.span  # of the highest peak, in cycles a day
        self.periodograms = 0

    @property
    def masses(self) -> FloatArray:
        """The probability of each of the prior's cells."""
        return self._masses

    @masses.setter
    def masses(self, masses: FloatArray) -> None:
        self._masses = masses
        cumulative = np.append(0.0, np.cumsum(masses))
        self._histogram = PiecewiseUniform(self.prior.edges, cumulative / cumulative[-1])

    def learn(self, log_likelihood: Callable[[FloatArray], FloatArray], points: int) -> None:
        """Add the periodogram under the present noise parameters, for a light curve of this many points."""
        centres = self.prior.centres
        chunks = math.ceil(centres.size / min(max(1_000_000 // points, 4), 64))
        power = np.concatenate([log_likelihood(chunk) for chunk in np.array_split(centres, chunks)])
        height = max(float(power.max() - np.median(power)), 1.0)
        # The flattened copy keeps peaks that the grid cuts short, or that other noise would favour.
        masses = softmax(self._log_prior + power) + softmax(self._log_prior + power * min(0.5, 10 / height))
        self.masses = (self.masses + masses / 2) / 2 if self.periodograms else masses / 2
        self.peak_width = 0.4 / (self.prior.span * math.sqrt(height))
        self.periodograms += 1

    def draw(self, rng: Generator, count: int) -> FloatArray:
        from_prior = rng.random(count) < _PRIOR_WEIGHT
        return np.where(from_prior, self.prior.draw(rng, count), self._histogram.draw(rng, count))

    def density(self, frequencies: FloatArray) -> FloatArray:
        from_cells = self._histogram.density(frequencies)
        return _PRIOR_WEIGHT * self.prior.density(frequencies) + (1 - _PRIOR_WEIGHT) * from_cells
