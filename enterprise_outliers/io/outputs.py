"""The tables and summaries that a run leaves in its folder."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._files import atomic_write
from .._types import Table
from ..likelihoods.pta.events.candidates import FINDING, MARK_COLUMN, scan_among
from ..likelihoods.pta.noise.model_file import array_model_text, model_text
from ..sampling.array_tables import pair_table, pulsar_table
from ..sampling.hellings_downs import with_evidence
from ..sampling.parts import part_names
from ..sampling.result import Result
from ..sampling.storage.output_files import EVENTS_NAME, NOISE_MODEL_NAME, PAIRS_NAME, own_outputs
from .csv import write_csv


class _OutputLayout(NamedTuple):
    """How the outputs differ between kinds of data. The defaults are for a result of no stated kind."""

    #: What comes before `p_outlier` (by default every column). Scripts rely on these names and their order.
    leading_columns: tuple[str, ...] = ()
    #: The factor from the data's unit to that of the whitened columns, and the suffix that says so.
    unit_factor: float = 1.0
    unit_suffix: str = ""
    #: The entries of `Result.metadata` that `summary.json` repeats.
    metadata_keys: tuple[str, ...] = ()
    #: The columns of `epochs.csv`.
    epoch_columns: tuple[str, ...] = ("mjd", "backend", "n_toas", "offset_us", "p_outlier")


_PULSAR = _OutputLayout(("index", "mjd", "freq_mhz", "backend", "residual_us", "error_us"), 1e6, "_us")
#: By `metadata["kind"]`, which is all that a stored result says about its kind.
_LAYOUTS = {
    "pulsar": _PULSAR,
    "array": _PULSAR._replace(
        leading_columns=("pulsar", *_PULSAR.leading_columns), epoch_columns=("pulsar", *_PULSAR.epoch_columns)
    ),
    "lightcurve": _OutputLayout(
        ("index", "mjd", "survey", "value", "error"),
        metadata_keys=("unit", "flux_unit", "reference_mjd"),  # amplitudes and phases need these
        epoch_columns=("mjd", "survey", "n_points", "offset", "p_outlier"),
    ),
}


def write_outputs(
    result: Result, folder: str | os.PathLike[str], *, findings: Mapping[str, Any] | None = None
) -> None:
    """Write `outliers.csv`, `noise.json`, `summary.json` and, with epoch outliers, `epochs.csv`.

    Each entry of `findings` becomes an entry of `summary.json`. If "events" is a scan from `find_events`, it
    also gives `events.csv`, and the column `event` of `outliers.csv`. An array has `pulsar_pairs.csv` too.
    """
    folder = Path(folder)
    findings, table = with_evidence(result, findings), _table_of_result(result)
    if scan := scan_among(findings):
        findings[FINDING], table[MARK_COLUMN] = scan.summary(), scan.marks(result.mean_scale.size)
    summary = _summary(result, findings)
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(folder / "outliers.csv", table)
    if scan:
        write_csv(folder / EVENTS_NAME, scan.table())
    elif (folder / EVENTS_NAME).exists() and EVENTS_NAME in own_outputs(folder):
        (folder / EVENTS_NAME).unlink()
    if result.epochs is None:
        (folder / "epochs.csv").unlink(missing_ok=True)
    else:
        columns = _layout(result.metadata.get("kind")).epoch_columns
        write_csv(folder / "epochs.csv", {name: result.epochs[name] for name in columns})
    if terms := result.metadata.get("noise_terms"):
        atomic_write(folder / NOISE_MODEL_NAME, model_text(terms, result.metadata["name"], result.seed))
    if part_names(result.metadata):
        _write_array_files(result, folder)
    write_json(folder / "noise.json", result.noise_dict())
    write_json(folder / "summary.json", summary)  # last: whoever finds it finds the others too


def _write_array_files(result: Result, folder: Path) -> None:
    if pairs := pair_table(result):
        write_csv(folder / PAIRS_NAME, pairs)
    models = {name: own["metadata"].get("noise_terms") for name, own in result.metadata["pulsars"].items()}
    if all(models.values()):
        atomic_write(folder / NOISE_MODEL_NAME, array_model_text(models, result.seed))


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON in one step; what is not a finite number becomes null."""
    atomic_write(path, json.dumps(_strict(content), indent=2, allow_nan=False) + "\n")


def outlier_table(data: Table, kind: str | None, outlier_columns: Table) -> Table:
    """The columns of `outliers.csv`: the leading ones of the data, `outlier_columns`, and the rest."""
    return {name: data[name] for name in _layout(kind).leading_columns or data} | outlier_columns | data


def _layout(kind: str | None) -> _OutputLayout:
    return _LAYOUTS.get(kind or "", _OutputLayout())


def _table_of_result(result: Result) -> Table:
    kind, data = result.metadata.get("kind"), dict(result.data)
    columns: Table = {"p_outlier": result.outlier_probability}
    if result.model == "t":
        columns["mean_alpha"] = result.mean_scale
    if "white_residual" in data and "white_variance" in data:
        factor, suffix = _layout(kind).unit_factor, _layout(kind).unit_suffix
        columns[f"white_residual{suffix}"] = factor * data.pop("white_residual")
        columns[f"white_error{suffix}"] = factor * np.sqrt(data.pop("white_variance"))
    return outlier_table(data, kind, columns)


def _summary(result: Result, findings: Mapping[str, Any]) -> dict[str, Any]:
    summary = {
        "parameters": result.summary(),
        "converged": result.converged,
        "sweeps": result.sweeps,
        "chains": result.chains,
        "sampling_seconds": result.sampling_seconds,
        "seed": result.seed,
        "version": result.version,
        "name": result.metadata.get("name"),
        "model": result.model,
        "settings": result.settings,
        "warnings": result.warnings,
        "notes": result.metadata.get("notes", []),
    }
    repeated = _layout(result.metadata.get("kind")).metadata_keys
    summary |= {key: result.metadata[key] for key in repeated if key in result.metadata}
    if part_names(result.metadata):
        table = pulsar_table(result)
        names = table.pop("pulsar").tolist()
        summary["pulsars"] = {name: {key: table[key][row] for key in table} for row, name in enumerate(names)}
    if taken := summary.keys() & findings.keys():
        raise ValueError(
            f"summary.json has its own {', '.join(sorted(taken))}; give the finding another name."
        )
    return summary | dict(findings)


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
