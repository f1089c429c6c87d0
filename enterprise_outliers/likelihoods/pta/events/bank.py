"""The template bank. Each template g is a series over days, with S/N = g' d / sqrt(g' K g)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse

from ...._types import FloatArray
from .daily_scores import DailyScores, ratio
from .observations import YEAR_DAYS, Observations
from .shapes import BUMP_CORE, Bump, Dip, Glitch, Shape, SolarConjunction, SolarWind, Step

#: An event between these points keeps over 95% of its S/N in white noise.
_DIP_DAYS = (8, 20, 50, 125, 300)
_BUMP_DAYS = (4, 8, 16, 32, 64, 128)
_BUMP_SPACING = 0.7  # in sigma
_GLITCH_EPOCHS = 100


class Family(ABC):
    """Templates that differ only in their time, on the day columns `place`."""

    def __init__(self, place: slice, shape: Callable[[int], Shape]) -> None:
        self.place, self.shape = place, shape

    @abstractmethod
    def sums(self, series: FloatArray, power: int = 1) -> FloatArray:
        """The sum over days of g^power times each column of `series`, (templates, columns)."""

    def snr(self, daily: DailyScores, scores: FloatArray) -> FloatArray:
        """The S/N (data sets, templates), from the scores (day columns, data sets)."""
        white = self.sums(daily.diagonal[self.place, None], 2)[:, 0]
        absorbed = self.sums(daily.absorbed[self.place])
        norms = white - np.einsum("ij,ij->i", absorbed, absorbed)
        return ratio(self.sums(scores[self.place]).T, norms, white)


class Decays(Family):
    """exp(-(t - t0) / tau) from each day on. Each sum follows from the next, so the cost is linear."""

    def __init__(self, place: slice, shape: Callable[[int], Shape], mjds: FloatArray, tau: float) -> None:
        super().__init__(place, shape)
        self._decays = np.exp(-np.diff(mjds, prepend=mjds[0]) / tau)

    def sums(self, series: FloatArray, power: int = 1) -> FloatArray:
        if not series.size:
            return series
        bands = np.vstack([-(self._decays**power), np.ones(self._decays.size)])
        return np.asarray(scipy.linalg.lapack.dtbtrs(bands, series, diag="U")[0])


class Tabulated(Family):
    """Templates that are the rows of a matrix, dense or sparse."""

    def __init__(self, place: slice, shape: Callable[[int], Shape], templates: Any) -> None:
        super().__init__(place, shape)
        self._powers = {1: templates, 2: templates * templates}

    def sums(self, series: FloatArray, power: int = 1) -> FloatArray:
        return np.asarray(self._powers[power] @ series)


class Bank:
    """The families of all kinds of event that these observations could show."""

    def __init__(self, data: Observations) -> None:
        self.families = [*_dips(data), *_bumps(data), *_glitches(data), *_steps(data), *_conjunctions(data)]

    def loudest(self, daily: DailyScores, scores: FloatArray) -> FloatArray:
        """The largest |S/N| in the bank for each data set, whose scores are the columns of `scores`."""
        return np.max([np.abs(family.snr(daily, scores)).max(axis=1) for family in self.families], axis=0)

    def best_of_each_kind(self, daily: DailyScores) -> list[tuple[float, Shape]]:
        """The |S/N| and the shape of the best template of each kind, the best first."""
        best: dict[str, tuple[float, Shape]] = {}
        for family in self.families:
            sizes = np.abs(family.snr(daily, daily.scores[:, None])[0])
            if (size := float(sizes.max())) > 0:
                shape = family.shape(int(sizes.argmax()))
                if size > best.get(shape.kind, (0.0,))[0]:
                    best[shape.kind] = size, shape
        return sorted(best.values(), key=lambda pair: -pair[0])


def _dips(data: Observations) -> Iterator[Family]:
    def family(tau: float, idx: float) -> Family:
        return Decays(data.by_index[idx], lambda day: Dip(day, math.log10(tau), idx), data.mjds, tau)

    return (family(tau, idx) for tau in _within_span(_DIP_DAYS, data) for idx in data.by_index)


def _bumps(data: Observations) -> Iterator[Family]:
    def families(sigma: float) -> Iterator[Family]:
        # Each day lies under the few templates whose centres are within four sigma of it.
        spacing, half_width = _BUMP_SPACING * sigma, math.ceil(4 / _BUMP_SPACING)
        nearest = np.round((data.mjds - data.mjds[0]) / spacing).astype(int)
        numbers = nearest[:, None] + np.arange(-half_width, half_width + 1)
        is_close = np.abs(data.mjds[0] + spacing * numbers - data.mjds[:, None]) < BUMP_CORE * sigma
        days, offsets = np.nonzero(
            np.isin(numbers, numbers[is_close]) & (numbers >= 0) & (numbers <= nearest[-1])
        )
        used, rows = np.unique(numbers[days, offsets], return_inverse=True)
        centres = data.mjds[0] + spacing * used
        templates = sparse.csr_array(
            (np.exp(-0.5 * ((data.mjds[days] - centres[rows]) / sigma) ** 2), (rows, days))
        )

        def family(idx: float) -> Family:
            return Tabulated(
                data.by_index[idx], lambda row: Bump(float(centres[row]), math.log10(sigma), idx), templates
            )

        return map(family, data.by_index)

    return (family for sigma in _within_span(_BUMP_DAYS, data) for family in families(sigma))


def _glitches(data: Observations) -> Iterator[Family]:
    epochs = np.linspace(data.mjds[1], data.mjds[-2], _GLITCH_EPOCHS)
    templates = np.maximum(data.mjds - epochs[:, None], 0)
    yield Tabulated(data.by_index[0.0], lambda row: Glitch(float(epochs[row])), templates)


def _steps(data: Observations) -> Iterator[Family]:
    def family(backend: str) -> Family:
        place, days = data.by_backend[backend]
        before = np.append(data.starts[days[0]] - 1, data.ends[days[:-1]])
        onsets = np.round((np.maximum(before, data.starts[days] - 30) + data.starts[days]) / 2, 3)
        return Decays(place, lambda day: Step(backend, float(onsets[day])), data.mjds[days], math.inf)

    return map(family, data.by_backend)


def _conjunctions(data: Observations) -> Iterator[Family]:
    if data.solar_wind is None or data.conjunction is None:
        return
    idx = 2.0 if data.is_multifrequency else 0.0
    scale = data.chromatic_scale(idx)
    wind = data.daily_mean(data.solar_wind) / np.maximum(data.daily_mean(scale), np.finfo(float).tiny)
    years, year_of = np.unique(np.round((data.mjds - data.conjunction) / YEAR_DAYS), return_inverse=True)
    epochs = (data.conjunction + YEAR_DAYS * years).tolist()
    templates = wind * (year_of == np.arange(years.size)[:, None])
    yield Tabulated(data.by_index[idx], lambda row: SolarConjunction(epochs[row]), templates)
    yield Tabulated(data.by_index[idx], lambda _: SolarWind(epochs[year_of[wind.argmax()]]), wind[None])


def _within_span(widths: Sequence[float], data: Observations) -> list[float]:
    return [width for width in widths if width < np.ptp(data.mjds) / 2 or width == widths[0]]
