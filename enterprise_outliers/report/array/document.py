"""The page of an array's run."""

import base64
import io
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..._types import Table
from ...sampling.array_tables import pulsar_table
from ...sampling.convergence import criteria
from ...sampling.hellings_downs import with_evidence
from ...sampling.result import CLEAR, SUSPECT, Result
from ..facts import facts_of
from ..marginals import rounded
from ..page import TEMPLATES, render_page
from ..plots import array as plots
from .sentences import statements, warnings_of

_MOST_SUSPECTS = 500
_SUSPECT_COLUMNS = "pulsar", "index", "mjd", "freq_mhz", "backend", "residual_us", "error_us"
_HIDDEN_METADATA = (
    *("kind", "name", "notes", "warnings", "inputs", "constants", "vectors"),
    *("common", "common_parameters", "statistics", "pulsars"),
)


class Picture(NamedTuple):
    title: str
    caption: str
    source: str

    @classmethod
    def of(cls, title: str, caption: str, figure: Figure) -> "Picture":
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=200, metadata={"Software": None})
        return cls(title, caption, f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}")


def array_page(result: Result, other: Result | None, findings: Mapping[str, Any]) -> str:
    """`other` is a run of the same array, whose common process is drawn beside this one's."""
    findings = with_evidence(result, findings)
    likely = np.flatnonzero(result.outlier_probability > SUSPECT)
    listed = likely[np.argsort(-result.outlier_probability[likely], kind="stable")[:_MOST_SUSPECTS]]
    suspects = {name: result.data[name][listed] for name in _SUSPECT_COLUMNS}
    parameters, common = _parameter_rows(result), result.metadata["common_parameters"]
    return render_page(
        TEMPLATES / "array.html",
        title=f"Search of {result.metadata['name']}",
        styles=["report.css"],
        result=result,
        statements=statements(result, findings),
        warnings=[*warnings_of(findings), *result.warnings],
        pictures=_pictures(result, other),
        dates=Picture.of("", "", plots.plot_outlier_dates(result)) if likely.size else None,
        common=[parameters.pop(name) for name in common],
        parameters=list(parameters.values()),
        pulsars=_rows(pulsar_table(result)),
        suspects=_rows(suspects | {"p_outlier": result.outlier_probability[listed]}),
        suspect_count=likely.size,
        limits={"outlier": CLEAR, "suspect": SUSPECT},
        criteria=[criterion for criterion in criteria(result._record) if criterion.chosen.any()],
        **facts_of(result, _HIDDEN_METADATA, ["enterprise-pulsar"], {}),
    )


def _pictures(result: Result, other: Result | None) -> list[Picture]:
    runs, common, pictures = [result, *([other] if other else [])], result.metadata["common"], list[Picture]()
    if result.sweeps < 8:
        return pictures
    if any(map(plots.has_amplitude, common)):
        has_contours = plots.has_indices(*runs)
        caption = "The contours hold 68% and 95% of the posterior." if has_contours else "Its posterior."
        pictures.append(Picture.of("Amplitude", caption, plots.plot_amplitude(*runs)))
    if any(map(plots.has_spectrum, common)):
        caption = "The median, and the ranges that hold 68% and 90% of the posterior."
        pictures.append(Picture.of("Spectrum", caption, plots.plot_spectrum(*runs)))
    if "pairs" in result.tables:
        caption = (
            "In units of the common process's power, so nothing is fitted to the curve. The errors are those "
            "of pulsars that are not correlated, and are too small if the signal is loud."
        )
        pictures.append(Picture.of("Correlations", caption, plots.plot_correlations(result)))
        caption = "Each pair's term is split between its two pulsars. The table below has them all."
        pictures.append(Picture.of("Each pulsar's part", caption, plots.plot_pulsar_parts(result)))
    return pictures


def _parameter_rows(result: Result) -> dict[str, dict[str, Any]]:
    rows, names = {}, result._record.names
    summary = result.summary()
    for chosen, _, rhat_limit, ess_needed in criteria(result._record):
        for name in (
            name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen and name in summary
        ):
            row = summary[name]
            checks = {"ess_ok": row["ess"] >= ess_needed, "rhat_ok": row["rhat"] < rhat_limit}
            rows[name] = {**row, "name": name, "text": rounded(row), **checks}
    return rows


def _rows(table: Table) -> list[dict[str, Any]]:
    columns = [column.tolist() for column in table.values()]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
