"""What the views of all kinds of data have in common."""

import os
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._types import FloatArray
from ...sampling.result import Result
from .elements import Axis, Panel, PointSet, Score, TableColumn, full_axis, robust_limits

SIGMA = "\N{GREEK SMALL LETTER SIGMA}"
ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
WHITENING_EXPLAINED = (
    "Whitened residuals are what is left once the fitted signal and correlated noise are subtracted; "
    f"{SIGMA} is the fitted white noise."
)


class DataView(ABC):
    """Chooses the plots of a result's data, and the table columns that identify a datum."""

    #: The panels that `plot_residuals` draws, where they exist.
    residual_panels: tuple[str, ...] = ("time",)
    #: The packages whose versions the report lists.
    libraries: tuple[str, ...] = ("numpy", "scipy", "numba")
    #: Entries of the metadata that the report leaves out of its list of settings.
    hidden_metadata: tuple[str, ...] = (
        "kind",
        "name",
        "inputs",
        "notes",
        "warnings",
        "vectors",
        "local_parameters",
    )

    def __init__(self, result: Result) -> None:
        self.result, self.data = result, result.data
        self.has_residuals = "white_residual" in self.data
        #: The whitened residuals in units of the fitted white noise, or NaN if the likelihood gives none.
        self.sigmas = np.full(result.mean_scale.size, np.nan)
        if self.has_residuals:
            self.sigmas = self.data["white_residual"] / np.sqrt(self.data["white_variance"])
        self.score = self._score()

    @abstractmethod
    def points(self) -> PointSet:
        """One point for each row of `result.data`."""

    def epochs(self) -> PointSet | None:
        """One point for each row of `result.epochs`, if the run looked for outlying epochs."""
        return None

    def epoch_points(self, noun: str, group: str, offsets: Axis, columns: list[TableColumn]) -> PointSet:
        """The rows of `result.epochs`. `group` names the column that colours them."""
        epochs = self.result.tables["epochs"]
        score, time = Score("Probability", epochs["p_outlier"]), full_axis("MJD", epochs["mjd"])
        panels = {
            "time": Panel(f"Offset of each {noun}", time, {"Offset": offsets}),
            "score": score.panel(time),
        }
        first_columns = [
            TableColumn(noun.capitalize(), np.arange(score.values.size), 0),
            score.column(),
            TableColumn("MJD", epochs["mjd"], 5),
            TableColumn(group.capitalize(), epochs[group]),
        ]
        return PointSet(noun, group, epochs[group], score, panels, first_columns + columns)

    def robust_axis(self, label: str, values: FloatArray, errors: FloatArray | None = None) -> Axis:
        return Axis(label, values, robust_limits(values, self.score), errors)

    def whitened_axes(
        self, unit: str, *, scale: float = 1.0, mask: FloatArray | float = 1.0
    ) -> dict[str, Axis]:
        """The whitened residuals in `unit`, and in sigma. `mask` is 1 for the data to show, else NaN."""
        if not self.has_residuals:
            return {}
        values, errors = (
            mask * scale * self.data["white_residual"],
            scale * np.sqrt(self.data["white_variance"]),
        )
        return {
            "Whitened": self.robust_axis(f"Whitened residual ({unit})", values, errors),
            f"In {SIGMA}": self.robust_axis(f"Whitened residual ({SIGMA})", mask * self.sigmas),
        }

    def sigma_columns(self) -> list[TableColumn]:
        return [TableColumn(f"Off by ({SIGMA})", self.sigmas, 1)] if self.has_residuals else []

    def source_columns(self, file: str, **numbers: str) -> list[TableColumn]:
        """Where each datum stands in the input, from those of the named data columns that exist."""
        data = self.data
        columns = [TableColumn("File", _without_folder(data[file]))] if file in data else []
        return columns + [
            TableColumn(label, data[name], 0) for label, name in numbers.items() if name in data
        ]

    def _score(self) -> Score:
        """The outlier probability, or what stands in for it under the laws that have none."""
        if self.result._finds_outliers:
            return Score("Probability", self.result.outlier_probability, tie_break=self.sigmas)
        if self.result._has_probability:
            reason = "No outlier model was fitted, so there are no probabilities"
            return Score(f"Distance ({SIGMA})", np.abs(self.sigmas), 4.0, (0.0, 10.0, 0.1), reason)
        reason = "Under this model every datum has a variance scale, and none has an outlier probability"
        return Score(f"Mean {ALPHA}", self.result.mean_scale, 5.0, (1.0, 30.0, 0.1), reason)


def _without_folder(paths: NDArray[Any]) -> NDArray[Any]:
    """The paths without their common folder, which means nothing to whoever is sent the page."""
    names, which = np.unique(paths, return_inverse=True)
    start = os.path.commonprefix(names.tolist()).rfind(os.sep) + 1  # noqa: RUF071 (cut at a separator)
    return np.array([name[start:] for name in names.tolist()])[which]
