"""The view of each kind of data: its plots, and the columns that name a point."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import FloatArray, Table
from ..sampling.result import Result
from .folding import fold
from .view import Axis, Column, Curve, Panel, Score, View, full_limits, robust_limits

SIGMA = "\N{GREEK SMALL LETTER SIGMA}"
ALPHA = "\N{GREEK SMALL LETTER ALPHA}"


def data_view(result: Result) -> View:
    """One point for each row of `result.data`."""
    views = {"pulsar": _pulsar_view, "lightcurve": _light_curve_view}
    return views.get(result.metadata.get("kind", ""), _plain_view)(result, _score(result))


def epoch_view(result: Result) -> View:
    """One point for each row of `result.epochs`."""
    epochs = result.tables["epochs"]
    score, time = Score("Probability", epochs["p_outlier"]), _whole("MJD", epochs["mjd"])
    offsets = _whole("Offset (µs)", epochs["offset_us"])
    panels = {
        "time": Panel("Offset of each epoch", time, {"Offset": offsets}),
        "score": _score_panel(time, score),
    }
    columns = [
        Column("Epoch", np.arange(score.values.size), 0),
        Column(score.label, score.values, 3),
        Column("MJD", epochs["mjd"], 5),
        Column("Backend", epochs["backend"]),
        Column("TOAs", epochs["n_toas"], 0),
        Column("Offset (µs)", epochs["offset_us"], 3),
    ]
    if "epoch_members" in result.tables and "observation" in result.data:
        members = result.tables["epoch_members"]
        first_rows = members["row"][np.unique(members["epoch"], return_index=True)[1]]
        columns.append(Column("Observation", result.data["observation"][first_rows]))
    return View("epoch", "backend", epochs["backend"], score, panels, columns)


def _pulsar_view(result: Result, score: Score) -> View:
    data = result.data
    is_dm = data["kind"] == "dm" if "kind" in data else np.zeros(score.values.size, dtype=bool)
    time = _whole("MJD", data["mjd"])
    # Barycentred TOAs are listed at infinite frequency, and cannot be placed on that axis.
    frequency = _whole("Radio frequency (MHz)", data["freq_mhz"])

    def residuals(shown: NDArray[np.bool_], unit: str) -> dict[str, Axis]:
        only = np.where(shown, 1.0, np.nan)
        axes = {
            "As timed": _robust(f"Residual ({unit})", only * data["residual_us"], score, data["error_us"])
        }
        return axes | _whitened(data, score, unit, scale=1e6, only=only)

    toas = residuals(~is_dm, "µs")
    panels = {"time": Panel("Residuals against time", time, toas, wide=True)}
    if is_dm.any():
        title = "DM measurements, as delays at 1400 MHz"
        panels["dm"] = Panel(title, time, residuals(is_dm, "µs"), wide=True)
    # Where errors differ widely, the worst outliers can be among the smallest residuals.
    if "white_residual" in data:
        distances = {"Sigma": _robust(f"Whitened residual ({SIGMA})", _sigmas(data), score)}
        panels["sigma"] = Panel(f"Distance from the fit, in {SIGMA}", time, distances, wide=True)
    panels["frequency"] = Panel("Residuals by frequency", frequency, toas)
    panels["score"] = _score_panel(time, score)
    noun = "measurement" if is_dm.any() else "TOA"
    columns = [
        Column("Index", data["index"], 0),
        Column(score.label, score.values, 3),
        *([Column("Kind", np.where(is_dm, "DM", "TOA"))] if is_dm.any() else []),
        Column("MJD", data["mjd"], 5),
        Column("MHz", data["freq_mhz"], 1),
        Column("Backend", data["backend"]),
        Column("Residual (µs)", data["residual_us"], 3),
        Column("Error (µs)", data["error_us"], 3),
        *_sigma_column(data),
        *([Column("Observation", data["observation"])] if "observation" in data else []),
        *_place_columns(data, "tim_file", Line="tim_line"),
        *([Column("Flags", data["flags"], bulky=True)] if "flags" in data else []),
    ]
    return View(noun, "backend", data["backend"], score, panels, columns)


def _light_curve_view(result: Result, score: Score) -> View:
    data, in_magnitudes = result.data, result.metadata.get("unit") == "mag"
    quantity, unit = (
        ("Magnitude", "mag") if in_magnitudes else ("Flux", result.metadata.get("flux_unit") or "flux")
    )
    quantity = quantity if "unit" in result.metadata else "Value"  # a likelihood built from bare arrays
    quantity += "" if unit in ("mag", "flux") else f" ({unit})"
    time = _whole("MJD", data["mjd"])

    def brightness(label: str, values: FloatArray, *curves: Curve) -> Axis:
        return replace(_robust(label, values, score, data["error"]), inverted=in_magnitudes, curves=curves)

    curves = []
    if "fit" in data and "offset" in data:
        curves.append(_fit_curve(data))
    if "curve" in result.tables:
        curves.append(Curve("Sinusoid", result.tables["curve"]["mjd"], result.tables["curve"]["sinusoid"]))
    label, aligned = f"{quantity} \N{MINUS SIGN} survey's offset", data["value"] - data.get("offset", 0.0)
    choices = {"Aligned": brightness(label, aligned, *curves)} if "offset" in data else {}
    choices["As measured"] = brightness(quantity, data["value"])
    panels = {"curve": Panel("Light curve and fit", time, choices, wide=True)}
    if "period_days" in result.samples:
        folded, turn = fold(result), np.linspace(0, 1, 101)
        wave = Curve("Sinusoid", turn, folded.amplitude * np.sin(2 * np.pi * turn))
        title = f"Folded at {folded.period:.5g} days"
        if folded.share < 0.9:
            title += f", the likeliest period ({folded.share:.0%} of the posterior)"
        phase = Axis("Phase (turns)", folded.phases, (0.0, 1.0))
        panels["folded"] = Panel(title, phase, {"Aligned": brightness(label, aligned, wave)}, wide=True)
    if whitened := _whitened(data, score, unit):
        residuals = {name: replace(axis, inverted=in_magnitudes) for name, axis in whitened.items()}
        panels["time"] = Panel("Residuals from the fit", time, residuals)
    panels["score"] = _score_panel(time, score)
    columns = [
        Column("Index", data["index"], 0),
        Column(score.label, score.values, 3),
        Column("MJD", data["mjd"], 5),
        Column("Survey", data["survey"]),
        Column(quantity, data["value"]),
        Column("Error", data["error"]),
        *_sigma_column(data),
        *_place_columns(data, "file", Line="line", Row="row"),
    ]
    return View("point", "survey", data["survey"], score, panels, columns)


def _fit_curve(data: Table) -> Curve:
    """The fit is known only at the points, so its line breaks at long gaps between them."""
    order = np.argsort(data["mjd"])
    mjd, fit = data["mjd"][order], (data["fit"] - data["offset"])[order]
    steps = np.diff(mjd)
    gaps = 1 + np.flatnonzero(steps > 4 * np.ptp(mjd) / min(mjd.size, 300))
    return Curve("Fit", np.insert(mjd, gaps, np.nan), np.insert(fit, gaps, np.nan), faint=True)


def _plain_view(result: Result, score: Score) -> View:
    data, rows = result.data, np.arange(score.values.size, dtype=float)
    own = {name: data[name] for name in data if name not in ("index", "white_residual", "white_variance")}
    index = _whole("Index", rows)
    panels = {}
    if whitened := _whitened(data, score, "units of the data"):
        panels["time"] = Panel("Residuals from the fit", index, whitened)
    panels["score"] = _score_panel(index, score)
    columns = [Column("Index", rows, 0), Column(score.label, score.values, 3), *_sigma_column(data)]
    columns += [Column(name, values) for name, values in own.items() if values.ndim == 1]
    return View("point", "set", np.full(rows.size, "Data"), score, panels, columns)


def _score(result: Result) -> Score:
    """The probability, or what stands in for it under the models that have none."""
    if result.model == "t":
        return Score(f"Mean {ALPHA}", result.mean_scale, 5.0, (1.0, 30.0, 0.1), is_probability=False)
    if result.model == "none":
        distance = np.abs(_sigmas(result.data))
        return Score(f"Distance ({SIGMA})", distance, 4.0, (0.0, 10.0, 0.1), is_probability=False)
    return Score("Probability", result.outlier_probability, tie_break=_sigmas(result.data))


def _score_panel(x: Axis, score: Score) -> Panel:
    if score.is_probability:
        return Panel(
            "Outlier probabilities", x, {score.label: Axis(score.label, score.values, (-0.04, 1.04))}
        )
    limits = full_limits(np.append(np.minimum(score.values, 2 * score.slider[1]), [0, score.threshold]))
    return Panel(score.label, x, {score.label: Axis(score.label, score.values, limits)})


def _whole(label: str, values: FloatArray) -> Axis:
    return Axis(label, values, full_limits(values))


def _robust(label: str, values: FloatArray, score: Score, errors: FloatArray | None = None) -> Axis:
    return Axis(label, values, robust_limits(values, score), errors)


def _whitened(
    data: Table, score: Score, unit: str, *, scale: float = 1.0, only: FloatArray | float = 1.0
) -> dict[str, Axis]:
    if "white_residual" not in data:
        return {}
    values, errors = only * scale * data["white_residual"], scale * np.sqrt(data["white_variance"])
    return {
        "Whitened": _robust(f"Whitened residual ({unit})", values, score, errors),
        f"In {SIGMA}": _robust(f"Whitened residual ({SIGMA})", only * _sigmas(data), score),
    }


def _sigmas(data: Table) -> FloatArray:
    if "white_residual" not in data:
        return np.full(len(next(iter(data.values()))), np.nan)
    return data["white_residual"] / np.sqrt(data["white_variance"])


def _sigma_column(data: Table) -> list[Column]:
    return [Column(f"Off by ({SIGMA})", _sigmas(data), 1)] if "white_residual" in data else []


def _place_columns(data: Table, file: str, **numbers: str) -> list[Column]:
    """Where each datum stands in the input, as far as that is known."""
    columns = [Column("File", _without_folder(data[file]))] if file in data else []
    return columns + [Column(label, data[name], 0) for label, name in numbers.items() if name in data]


def _without_folder(paths: NDArray[Any]) -> NDArray[Any]:
    """The paths without the folder that they share, which means nothing to whoever is sent the page."""
    names, which = np.unique(paths, return_inverse=True)
    start = os.path.commonprefix(names.tolist()).rfind(os.sep) + 1  # noqa: RUF071 (cut at a separator)
    return np.array([name[start:] for name in names.tolist()])[which]
