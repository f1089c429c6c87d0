"""The figures of a study."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from ..report.plots.figure import add_legend, grid, literal
from .rows import Rows
from .study import CLIPPING, ORACLE, RANK_DRAWS

if TYPE_CHECKING:
    from .study import Study

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_YARDSTICKS: dict[str, dict[str, Any]] = {
    ORACLE: {"color": "black", "linestyle": "--"},
    CLIPPING: {"color": "0.55", "linestyle": ":"},
}


def study_figures(study: "Study") -> dict[str, Figure]:
    figures = {}
    if study.areas():
        figures["rates"] = plot_rates(study)
    figures["calibration"] = plot_calibration(study)
    if biases := Rows(row for row in study.parameters() if np.isfinite(row["bias"].value)):
        figures["parameters"] = plot_parameters(study, biases)
    if study.uniformity():
        figures["ranks"] = plot_ranks(study)
    return figures


def plot_rates(study: "Study") -> Figure:
    """True against false positive rate, and both rates against the threshold as the paper defines them."""
    figure, (usual, papers) = grid(2, columns=2, width=4.2, height=3.2)
    odds = np.geomspace(1e-5, 1e5, 200)
    curves = study.rates([-1, *(odds / (1 + odds))], [-1, *np.geomspace(0.02, 100, 200)])
    entries: list[tuple[Artist, str]] = []
    for method in study.methods:
        false, _ = _columns(curves.where(method=method), "false_positive_rate")
        entries.append(
            (_band(usual, false, curves.where(method=method), "true_positive_rate", study), method)
        )
    usual.set(
        xscale="log", xlabel="false alarms / inliers", ylabel="outliers found / outliers", ylim=(0, 1.02)
    )
    usual.set_xlim(max(1e-5, 1 / sum(trial.is_outlier.size for trial in study.trials)), 1)

    thresholds = np.linspace(0.05, 0.99, 48)
    by_threshold = study.rates(thresholds.tolist(), [])
    for method in study.methods[:-1]:
        _band(papers, thresholds, by_threshold.where(method=method), "true_positive_rate", study)
        _band(
            papers, thresholds, by_threshold.where(method=method), "false_per_outlier", study, linewidth=0.7
        )
    papers.set(xlabel="probability threshold", ylabel="count / outliers", xlim=(0, 1), ylim=(0, None))
    papers.set_title("outliers found (thick) and false alarms (thin)", fontsize=9)
    add_legend(figure, entries)
    return figure


def plot_calibration(study: "Study") -> Figure:
    figure, (axes,) = grid(1, columns=1, width=4.2, height=3.4)
    axes.fill_between([0, 1], [-0.03, 0.97], [0.03, 1.03], color="0.9", linewidth=0)
    table = study.calibration()
    entries: list[tuple[Artist, str]] = []
    for method in study.methods[:-1]:
        rows = table.where(method=method)
        real, error = _columns(rows, "real")
        stated = [row["stated"] for row in rows]
        bars = axes.errorbar(
            stated, real, error, marker="o", markersize=3, linewidth=1, **_style(study, method)
        )
        entries.append((bars.lines[0], method))
    axes.set(xlabel="stated probability", ylabel="share that are outliers", xlim=(0, 1), ylim=(-0.02, 1.02))
    axes.set_title("grey: within 0.03", fontsize=9)
    add_legend(figure, entries)
    return figure


def plot_parameters(study: "Study", table: Rows) -> Figure:
    """Each parameter's bias, in units of the scatter between trials, and its coverage."""
    names = list(dict.fromkeys(row["parameter"] for row in table))
    figure, (bias, coverage) = grid(2, columns=2, width=4.4, height=0.9 + 0.28 * len(names))
    entries: list[tuple[Artist, str]] = []
    for number, label in enumerate(study.analyses):
        rows = table.where(analysis=label)
        heights = np.array([names.index(row["parameter"]) for row in rows]) + 0.5 * number / len(
            study.analyses
        )
        value, error = _columns(rows, "bias")
        scatter = np.where(error > 0, error, np.nan) * np.sqrt(len(study.trials))
        style: dict[str, Any] = {"fmt": "o", "markersize": 3, "color": _style(study, label)["color"]}
        bias.errorbar(value / scatter, heights, xerr=error / scatter, **style)
        value, error = _columns(rows, "coverage_90")
        entries.append((coverage.errorbar(value, heights, xerr=error, **style).lines[0], label))
    for axes, ideal in ((bias, 0), (coverage, 0.9)):
        axes.axvline(ideal, color="0.6", linewidth=1, zorder=0)
        axes.set(ylim=(len(names) - 0.3, -0.5), yticks=[])
    bias.set_yticks(range(len(names)), [_short(study, name) for name in names])
    bias.set(xlabel="bias / scatter between trials")
    bias.set_xscale("symlog", linthresh=1)
    reach = 1.2 * max(10, *np.abs(bias.get_xlim()))
    bias.set_xlim(-reach, reach)
    bias.xaxis.set_major_formatter("{x:g}")
    coverage.set(xlabel="coverage of the 90% interval", xlim=(-0.03, 1.03))
    add_legend(figure, entries)
    return figure


def plot_ranks(study: "Study") -> Figure:
    """The ranks of the truth under the first analysis. If uniform, 99% of bars end in the grey band."""
    table = study.uniformity().where(analysis=study.analyses[0])
    figure, panels = grid(len(table), columns=5, width=2.1, height=1.4)
    for axes, row in zip(panels, table, strict=True):
        edges = np.linspace(0, RANK_DRAWS + 1, row["bins"] + 1)
        axes.axhspan(*stats.binom.interval(0.99, len(study.trials), 1 / row["bins"]), color="0.9")
        counts = np.histogram(study.ranks(row["parameter"], row["analysis"]), edges)[0]
        axes.stairs(counts, edges, baseline=None, color=_COLOURS[0], linewidth=1.4)
        axes.set_title(f"{_short(study, row['parameter'])}\np = {row['p_value']:.2g}", fontsize=8)
        axes.set(xticks=[], ylim=(0, None))
    figure.supxlabel("rank of the true value among the posterior draws", fontsize=9)
    return figure


def _band(axes: Axes, x: np.ndarray, rows: Rows, key: str, study: "Study", linewidth: float = 1.8) -> Any:
    style, (value, error) = _style(study, rows[0]["method"]), _columns(rows, key)
    axes.fill_between(x, value - error, value + error, color=style["color"], alpha=0.2, linewidth=0)
    return axes.plot(x, value, linewidth=linewidth, **style)[0]


def _columns(rows: Rows, key: str) -> tuple[np.ndarray, np.ndarray]:
    values, errors = np.array([row[key] for row in rows]).reshape(-1, 2).T
    return values, errors


def _style(study: "Study", method: str) -> dict[str, Any]:
    return _YARDSTICKS.get(method) or {"color": _COLOURS[study.analyses.index(method) % len(_COLOURS)]}


def _short(study: "Study", name: str) -> str:
    return literal(name.removeprefix(f"{study.settings['name']}_"))
