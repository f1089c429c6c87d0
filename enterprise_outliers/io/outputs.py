"""The tables and summaries that a run leaves in its folder."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._files import atomic_write
from .._types import Table
from ..sampling.result import Result
from .csv import write_csv

#: What comes before `p_outlier`, by kind of data. Scripts rely on these names and their order.
_LEADING_COLUMNS = {
    "pulsar": ("index", "mjd", "freq_mhz", "backend", "residual_us", "error_us"),
    "lightcurve": ("index", "mjd", "survey", "value", "error"),
}
_EPOCH_COLUMNS = ("mjd", "backend", "n_toas", "offset_us", "p_outlier")


def write_outputs(
    result: Result, folder: str | os.PathLike[str], *, findings: Mapping[str, Any] | None = None
) -> None:
    """Write `outliers.csv`, `noise.json`, `summary.json` and, with epoch outliers, `epochs.csv`.

    Each entry of `findings` becomes an entry of `summary.json`.
    """
    folder = Path(folder)
    summary = _summary(result, findings or {})
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(folder / "outliers.csv", _outlier_table(result))
    if result.epochs is None:
        (folder / "epochs.csv").unlink(missing_ok=True)
    else:
        write_csv(folder / "epochs.csv", {name: result.epochs[name] for name in _EPOCH_COLUMNS})
    write_json(folder / "noise.json", result.noise_dict())
    write_json(folder / "summary.json", summary)  # last: whoever finds it finds the others too


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON in one step; what is not a finite number becomes null."""
    atomic_write(path, json.dumps(_strict(content), indent=2, allow_nan=False) + "\n")


def with_verdict(data: Table, kind: str, verdict: Table) -> Table:
    """The columns of `outliers.csv`: the leading ones of the data, the verdict, and the rest."""
    return {name: data[name] for name in _LEADING_COLUMNS.get(kind, tuple(data))} | verdict | data


def _outlier_table(result: Result) -> Table:
    kind = result.metadata.get("kind", "")
    data = dict(result.data)
    white: Table = {}
    if "white_residual" in data and "white_variance" in data:
        scale, suffix = (1e6, "_us") if kind == "pulsar" else (1.0, "")
        white[f"white_residual{suffix}"] = scale * data.pop("white_residual")
        white[f"white_error{suffix}"] = scale * np.sqrt(data.pop("white_variance"))
    found: Table = {"p_outlier": result.outlier_probability}
    if result.model == "t":
        found["mean_alpha"] = result.mean_scale
    return with_verdict(data, kind, found | white)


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
    if result.metadata.get("kind") == "lightcurve":
        # Amplitudes and phases mean nothing without these.
        summary |= {
            key: result.metadata[key]
            for key in ("unit", "flux_unit", "reference_mjd")
            if key in result.metadata
        }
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
