"""Figures of an array's run: its common process, the correlations, and each pulsar's part."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.ndimage import gaussian_filter

from ..._types import FloatArray
from ...errors import InputError
from ...likelihoods.array.correlations import hellings_downs
from ...sampling.array_tables import pair_table, pulsar_table
from ...sampling.result import SUSPECT, Result
from ..marginals import POSTERIOR_COLOURS, histogram
from ..views.elements import OUTLIER_COLOUR
from .figure import add_legend, grid, literal

_LABELS = {"curn": "uncorrelated", "hd": "Hellings-Downs"}
_YEAR = 365.25 * 86400
_CONTOURS = (0.95, 0.68)
_MOST_BINS, _MOST_BARS = 10, 15
_WIDTH, _HEIGHT = 5.6, 3.5


def plot_amplitude(*results: Result) -> Figure:
    """The 68% and 95% regions of each common power law's amplitude and index, in one run or several.

    If the index is fixed, it is a histogram of the amplitude.
    """
    figure, (axes,) = grid(1, columns=1, width=_WIDTH, height=_HEIGHT)
    drawn = [(run, process, label) for run, process, label in _processes(results) if has_amplitude(process)]
    if not drawn:
        raise InputError("These runs have no common power law whose amplitude was sampled.")
    with_contours = has_indices(*results)
    entries: list[tuple[Artist, str]] = []
    for number, (run, process, label) in enumerate(drawn):
        colour, amplitudes = _colour(number), run.samples[f"{process['name']}_log10_A"].ravel()
        if with_contours:
            _contours(axes, run.samples[f"{process['name']}_gamma"].ravel(), amplitudes, colour)
        else:
            axes.stairs(*histogram(amplitudes), color=colour, fill=True, alpha=0.25)
            axes.stairs(*histogram(amplitudes), color=colour, linewidth=1.3)
        entries.append((Line2D([], [], color=colour), label))
    if with_contours:
        entries.append((axes.axvline(13 / 3, color="black", linestyle=":", linewidth=1), "binaries: 13/3"))
        axes.set(xlabel=r"Spectral index $\gamma$", ylabel=r"$\log_{10} A$ at 1/yr")
    else:
        axes.set(xlabel=r"$\log_{10} A$ at 1/yr", yticks=[])
    add_legend(figure, entries)
    return figure


def plot_spectrum(*results: Result) -> Figure:
    """The rms delay that each common process has at each of its frequencies: the median, 68% and 90%."""
    figure, (axes,) = grid(1, columns=1, width=_WIDTH, height=_HEIGHT)
    entries: list[tuple[Artist, str]] = []
    for number, (run, process, label) in enumerate(p for p in _processes(results) if has_spectrum(p[1])):
        draws = np.reshape(
            [run.samples[name] for name in process["parameters"]], (-1, run.chains * run.sweeps)
        )
        slopes = np.reshape(process["slopes"], (len(process["offsets"]), -1))
        log10_rho = (np.array(process["offsets"])[:, None] + slopes @ draws)[::2] / np.log(100)
        low, lower, median, upper, high = np.quantile(log10_rho, [0.05, 0.16, 0.5, 0.84, 0.95], axis=1)
        nanohertz, colour = 1e9 * np.array(process["frequencies"][::2]), _colour(number)
        if len(draws) < len(nanohertz):
            axes.fill_between(nanohertz, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.fill_between(nanohertz, lower, upper, color=colour, alpha=0.25, linewidth=0)
            entries.append((axes.plot(nanohertz, median, ".-", color=colour)[0], label))
        else:
            nanohertz *= 1.025**number
            axes.vlines(nanohertz, low, high, color=colour, linewidth=1)
            axes.vlines(nanohertz, lower, upper, color=colour, linewidth=3.5)
            entries.append((axes.plot(nanohertz, median, "o", color=colour, mfc="white", ms=4.5)[0], label))
    if not entries:
        raise InputError("These runs have no common power law or free spectrum.")
    axes.set(xscale="log", xlabel="Frequency (nHz)", ylabel=r"$\log_{10}$ of the rms delay (s)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "235" else "")
    axes.tick_params(which="minor", labelsize=9)
    if axes.get_xlim()[0] < 1e9 / _YEAR < axes.get_xlim()[1]:
        entries.append((axes.axvline(1e9 / _YEAR, color="black", linestyle=":", linewidth=1), "1/yr"))
    add_legend(figure, entries)
    return figure


def plot_correlations(result: Result) -> Figure:
    """The pairs' correlations against their angle, in bins of equally many pairs, with the expected curve."""
    if (pairs := pair_table(result)) is None:
        raise InputError(
            "The correlations need an array with one common process, uncorrelated or Hellings-Downs."
        )
    figure, (axes,) = grid(1, columns=1, width=_WIDTH, height=_HEIGHT)
    order, weights = np.argsort(pairs["angle_deg"]), pairs["error"] ** -2
    bins = np.array_split(order, min(order.size, _MOST_BINS))
    angle, correlation = (
        [np.average(pairs[name][own], weights=weights[own]) for own in bins]
        for name in ("angle_deg", "correlation")
    )
    errors, angles = [weights[own].sum() ** -0.5 for own in bins], np.linspace(0, 180, 181)
    axes.axhline(0, color="#aab3be", linewidth=1)
    (curve,) = axes.plot(angles, hellings_downs(np.cos(np.radians(angles))), color="black", linewidth=1.3)
    points = axes.errorbar(angle, correlation, errors, fmt="o", color=_colour(0), markersize=4.5)
    axes.set(xlabel="Angle between the pulsars (degrees)", ylabel="Correlation", xlim=(0, 180))
    axes.set_xticks(range(0, 181, 30))
    add_legend(figure, [(points[0], f"{order.size:,} pairs in {len(bins)} bins"), (curve, "Hellings-Downs")])
    return figure


