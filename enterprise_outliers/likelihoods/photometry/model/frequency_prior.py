"""The prior on the sinusoid's frequency, and the grid on which periodograms are computed."""

import math

import numpy as np
from numpy.random import Generator

from ...._types import FloatArray
from ....errors import InputError
from ..priors import MOST_CYCLES, Range

_CELLS_PER_PEAK = 4  # a peak of the periodogram is 1 / span wide
_MOST_CELLS = 1_000_000


class FrequencyPrior:
    """A prior that is uniform in the period or in its logarithm, as a density in cycles a day."""

    def __init__(self, periods: Range, spacing: str, span: float) -> None:
        self.shortest, self.longest = periods
        self._logarithmic = spacing == "log"
        lowest = 1 / self.longest
        highest = 1 / self.shortest if self.shortest else lowest + MOST_CYCLES / span
        cells = max(100, math.ceil((highest - lowest) * span * _CELLS_PER_PEAK))
        if cells > _MOST_CELLS:
            raise InputError(
                f"Periods down to {self.shortest:g} days in data that span {span:g} days need {cells:,} "
                f"trial frequencies, and the limit is {_MOST_CELLS:,}. Narrow the prior on period_days."
            )
        #: The edges of the periodogram's cells. If periods reach down to 0, the prior goes on past the last.
        self.edges = np.linspace(lowest, highest, cells + 1)
        self.centres, self.span = (self.edges[1:] + self.edges[:-1]) / 2, span

    def draw(self, rng: Generator, count: int) -> FloatArray:
        if self._logarithmic:
            return (self.longest / self.shortest) ** rng.random(count) / self.longest
        return 1 / (self.longest - (self.longest - self.shortest) * rng.random(count))

    def density(self, frequencies: FloatArray) -> FloatArray:
        inside = (frequencies * self.longest >= 1) & (frequencies * self.shortest <= 1)
        if self._logarithmic:
            return inside / (frequencies * math.log(self.longest / self.shortest))
        return inside / (frequencies * frequencies * (self.longest - self.shortest))
