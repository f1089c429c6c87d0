"""enterprise's feather format, read and written without importing PINT."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import feather

from enterprise_outliers._types import FloatArray
from enterprise_outliers.errors import InputError
from enterprise_outliers.io.pulsar import Pulsar, TextArray

NUMBERS = ("toas", "stoas", "toaerrs", "residuals", "freqs")
WAY_OUT = "Give a file written by enterprise's Pulsar.to_feather, or a par file and its tim files."


def read_feather(path: Path) -> Pulsar:
    try:
        return from_arrow(feather.read_table(path, memory_map=False, use_threads=False))
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a whole pulsar feather file ({error}). {WAY_OUT}") from error


def from_arrow(table: pa.Table) -> Pulsar:
    header = json.loads((table.schema.metadata or {})[b"json"])
    n_toas = table.num_rows
    names = table.column_names

    def numbers(name: str) -> FloatArray:
        return np.array(table[name].to_numpy(), dtype=np.float64)

    def text(name: str) -> TextArray:
        if name not in names:
            return np.full(n_toas, "")
        return table[name].cast(pa.string()).fill_null("").to_numpy().astype(str)

    def matrix(prefix: str, width: int) -> FloatArray:
        values = np.full((n_toas, width), np.nan)
        for column in range(width):
            if f"{prefix}_{column}" in names:
                values[:, column] = numbers(f"{prefix}_{column}")
        return values

    return Pulsar(
        name=header["name"],
        **{name: numbers(name) for name in NUMBERS},
        Mmat=matrix("Mmat", sum(name.startswith("Mmat_") for name in names)),
        backend_flags=text("backend_flags"),
        telescope=text("telescope"),
        flags={name.removeprefix("flags_"): text(name) for name in names if name.startswith("flags_")},
        pos=np.array(header["pos"], dtype=float),
        pos_t=matrix("pos_t", 3),
        sunssb=matrix("sunssb", 6),
        planetssb=np.stack([matrix(f"planetssb_{planet}", 6) for planet in range(9)], axis=1),
        theta=header["theta"],
        phi=header["phi"],
        pdist=tuple(header["pdist"]),
        dm=header.get("dm"),
        dmx=header.get("dmx"),
        fitpars=header.get("fitpars") or [],
        setpars=header.get("setpars") or [],
        noisedict=header.get("noisedict") or {},
        spin_period=header.get("spin_period"),
    )


def write_feather(pulsar: Any, path: str | os.PathLike[str]) -> None:
    """Write a pulsar so that enterprise reads it too. The file appears whole or not at all."""
    columns = {name: getattr(pulsar, name) for name in (*NUMBERS, "backend_flags", "telescope")}
    for name in ("Mmat", "sunssb", "pos_t", "planetssb"):
        values = getattr(pulsar, name)
        for index in np.ndindex(values.shape[1:]):
            columns["_".join([name, *map(str, index)])] = values[(slice(None), *index)]
    columns |= {f"flags_{name}": values for name, values in pulsar.flags.items()}
    keys = (
        "name",
        "dm",
        "dmx",
        "pdist",
        "pos",
        "phi",
        "theta",
        "fitpars",
        "setpars",
        "noisedict",
        "spin_period",
    )
    header = {key: getattr(pulsar, key, None) for key in keys} | {"_pdist": pulsar.pdist}
    table = pa.table(columns, metadata={"json": json.dumps(header, default=lambda value: value.tolist())})
    draft = Path(f"{path}.{uuid.uuid4().hex}.tmp")
    try:
        feather.write_feather(table, draft, compression="zstd", compression_level=9)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
