"""The plots and table columns of a light curve."""

from dataclasses import replace

import numpy as np

from ..._types import FloatArray
from ...sampling.result import Result
from .base import WHITENING_EXPLAINED, DataView
from .elements import Axis, Curve, Panel, PointSet, TableColumn, full_axis
from .folding import fold


class LightCurveView(DataView):
    """The light curve with its fit, the same folded at the likeliest period, and the residuals."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self._in_magnitudes = result.metadata.get("unit") == "mag"
        if self._in_magnitudes:
            self._quantity, self._unit = "Magnitude", "mag"
        else:  # a likelihood that was built from bare arrays has no unit
            self._quantity = "Flux" if "unit" in result.metadata else "Value"
            self._unit = result.metadata.get("flux_unit") or "flux"
        if self._unit not in ("mag", "flux"):
            self._quantity += f" ({self._unit})"

    def points(self) -> PointSet:
        data, time = self.data, full_axis("MJD", self.data["mjd"])
        choices = {"Aligned": self._aligned_axis(*self._fitted_curves())} if "offset" in data else {}
        choices["As measured"] = self._brightness_axis(self._quantity, data["value"])
        panels = {"curve": Panel("Light curve and fit", time, choices, wide=True)}
        lines = "The grey line is the fit at each point"
        if "period_days" in self.result.samples:
            panels["folded"] = self._folded_panel()
            lines += ", and the black one the sinusoid"
            if band := self.result.metadata.get("reference_band"):
                lines += f" of {band}"
        if whitened := self.whitened_axes(self._unit):
            residuals = {name: replace(axis, inverted=self._in_magnitudes) for name, axis in whitened.items()}
            panels["time"] = Panel("Residuals from the fit", time, residuals)
        panels["score"] = self.score.panel(time)
        columns = [
            TableColumn("Index", data["index"], 0),
            self.score.column(),
            TableColumn("MJD", data["mjd"], 5),
            TableColumn("Survey", data["survey"]),
            TableColumn(self._quantity, data["value"]),
            TableColumn("Error", data["error"]),
            *self.sigma_columns(),
            *self.source_columns("file", Line="line", Row="row"),
        ]
        caption = f"{lines}. {WHITENING_EXPLAINED}"
        return PointSet("point", "survey", data["survey"], self.score, panels, columns, caption)

    def epochs(self) -> PointSet | None:
        if (visits := self.result.epochs) is None:
            return None
        label = f"Offset ({self._unit})"
        offsets = replace(full_axis(label, visits["offset"]), inverted=self._in_magnitudes)
        columns = [TableColumn("Points", visits["n_points"], 0), TableColumn(label, visits["offset"])]
        return self.epoch_points("visit", "survey", offsets, columns)

    def _brightness_axis(self, label: str, values: FloatArray, *curves: Curve) -> Axis:
        axis = self.robust_axis(label, values, self.data["error"])
        return replace(axis, inverted=self._in_magnitudes, curves=curves)

    def _aligned_axis(self, *curves: Curve) -> Axis:
        aligned = self.data["value"] - self.data.get("offset", 0.0)
        return self._brightness_axis(f"{self._quantity} \N{MINUS SIGN} survey's offset", aligned, *curves)

    def _fitted_curves(self) -> list[Curve]:
        data, curves = self.data, []
        if "fit" in data:
            order = np.argsort(data["mjd"])
            mjd, fit = data["mjd"][order], (data["fit"] - data["offset"])[order]
            # The fit is known only at the points, so its line breaks at long gaps between them.
            gaps = 1 + np.flatnonzero(np.diff(mjd) > 4 * np.ptp(mjd) / min(mjd.size, 300))
            curves.append(
                Curve("Fit", np.insert(mjd, gaps, np.nan), np.insert(fit, gaps, np.nan), faint=True)
            )
        if (sinusoid := self.result.tables.get("curve")) is not None:
            curves.append(Curve("Sinusoid", sinusoid["mjd"], sinusoid["sinusoid"]))
        return curves

    def _folded_panel(self) -> Panel:
        folded, turn = fold(self.result), np.linspace(0, 1, 101)
        wave = Curve("Sinusoid", turn, folded.signal(turn))
        title = f"Folded at {folded.period:.5g} days"
        if folded.probability < 0.9:
            title += f", the likeliest period ({folded.probability:.0%} of the posterior)"
        phase = Axis("Phase (turns)", folded.phases, (0.0, 1.0))
        return Panel(title, phase, {"Aligned": self._aligned_axis(wave)}, wide=True)
