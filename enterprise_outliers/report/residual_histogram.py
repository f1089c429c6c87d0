"""The report's histograms of whitened residuals beside a Gaussian, as coordinates for a small SVG."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from .._types import FloatArray
from ..sampling.normality import EDGES
from ..sampling.result import Result
from .page import number
from .svg import Frame, Tick, points_attribute

_FRAME = Frame(left=48, top=8, right=492, bottom=208)
_LEAST_COUNT = 0.03  # the counts are means over draws, so they can be below 1
_REJECTED_BELOW = 0.01


@dataclass(frozen=True)
class ResidualHistogram:
    """One panel. The outlines are `points` attributes."""

    title: str
    conclusion: str
    is_gaussian: bool
    is_baseline: bool
    outline: str
    gaussian: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    frame = _FRAME


def residual_histograms(result: Result, baseline: Result | None) -> list[ResidualHistogram]:
    """The baseline's and then the result's. Runs that were begun before these were kept have none."""
    runs = [run for run in (baseline, result) if run is not None and "normality" in run.tables]
    return [_histogram(run, is_baseline=run is baseline) for run in runs]


def _histogram(run: Result, *, is_baseline: bool) -> ResidualHistogram:
    counts, p_value = run.tables["whitened_histogram"]["count"], run.tables["normality"]["p_value"][0]
    width, highest = EDGES[1] - EDGES[0], max(run.mean_scale.size, 10)
    edges = np.concatenate([[EDGES[0] - width], EDGES, [EDGES[-1] + width]])
    x = partial(_FRAME.x, limits=edges[[0, -1]])

    def y(heights: FloatArray) -> list[float]:
        return _FRAME.y(np.log(np.maximum(heights, _LEAST_COUNT)), np.log([_LEAST_COUNT, highest]))

    def points(sigmas: FloatArray, heights: FloatArray) -> str:
        return points_attribute(x(sigmas), y(heights))

    fine, x_ticks = np.linspace(EDGES[0], EDGES[-1], 161), np.arange(-8.0, 9, 2)
    expected = counts.sum() * (ndtr(fine + width / 2) - ndtr(fine - width / 2))
    y_ticks = np.array([10.0**power for power in range(-1, math.floor(math.log10(highest)) + 1)])
    is_gaussian = bool(p_value >= _REJECTED_BELOW)
    figure = f"p = {p_value:.2g}" if p_value >= 1e-4 else "p < 0.0001"
    return ResidualHistogram(
        title="With no outlier model" if run.model == "none" else "With the outlier model",
        conclusion=f"{'Consistent with a Gaussian' if is_gaussian else 'Not Gaussian'}: {figure}",
        is_gaussian=is_gaussian,
        is_baseline=is_baseline,
        outline=points(np.repeat(edges, 2), np.concatenate([[0], np.repeat(counts, 2), [0]])),
        gaussian=points(fine[expected > _LEAST_COUNT], expected[expected > _LEAST_COUNT]),
        x_ticks=[(at, number(tick)) for at, tick in zip(x(x_ticks), x_ticks, strict=True)],
        y_ticks=[(at, f"{tick:,g}") for at, tick in zip(y(y_ticks), y_ticks, strict=True)],
    )
