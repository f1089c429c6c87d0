"""Each candidate event beside the data, as coordinates for a small SVG."""

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..likelihoods.pta.events.candidates import Candidate
from .page import number
from .svg import Frame, Tick, points_attribute
from .views.elements import full_limits

_FRAME = Frame(left=58, top=8, right=480, bottom=208)


class Point(NamedTuple):
    x: float
    y: float
    #: The ends of the error bar.
    low: float
    high: float
    has_suspect: bool


@dataclass(frozen=True)
class EventPlot:
    """One panel. The curve is a `points` attribute."""

    candidate: Candidate
    description: str
    unit: str
    curve: str
    points: list[Point]
    extent: list[float]
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    frame = _FRAME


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
    x, y = partial(_FRAME.x, limits=times), partial(_FRAME.y, limits=heights)
    places = x(curve.bin_mjds[shown]), *(y((delays + side * errors)[shown]) for side in (0, -1, 1))
    x_ticks, y_ticks = _ticks(*times), _ticks(*heights)
    words = re.sub(r"(?<=\d) us\b", " µs", candidate.description(), count=1).replace("cm^3", "cm³")
    return EventPlot(
        candidate=candidate,
        description=words[0].upper() + words[1:],
        unit=unit,
        curve=points_attribute(x(curve.mjds), y(curve.delays)),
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
