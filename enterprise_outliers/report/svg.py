"""Coordinates for the report's small SVG plots, which need no script."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

#: A position along an axis, and its label.
Tick = tuple[float, str]


class Frame(NamedTuple):
    """The edges of a plot in pixels."""

    left: int
    top: int
    right: int
    bottom: int

    def x(self, values: ArrayLike, limits: ArrayLike) -> list[float]:
        """Values beyond the limits are put on the edge."""
        return np.interp(np.asarray(values), np.asarray(limits), [self.left, self.right]).round(1).tolist()

    def y(self, values: ArrayLike, limits: ArrayLike) -> list[float]:
        return np.interp(np.asarray(values), np.asarray(limits), [self.bottom, self.top]).round(1).tolist()


def points_attribute(x: list[float], y: list[float]) -> str:
    return " ".join(f"{across},{up}" for across, up in zip(x, y, strict=True))
