"""What a plot of points shows, whether the browser or matplotlib draws it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import BoolArray, FloatArray, IntArray

#: Colours that most colour-blind readers tell apart. Red is kept for outliers.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#7b5cb8", "#8c6d31", "#a3b518", "#69737f", "#17345f"),
)
OUTLIER_COLOUR = "#d1242f"

#: pint_pal cuts TOAs above the first; above the second there is little doubt.
SUSPECT, CLEAR = 0.1, 0.95


@dataclass(frozen=True)
class Curve:
    label: str
    x: FloatArray
    y: FloatArray
    faint: bool = False


@dataclass(frozen=True)
class Axis:
    """One coordinate of every point. A point whose value is NaN is not drawn."""

    label: str
    values: FloatArray
    limits: tuple[float, float]
    errors: FloatArray | None = None
    inverted: bool = False
    curves: tuple[Curve, ...] = ()


@dataclass(frozen=True)
class Panel:
    """A plot, with the vertical axes among which the reader chooses; the first is the default."""

    title: str
    x: Axis
    ys: dict[str, Axis]
    wide: bool = False


@dataclass(frozen=True)
class Score:
    """How suspect each point is, and the threshold above which it is marked."""

    label: str
    values: FloatArray
    threshold: float = SUSPECT
    slider: tuple[float, float, float] = (0.0, 1.0, 0.01)  # lowest, highest, step
    is_probability: bool = True
    #: Among equal scores, such as probabilities of 1, the point where this is largest in size comes first.
    tie_break: FloatArray | None = None

    @property
    def marked(self) -> BoolArray:
        return self.values > self.threshold


@dataclass(frozen=True)
class Column:
    """What the table of suspects, and hovering, say of each point."""

    label: str
    values: NDArray[Any]
    decimals: int | None = None  # default: five significant digits
    #: Too long to keep for every point, or to show on hovering.
    bulky: bool = False


@dataclass(frozen=True)
class View:
    """A set of points: TOAs, epochs or the points of a light curve."""

    noun: str
    group_noun: str
    labels: NDArray[Any]  # each point's backend or survey
    score: Score
    panels: dict[str, Panel]
    columns: list[Column] = field(default_factory=list)

    @cached_property
    def groups(self) -> list[str]:
        return np.unique(self.labels).tolist()

    @cached_property
    def group_of(self) -> IntArray:
        return np.searchsorted(self.groups, self.labels)


def full_limits(values: FloatArray) -> tuple[float, float]:
    """Limits that hold every finite value, with a margin."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    margin = 0.04 * (high - low) or 0.01 * abs(low) or 1.0
    return low - margin, high + margin


def robust_limits(values: FloatArray, score: Score) -> tuple[float, float]:
    """Limits that leave out points so wild that all the others would shrink to a line."""
    suspect = score.values > max(score.threshold, np.median(score.values))
    ordinary = values[np.isfinite(values) & ~suspect]
    if ordinary.size < 5:
        return full_limits(values)
    low, high = np.quantile(ordinary, 0.03, method="higher"), np.quantile(ordinary, 0.97, method="lower")
    reach = 6 * (high - low)
    return full_limits(values[(values >= low - reach) & (values <= high + reach)] if reach else values)
