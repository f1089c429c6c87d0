"""enterprise's feather format, read and written without importing PINT."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import feather

from .._files import atomic_write
from .._types import FloatArray
from ..errors import InputError
from .pulsar import Pulsar, TextArray, as_pulsar
from .timing_text import check_file

MAX_BYTES = 4_000_000_000
MAGIC = b"ARROW1"

_NUMBERS = ("toas", "stoas", "toaerrs", "residuals", "freqs")
_HEADER = ("name", "dm", "dmx", "pdist", "_pdist", "pos", "phi", "theta", "fitpars", "setpars", "spin_period")
_WAY_OUT = "Give a file written by enterprise's Pulsar.to_feather, or a par file and its tim files."


def read_feather(path: str | os.PathLike[str]) -> Pulsar:
    check_file(Path(path), max_bytes=MAX_BYTES)
    return pulsar_from_bytes(Path(path).read_bytes(), Path(path))


def write_feather(pulsar: Any, path: str | os.PathLike[str], *, compression_level: int = 3) -> None:
    """Write a pulsar, ours or enterprise's, so that both read it. The file appears whole or not at all."""
    atomic_write(
        Path(path), feather_bytes(as_pulsar(pulsar), compression_level=compression_level), shared=True
    )


def pulsar_from_bytes(content: bytes, path: Path) -> Pulsar:
    if not content.startswith(MAGIC):
        kind = "a Git LFS pointer; run `git lfs pull`" if b"git-lfs" in content[:60] else "not a feather file"
        raise InputError(f"{path} is {kind if content else 'empty'}. {_WAY_OUT}")
    if not content.endswith(MAGIC):
        raise InputError(f"{path} is truncated: it stops after {len(content):,} bytes. Copy it again.")
    try:
        table = feather.read_table(pa.BufferReader(content), use_threads=False)
        table.validate(full=True)
        missing = [name for name in (*_NUMBERS, "Mmat_0") if name not in table.column_names]
        if not missing and b"json" in (table.schema.metadata or {}):
            return _from_arrow(table)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Copy or write it again."
        ) from error
    lacking = f"column {', '.join(missing)}" if missing else "description of the pulsar"
    raise InputError(f"{path} is a feather file, but not of a pulsar: it has no {lacking}. {_WAY_OUT}")


def _from_arrow(table: pa.Table) -> Pulsar:
    header = json.loads(table.schema.metadata[b"json"])
    names = dict.fromkeys(table.column_names)

    def numbers(name: str) -> FloatArray:
        return np.array(table[name].to_numpy(), dtype=np.float64)

    def text(name: str) -> TextArray:
        if name not in names:
            return np.full(table.num_rows, "")
        coded = table[name].cast(pa.string()).fill_null("").combine_chunks().dictionary_encode()
        return np.array(coded.dictionary.to_pylist(), dtype=str)[coded.indices.to_numpy()]

    def matrix(prefix: str, width: int) -> FloatArray:
        values = np.full((width, table.num_rows), np.nan)
        for column in range(width):
            if f"{prefix}_{column}" in names:
                values[column] = numbers(f"{prefix}_{column}")
        return np.ascontiguousarray(values.T)

    distance, distance_error = header.get("pdist") or (1.0, 0.2)
    return Pulsar(
        name=str(header["name"]),
        toas=numbers("toas"),
        stoas=numbers("stoas"),
        residuals=numbers("residuals"),
        toaerrs=numbers("toaerrs"),
        freqs=numbers("freqs"),
        Mmat=matrix("Mmat", sum(name.startswith("Mmat_") for name in names)),
        backend_flags=text("backend_flags"),
        telescope=text("telescope"),
        flags={name.removeprefix("flags_"): text(name) for name in names if name.startswith("flags_")},
        pos=np.array(header.get("pos", [np.nan] * 3), dtype=float),
        pos_t=matrix("pos_t", 3),
        sunssb=matrix("sunssb", 6),
        planetssb=np.stack([matrix(f"planetssb_{planet}", 6) for planet in range(9)], axis=1),
        theta=float(header.get("theta", np.nan)),
        phi=float(header.get("phi", np.nan)),
        pdist=(distance, distance_error),
        dm=header.get("dm"),
        dmx=dict(header.get("dmx") or {}) or None,
        fitpars=list(header.get("fitpars") or []),
        setpars=list(header.get("setpars") or []),
        noisedict=dict(header.get("noisedict") or {}),
        spin_period=header.get("spin_period"),
    )


def feather_bytes(pulsar: Pulsar, *, compression_level: int = 3) -> bytes:
    columns = {name: getattr(pulsar, name) for name in (*_NUMBERS, "backend_flags", "telescope")}
    for name in ("Mmat", "sunssb", "pos_t", "planetssb"):
        values = getattr(pulsar, name)
        for index in np.ndindex(values.shape[1:]):
            columns["_".join([name, *map(str, index)])] = values[(slice(None), *index)]
    columns |= {f"flags_{name}": values for name, values in pulsar.flags.items()}
    header = {key: getattr(pulsar, key) for key in _HEADER}
    if pulsar.noisedict:
        header["noisedict"] = pulsar.noisedict
    table = pa.table(columns, metadata={"json": json.dumps(header, default=lambda value: value.tolist())})
    sink = pa.BufferOutputStream()
    feather.write_feather(table, sink, compression="zstd", compression_level=compression_level)
    return sink.getvalue().to_pybytes()
