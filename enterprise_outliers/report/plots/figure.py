"""Figures that need no pyplot, in the look of the report."""

import io
import math

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine


class NotebookFigure(Figure):
    """A notebook shows an ordinary `Figure` only once pyplot has made one; this one it always shows."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", bbox_inches="tight")
        return image.getvalue()


def grid(count: int, *, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, each `width` by `height` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.06)
    figure = NotebookFigure(figsize=(columns * width, rows * height + 0.4), layout=layout)
    cells = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(cells[number]) for number in range(count)]
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=9)
    return figure, axes


def add_legend(figure: Figure, entries: list[tuple[Artist, str]]) -> None:
    """Put a legend below the axes, and make the figure taller to hold it."""
    handles, labels = zip(*entries, strict=True)
    width, height = figure.get_size_inches()
    fitting = max(1, int(width / (0.6 + 0.07 * max(map(len, labels)))))
    rows = math.ceil(len(labels) / fitting)
    figure.set_size_inches(width, height + 0.2 * rows)
    columns = math.ceil(len(labels) / rows)
    texts = [literal(label) for label in labels]
    figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def literal(text: str) -> str:
    """Text that matplotlib will neither read as mathematics nor, for a leading underscore, hide."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