def plot_pulsar_parts(result: Result) -> Figure:
    """The parts of the optimal statistic's S/N, for the pulsars that add or take away the most."""
    table = pulsar_table(result)
    largest = np.argsort(-np.abs(table["snr"]))[:_MOST_BARS]
    rows = largest[np.argsort(table["snr"][largest])]
    figure, (axes,) = grid(1, columns=1, width=_WIDTH, height=_HEIGHT + 0.2)
    colours = [_colour(int(part < 0)) for part in table["snr"][rows]]
    axes.barh(range(rows.size), table["snr"][rows], color=colours)
    axes.set_yticks(range(rows.size), [literal(name) for name in table["pulsar"][rows]])
    axes.axvline(0, color="#aab3be", linewidth=1)
    axes.set(xlabel=f"Part of the optimal statistic's S/N of {table['snr'].sum():.1f}")
    return figure


def plot_outlier_dates(result: Result) -> Figure:
    """Each pulsar's observing dates, with its suspects. Those of one date in many pulsars line up."""
    names, data, probability = list(result.metadata["pulsars"]), result.data, result.outlier_probability
    figure, (axes,) = grid(1, columns=1, width=2 * _WIDTH, height=0.6 + 0.19 * len(names))
    for height, name in enumerate(names):
        rows = data["pulsar"] == name
        days, suspects = np.unique(data["mjd"][rows].round()), rows & (probability > SUSPECT)
        axes.plot(days, np.full(days.size, height), "|", color="#c3cad3", markersize=5, rasterized=True)
        sizes = 34 * probability[suspects]
        axes.scatter(
            data["mjd"][suspects], np.full(sizes.size, height), sizes, OUTLIER_COLOUR, lw=0, zorder=3
        )
    axes.set_yticks(range(len(names)), [literal(name) for name in names])
    axes.set(xlabel="MJD", ylim=(len(names) - 0.4, -0.6))
    return figure


def has_amplitude(process: Mapping[str, Any]) -> bool:
    return f"{process['name']}_log10_A" in process["parameters"]


def has_indices(*results: Result) -> bool:
    """Whether the spectral index was sampled wherever the amplitude was."""
    drawn = [process for _, process, _ in _processes(results) if has_amplitude(process)]
    return all(f"{process['name']}_gamma" in process["parameters"] for process in drawn)


def has_spectrum(process: Mapping[str, Any]) -> bool:
    return "offsets" in process and min(process["frequencies"]) > 0


def _processes(results: tuple[Result, ...]) -> list[tuple[Result, dict[str, Any], str]]:
    """Every common process of these runs, with its label."""
    found = [(run, process) for run in results for process in run.metadata.get("common", [])]
    named = len({process["name"] for _, process in found}) > 1
    labels = [_LABELS.get(process["correlations"], "") for _, process in found]
    return [
        (run, process, process["name"] if named or not label else label)
        for (run, process), label in zip(found, labels, strict=True)
    ]


def _contours(axes: Axes, x: FloatArray, y: FloatArray, colour: str) -> None:
    """A kernel estimate of the density. The kernel follows the draws' covariance, as the ridge is narrow."""
    slope = np.cov(x, y)[0, 1] / np.var(x, ddof=1) if np.ptp(x) else 0.0
    across = y - slope * x
    core = np.diff(np.quantile(across, [0.16, 0.84]))[0] or 1e-6
    low, high = np.quantile(across, [0.002, 0.998]) + np.array([-core, core])
    counts, x_edges, edges = np.histogram2d(x, across, 160, [(x.min(), x.max() + 1e-9), (low, high)])
    widths = np.array([x.std() / np.ptp(x_edges), core / 2 / (high - low)]) * 160 * 0.8 * x.size ** (-1 / 6)
    density = gaussian_filter(counts, widths, mode="reflect")
    ordered = np.sort(density.ravel())[::-1]
    levels = ordered[np.searchsorted(np.cumsum(ordered) / ordered.sum(), _CONTOURS)]
    columns, rows = np.meshgrid((x_edges[1:] + x_edges[:-1]) / 2, (edges[1:] + edges[:-1]) / 2, indexing="ij")
    for level in np.unique(levels):
        grid_and_density = columns, rows + slope * columns, density
        axes.contourf(*grid_and_density, [level, 2 * ordered[0]], colors=colour, alpha=0.18)
        axes.contour(*grid_and_density, [level], colors=colour, linewidths=1.1)
    shown = (rows + slope * columns)[density >= levels[0]]
    corners = [(x.min(), shown.min() - core / 2), (x.max(), shown.max() + core / 2)]
    earlier = axes.get_xlim(), axes.get_ylim()
    if len(axes.collections) > 2 * np.unique(levels).size:
        corners += list(zip(*earlier, strict=True))
    (left, bottom), (right, top) = np.min(corners, axis=0), np.max(corners, axis=0)
    axes.set(xlim=(left, max(right, left + 1e-6)), ylim=(bottom, top))


def _colour(number: int) -> str:
    return POSTERIOR_COLOURS[number % len(POSTERIOR_COLOURS)]
