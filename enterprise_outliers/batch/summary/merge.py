"""The files at the top of a batch's folder. Objects are read one at a time, so that any number will do."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..._text import decoded, listing
from ...io.csv import write_rows
from ...io.outputs import write_json
from ..result import COLUMNS, BatchResult
from .counts import OutlierCounts
from .index import IndexPage

log = logging.getLogger(__name__)

_COUNTS = ("n_objects", "n_data", "n_outliers", "rate")
_DATE_COLUMNS = (
    "telescope",
    "date",
    "mjd",
    *_COUNTS,
    "n_pulsars_with_outliers",
    "pulsars_with_outliers",
    "chance",
)


def write_merged(result: BatchResult) -> None:
    out, counts, index = result.folder, OutlierCounts(), IndexPage()
    pulsars: dict[str, list[dict[str, Any]]] = defaultdict(list)
    absent: list[dict[str, Any]] = []

    def rows() -> Iterator[dict[str, Any]]:
        for obj, row, found in result._entries():
            row |= {column: decoded(row[column]) for column in ("name", "inputs")}
            counts.add(found, in_array=obj.data_kind.forms_array)
            index.add(row)
            if obj.data_kind.forms_array:
                (pulsars[found["object"]] if found else absent).append(row)
            yield row

    write_rows(out / "summary.csv", COLUMNS, rows())
    write_rows(out / "backends.csv", ("telescope", "backend", *_COUNTS), counts.backend_rows())
    write_rows(out / "dates.csv", _DATE_COLUMNS, counts.date_rows())
    result.shared_dates = sorted(counts.date_rows(shared_only=True), key=lambda row: row["chance"])
    cautions = _write_noise(result, pulsars, absent)
    for caution in cautions:
        log.warning("%s", caution)
    index.write(out, counts, result.shared_dates, cautions)


def _write_noise(
    result: BatchResult, pulsars: dict[str, list[dict[str, Any]]], absent: list[dict[str, Any]]
) -> list[str]:
    """Write the noise dictionary of all pulsars, and return what its user must know."""
    noise, cautions, unconverged = dict[str, Any](), [], []
    for pulsar, rows in pulsars.items():
        if len(rows) > 1:
            cautions.append(
                f"noise.json leaves out {pulsar}: {_names(rows)} are all that pulsar. Exclude all but one."
            )
            continue
        own = json.loads((result.folder / rows[0]["folder"] / "noise.json").read_bytes())
        # The solar wind's n_earth has no pulsar in its name, but each pulsar has fitted its own.
        noise |= {f"{pulsar}_{name}" if name == "n_earth" else name: value for name, value in own.items()}
        unconverged += [row for row in rows if not row["converged"]]
    if not pulsars:
        (result.folder / "noise.json").unlink(missing_ok=True)
        return []
    write_json(result.folder / "noise.json", dict(sorted(noise.items())))
    if absent:
        cautions.append(f"noise.json lacks what failed: {_names(absent)}.")
    if unconverged:
        cautions.append(f"noise.json has values from chains that did not converge: {_names(unconverged)}.")
    return cautions


def _names(rows: list[dict[str, Any]]) -> str:
    return listing((row["name"] for row in rows), 10)
