"""The plots and table columns of a pulsar's TOAs and epochs."""

import numpy as np

from ..._types import BoolArray
from .base import SIGMA, WHITENING_EXPLAINED, DataView
from .elements import Axis, Panel, PointSet, TableColumn, full_axis


class PulsarView(DataView):
    """Residuals against time and radio frequency. Wideband DM measurements get a panel of their own."""

    residual_panels = ("time", "dm", "sigma", "frequency")
    libraries = (*DataView.libraries, "enterprise-pulsar", "pint-pulsar")
    hidden_metadata = (*DataView.hidden_metadata, "tim_paths", "tim_files")

    def points(self) -> PointSet:
        data = self.data
        is_dm = data["kind"] == "dm" if "kind" in data else np.zeros(self.score.values.size, dtype=bool)
        noun = "measurement" if is_dm.any() else "TOA"
        panels, columns = self._panels(is_dm), self._columns(is_dm)
        return PointSet(noun, "backend", data["backend"], self.score, panels, columns, WHITENING_EXPLAINED)

    def epochs(self) -> PointSet | None:
        if (epochs := self.result.epochs) is None:
            return None
        offsets = full_axis("Offset (µs)", epochs["offset_us"])
        columns = [TableColumn("TOAs", epochs["n_toas"], 0), TableColumn(offsets.label, offsets.values, 3)]
        if "epoch_members" in self.result.tables and "observation" in self.data:
            members = self.result.tables["epoch_members"]
            first_rows = members["row"][np.unique(members["epoch"], return_index=True)[1]]
            columns.append(TableColumn("Observation", self.data["observation"][first_rows]))
        return self.epoch_points("epoch", "backend", offsets, columns)

    def _panels(self, is_dm: BoolArray) -> dict[str, Panel]:
        time, toas = full_axis("MJD", self.data["mjd"]), self._residual_axes(~is_dm)
        panels = {"time": Panel("Residuals against time", time, toas, wide=True)}
        if is_dm.any():
            title = "DM measurements, as delays at 1400 MHz"
            panels["dm"] = Panel(title, time, self._residual_axes(is_dm), wide=True)
        # Where errors differ widely, the worst outliers can be among the smallest residuals.
        if self.has_residuals:
            distances = {"Sigma": self.robust_axis(f"Whitened residual ({SIGMA})", self.sigmas)}
            panels["sigma"] = Panel(f"Distance from the fit, in {SIGMA}", time, distances, wide=True)
        # Barycentred TOAs are listed at infinite frequency, and cannot be placed on that axis.
        frequency = full_axis("Radio frequency (MHz)", self.data["freq_mhz"])
        return panels | {
            "frequency": Panel("Residuals by frequency", frequency, toas),
            "score": self.score.panel(time),
        }

    def _residual_axes(self, shown: BoolArray) -> dict[str, Axis]:
        mask = np.where(shown, 1.0, np.nan)
        as_timed = self.robust_axis("Residual (µs)", mask * self.data["residual_us"], self.data["error_us"])
        return {"As timed": as_timed} | self.whitened_axes("µs", scale=1e6, mask=mask)

    def _columns(self, is_dm: BoolArray) -> list[TableColumn]:
        data = self.data
        return [
            TableColumn("Index", data["index"], 0),
            self.score.column(),
            *([TableColumn("Kind", np.where(is_dm, "DM", "TOA"))] if is_dm.any() else []),
            TableColumn("MJD", data["mjd"], 5),
            TableColumn("MHz", data["freq_mhz"], 1),
            TableColumn("Backend", data["backend"]),
            TableColumn("Residual (µs)", data["residual_us"], 3),
            TableColumn("Error (µs)", data["error_us"], 3),
            *self.sigma_columns(),
            *([TableColumn("Observation", data["observation"])] if "observation" in data else []),
            *self.source_columns("tim_file", Line="tim_line"),
            *([TableColumn("Flags", data["flags"], bulky=True)] if "flags" in data else []),
        ]
