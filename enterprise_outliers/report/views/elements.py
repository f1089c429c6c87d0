"""The parts of a plot of points, whether the browser or matplotlib draws it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._types import BoolArray, FloatArray, IntArray
from ...sampling.result import CLEAR as CLEAR
from ...sampling.result import SUSPECT as SUSPECT

#: Colours that most colour-blind readers tell apart. Red is kept for outliers.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#7b5cb8", "#8c6d31", "#a3b518", "#69737f", "#17345f"),
)
OUTLIER_COLOUR = "#d1242f"


@dataclass(frozen=True)
class Curve:
    """A line over the points. It breaks where a value is NaN."""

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
class TableColumn:
    """One fact about every point, for the table of suspects and for the tooltip."""

    label: str
    values: NDArray[Any]
    decimals: int | None = None  # default: five significant digits
    #: Too long to keep for every point, or to show in the tooltip.
    bulky: bool = False


@dataclass(frozen=True)
class Score:
    """How much each point looks like an outlier. Those above the threshold are the suspects."""

    label: str
    values: FloatArray
    threshold: float = SUSPECT
    slider: tuple[float, float, float] = (0.0, 1.0, 0.01)  # lowest, highest, step
    #: If the score is not the outlier probability, a sentence that says why.
    why_no_probability: str = ""
    #: Among equal scores, such as probabilities of 1, the point where this is largest in size comes first.
    tie_break: FloatArray | None = None

    @property
    def is_probability(self) -> bool:
        return not self.why_no_probability

    @property
    def is_suspect(self) -> BoolArray:
        return self.values > self.threshold

    def column(self) -> TableColumn:
        return TableColumn(self.label, self.values, 3)

    def panel(self, x: Axis) -> Panel:
        """A plot of the score against `x`."""
        title, limits = "Outlier probabilities", (-0.04, 1.04)
        if not self.is_probability:
            capped = np.minimum(self.values, 2 * self.slider[1])
            title, limits = self.label, full_limits(np.append(capped, [0, self.threshold]))
        return Panel(title, x, {self.label: Axis(self.label, self.values, limits)})


@dataclass(frozen=True)
class PointSet:
    """TOAs, epochs or the points of a light curve, with their plots and their table."""

    noun: str
    group_noun: str
    labels: NDArray[Any]  # each point's backend or survey
    score: Score
    panels: dict[str, Panel]
    columns: list[TableColumn] = field(default_factory=list)
    #: What the reader needs to know about the plots.
    caption: str = ""

    @cached_property
    def groups(self) -> list[str]:
        return np.unique(self.labels).tolist()

    @cached_property
    def group_of(self) -> IntArray:
        return np.searchsorted(self.groups, self.labels)


def full_axis(label: str, values: FloatArray) -> Axis:
    return Axis(label, values, full_limits(values))


def full_limits(values: FloatArray) -> tuple[float, float]:
    """Limits that hold every finite value, with a margin."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    margin = 0.04 * (high - low) or 0.01 * abs(low) or 1.0
    return low - margin, high + margin


def robust_limits(values: FloatArray, score: Score) -> tuple[float, float]:
    """Limits that leave out points so wild that all the others would shrink to a line."""
    high_scoring = score.values > max(score.threshold, np.median(score.values))
    ordinary = values[np.isfinite(values) & ~high_scoring]
    if ordinary.size < 5:
        return full_limits(values)
    low, high = np.quantile(ordinary, 0.03, method="higher"), np.quantile(ordinary, 0.97, method="lower")
    margin = 6 * (high - low)
    return full_limits(values[(values >= low - margin) & (values <= high + margin)] if margin else values)
