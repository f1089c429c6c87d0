"""Each candidate event beside the data, as coordinates for a small SVG."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..likelihoods.pta.events.candidates import Candidate
from .page import number
from .views.elements import full_limits

_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 480, 8, 208


class Point(NamedTuple):
    x: float
    y: float
    #: The ends of the error bar.
    low: float
    high: float
    has_suspect: bool


@dataclass(frozen=True)
class EventPlot:
    """One panel. The curve is a `points` attribute, and each tick is a position with its label."""

    candidate: Candidate
    description: str
    unit: str
    curve: str
    points: list[Point]
    extent: list[float]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    frame = (_LEFT, _TOP, _RIGHT, _BOTTOM)


def event_plot(candidate: Candidate) -> EventPlot:
    curve = candidate.curve
    delays, errors = curve.bin_delays, curve.bin_errors
    has_suspect = np.isin(np.arange(delays.size), curve.bin_of[candidate.suspects])
    # A bin that the model can fit by itself has no value, and one with a huge error would set the scale.
    known = np.isfinite(delays)
    telling = known & (errors <= 4 * np.median(errors[known])) if known.any() else known
    spread = np.concatenate([curve.delays, (delays - errors)[telling], (delays + errors)[telling]])
    times, heights = (curve.mjds[0], curve.mjds[-1]), full_limits(spread)
    shown = known & (has_suspect | ((delays > heights[0]) & (delays < heights[1])))
    unit, scale = ("ms", 1e3) if np.ptp(heights) > 5e3 else ("µs", 1.0)

    def x(mjds: ArrayLike) -> list[float]:
        return np.interp(np.asarray(mjds), times, [_LEFT, _RIGHT]).round(1).tolist()

    def y(values: ArrayLike) -> list[float]:
        return np.interp(np.asarray(values), heights, [_BOTTOM, _TOP]).round(1).tolist()

    places = x(curve.bin_mjds[shown]), *(y((delays + side * errors)[shown]) for side in (0, -1, 1))
    x_ticks, y_ticks = _ticks(*times), _ticks(*heights)
    words = re.sub(r"(?<=\d) us\b", " µs", candidate.description(), count=1).replace("cm^3", "cm³")
    return EventPlot(
        candidate=candidate,
        description=words[0].upper() + words[1:],
        unit=unit,
        curve=" ".join(f"{across},{up}" for across, up in zip(x(curve.mjds), y(curve.delays), strict=True)),
        points=[Point(*row) for row in zip(*places, has_suspect[shown].tolist(), strict=True)],
        extent=x([candidate.mjd, np.fmin(candidate.end_mjd, times[1])]),
        x_ticks=[(at, f"{tick:.0f}") for at, tick in zip(x(x_ticks), x_ticks, strict=True)],
        y_ticks=[(at, number(tick / scale)) for at, tick in zip(y(y_ticks), y_ticks, strict=True)],
    )


def _ticks(low: float, high: float) -> list[float]:
    """Three to seven round values."""
    power = 10 ** math.floor(math.log10((high - low) / 7))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 7)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
