"""Convert between a `Pulsar` and the columns and JSON header of enterprise's feather format."""

import json
import os
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, feather

from ...._files import atomic_write
from ...._text import count_of
from ...._types import FloatArray
from ....errors import InputError
from ..text_files import check_file, out_of_memory
from ..timed_pulsar import DEFAULT_DISTANCE, Pulsar, TextArray, as_pulsar
from .unpacked_size import unpacked_size

#: The limit applies both to the file and to its decompressed content.
MAX_BYTES = 4_000_000_000
MAGIC = b"ARROW1"

_NUMERIC_COLUMNS = ("toas", "stoas", "toaerrs", "residuals", "freqs")
_ENTERPRISE_KEYS = ("name", "dm", "dmx", "pdist", "_pdist", "pos", "phi", "theta", "fitpars", "setpars")
_POSITIONS, _POSITION_COLUMNS = ("pos_t_", "sunssb_", "planetssb_"), 3 + 6 + 9 * 6
_PEEK_BYTES = 60  # enough, at either end, to tell what kind of file it is
_DAMAGED_FILE_ERRORS = (
    pa.ArrowException,
    struct.error,
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
)
_ADVICE = "Give a file written by enterprise's Pulsar.to_feather, or a par file and its tim files."


def read_feather(path: str | os.PathLike[str]) -> Pulsar:
    path = Path(path)
    check_file(path, max_bytes=MAX_BYTES)
    with path.open("rb", buffering=0) as stream:
        head, size = stream.read(_PEEK_BYTES), stream.seek(0, os.SEEK_END)
        stream.seek(max(size - _PEEK_BYTES, 0))
        _check_magic(head, stream.read(_PEEK_BYTES), size, path)
    try:
        content = path.read_bytes()
    except MemoryError:
        raise out_of_memory(path) from None
    return pulsar_from_bytes(content, path)


def write_feather(pulsar: Any, path: str | os.PathLike[str], *, compression_level: int = 3) -> None:
    """Write our `Pulsar` or one of enterprise's, atomically, to a file that both packages can read."""
    atomic_write(
        Path(path), feather_bytes(as_pulsar(pulsar), compression_level=compression_level), shared=True
    )


def pulsar_from_bytes(content: bytes, path: Path) -> Pulsar:
    _check_magic(content[:_PEEK_BYTES], content[-_PEEK_BYTES:], len(content), path)
    try:
        return _unpack(content, path)
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{path}: its description of the pulsar is nested too deeply. {_ADVICE}") from None
    except (*_DAMAGED_FILE_ERRORS, MemoryError) as error:
        if isinstance(error, MemoryError) or "not enough memory" in str(error):  # zstd raises no MemoryError
            raise out_of_memory(path) from None
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Copy or write it again."
        ) from error


def _check_magic(head: bytes, tail: bytes, size: int, path: Path) -> None:
    if not head.startswith(MAGIC):
        kind = "a Git LFS pointer; run `git lfs pull`" if b"git-lfs" in head else "not a feather file"
        raise InputError(f"{path} is {kind if size else 'empty'}. {_ADVICE}")
    if not tail.endswith(MAGIC):
        raise InputError(f"{path} is truncated: it stops after {size:,} bytes. Copy it again.")


def _check_size(path: Path, rows: int, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} would unpack to {size / 1e6:,.0f} MB, in {count_of(rows, 'row')}, over the limit of "
            f"{MAX_BYTES / 1e6:,.0f} MB. Is it the right file?"
        )


def _unpack(content: bytes, path: Path) -> Pulsar:
    reader = pa.ipc.open_file(pa.BufferReader(content), options=pa.ipc.IpcReadOptions(use_threads=False))
    names = reader.schema.names
    missing = [name for name in (*_NUMERIC_COLUMNS, "Mmat_0") if name not in names]
    if missing or b"json" not in (reader.schema.metadata or {}):
        lacking = f"column {', '.join(missing)}" if missing else "description of the pulsar"
        raise InputError(f"{path} is a feather file, but not of a pulsar: it has no {lacking}. {_ADVICE}")
    rows, size = unpacked_size(content)
    # The solar-system positions take up memory even if the file lacks them, as they are filled with NaN.
    arrays = 8 * rows * (_POSITION_COLUMNS + sum(not name.startswith(_POSITIONS) for name in names))
    _check_size(path, rows, max(size, arrays))
    table = reader.read_all()
    table.validate(full=True)
    # NumPy pads every string to the length of the longest, at four bytes a character.
    texts = [name for name in names if name in ("backend_flags", "telescope") or name.startswith("flags_")]
    _check_size(path, rows, arrays + 4 * rows * sum(_longest_text(table[name]) for name in texts))
    return as_pulsar(_from_arrow(table))


def _longest_text(column: pa.ChunkedArray) -> int:
    parts = (part.dictionary if pa.types.is_dictionary(part.type) else part for part in column.chunks)
    lengths = (compute.max(compute.binary_length(part.cast(pa.string()))).as_py() for part in parts)
    return max(filter(None, lengths), default=0)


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

    distance, distance_error = header.get("pdist") or DEFAULT_DISTANCE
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
        reader_notes=[str(note) for note in header.get("reader_notes") or []],
    )


def feather_bytes(pulsar: Pulsar, *, compression_level: int = 3) -> bytes:
    columns = {name: getattr(pulsar, name) for name in (*_NUMERIC_COLUMNS, "backend_flags", "telescope")}
    for name in ("Mmat", "sunssb", "pos_t", "planetssb"):
        values = getattr(pulsar, name)
        for index in np.ndindex(values.shape[1:]):
            columns["_".join([name, *map(str, index)])] = values[(slice(None), *index)]
    columns |= {f"flags_{name}": values for name, values in pulsar.flags.items()}
    header = {key: getattr(pulsar, key) for key in (*_ENTERPRISE_KEYS, "spin_period")}
    header |= {key: value for key in ("noisedict", "reader_notes") if (value := getattr(pulsar, key))}
    table = pa.table(columns, metadata={"json": json.dumps(header, default=lambda value: value.tolist())})
    sink = pa.BufferOutputStream()
    feather.write_feather(table, sink, compression="zstd", compression_level=compression_level)
    return sink.getvalue().to_pybytes()
