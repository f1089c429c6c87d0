"""Visits: runs of exposures that one survey took together, and that a cloud can shift together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.ndimage import median_filter

from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....outliers.fraction import FractionPrior

#: A longer pause than this, in days, ends a run of exposures.
LONGEST_PAUSE = 0.3
# A longer run is continuous monitoring, in which the variability itself is resolved. WISE takes a day or two.
_LONGEST_VISIT = 3.0
_LARGEST_FRACTION_OF_SPAN = 0.05
_MEDIAN_VISITS = 7
_BAD_FRACTION = 0.01  # the mean of the prior on theta_epoch, as for pulsars
_USUAL_FRACTION = 0.25  # of a survey's points. Fewer than that may fall together by chance.


def runs_of_exposures(days: FloatArray, survey_of: IntArray) -> IntArray:
    """The number of each point's run. A run is one survey's points up to the next pause, and may be one."""
    order = np.lexsort((days, survey_of))
    starts = (np.diff(days[order]) > LONGEST_PAUSE) | (np.diff(survey_of[order]) != 0)
    return np.concatenate([[0], np.cumsum(starts)])[np.argsort(order)]


class Visits:
    """The short runs of two or more exposures, numbered in the order of their first points.

    Args:
        days, error, survey_of: (n,), in the order of time.

    Attributes:
        visit_of: the number of each point's visit, or -1, (n,).
        first, last: the position of each visit's first and last point. Other surveys' may lie between.
        stop: a position past all the points of each visit, and past those of all earlier visits.
        mean_variances: the square of the stated error of each visit's weighted mean.
        are_usual: whether some survey takes several exposures a visit as a rule.
    """

    def __init__(self, days: FloatArray, error: FloatArray, survey_of: IntArray) -> None:
        run_of = runs_of_exposures(days, survey_of)
        _, first, sizes = np.unique(run_of, return_index=True, return_counts=True)
        last = days.size - 1 - np.unique(run_of[::-1], return_index=True)[1]
        longest = min(_LONGEST_VISIT, _LARGEST_FRACTION_OF_SPAN * np.ptp(days))
        runs = np.flatnonzero((sizes > 1) & (days[last] - days[first] <= longest))
        runs = runs[np.argsort(first[runs])]
        numbers = np.full(sizes.size, -1)
        numbers[runs] = np.arange(runs.size)

        self.count, self.visit_of = runs.size, numbers[run_of]
        self.first, self.last, self.sizes = first[runs], last[runs], sizes[runs]
        self.stop = np.maximum.accumulate(self.last) + 1
        self._by_survey = [survey_of[self.first] == survey for survey in np.unique(survey_of[self.first])]
        self.mean_variances = 1 / self.total(error**-2.0)
        fractions = np.bincount(survey_of, self.visit_of >= 0) / np.bincount(survey_of)
        self.are_usual = bool(fractions.max() >= _USUAL_FRACTION)

    @cached_property
    def fraction_prior(self) -> FractionPrior:
        return FractionPrior(_BAD_FRACTION, self.count)

    def draw_fraction(self, rng: Generator, offsets: FloatArray) -> float:
        """Draw theta_epoch, given the visits' offsets."""
        return self.fraction_prior.draw_fraction(rng, int(np.count_nonzero(offsets)), self.count)

    def total(self, values: FloatArray) -> FloatArray:
        """The sum of `values`, (n,), over each visit."""
        return np.bincount(self.visit_of + 1, values, self.count + 1)[1:].astype(float)

    def departures(self, values: FloatArray) -> FloatArray:
        """Each visit's mean of `values`, minus the running median of its survey's visits."""
        means = self.total(values) / self.sizes
        for own in self._by_survey:
            means[own] -= median_filter(means[own], _MEDIAN_VISITS, mode="mirror")
        return means

    def per_point(self, values: FloatArray) -> FloatArray:
        """Give each point the value of its visit, or 0 if it has none."""
        padded = np.zeros(self.count + 1)
        padded[:-1] = values
        return padded.take(self.visit_of)


@dataclass
class BadVisits(Stateful):
    """One chain's bad visits.

    Attributes:
        offsets: what each visit adds to all its points. It is exactly 0 for a good visit.
        theta: the fraction of visits that are bad.
    """

    offsets: FloatArray
    theta: float

    saved = ("offsets", "theta")
