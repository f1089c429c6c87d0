"""`chain.h5`, as docs/chain-format.md lays it out."""

import json
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._files import atomic_write
from ..errors import InputError
from .record import Record

FILE_NAME = "chain.h5"
FORMAT_NAME = "enterprise_outliers chain"
FORMAT_VERSION = 1

_JSON_FIELDS = ("settings", "fingerprint", "metadata", "edges", "names")


def write(record: Record, path: Path) -> None:
    """Replace `path` in one step: a reader, or a run resumed after a crash, sees the old file or the new."""
    # Built in memory, since HDF5 does not recover cleanly from a disk that fills up under it.
    with h5py.File.in_memory(track_order=True) as file:
        file.attrs.update(
            format=FORMAT_NAME,
            format_version=FORMAT_VERSION,
            version=record.version,
            sampling_seconds=record.seconds,
            finished=record.finished,
        )
        for field in _JSON_FIELDS:
            text = json.dumps(getattr(record, field))
            file.create_dataset(field, data=text).attrs["crc32"] = zlib.crc32(text.encode())
        states = {str(number): state for number, state in enumerate(record.states)}
        _write_tree(file, {"draws": record.draws, "tables": record.tables, "states": states})
        file.flush()
        image = file.id.get_file_image()
    atomic_write(path, image)


def read(path: Path) -> Record:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give the folder that a run wrote to.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            _check_format(path, file)
            states = _read_tree(file["states"])
            return Record(
                **{field: _read_json(file[field]) for field in _JSON_FIELDS},
                tables=_read_tree(file["tables"]),
                draws=file["draws"][()],
                states=[states[str(number)] for number in range(len(states))],
                seconds=float(file.attrs["sampling_seconds"]),
                finished=bool(file.attrs["finished"]),
                version=str(file.attrs["version"]),
            )
    except (OSError, KeyError, RuntimeError, UnicodeError) as error:
        raise InputError(
            f"{path}: damaged, or not an HDF5 file ({error}). Restore it, or run again with --overwrite."
        ) from error


def _check_format(path: Path, file: h5py.File) -> None:
    if file.attrs.get("format") != FORMAT_NAME:
        raise InputError(f"{path}: an HDF5 file, but not one that enterprise_outliers wrote.")
    if file.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {file.attrs['format_version']} is newer than this release reads "
            f"({FORMAT_VERSION}). Upgrade enterprise_outliers."
        )


def _read_json(dataset: h5py.Dataset) -> Any:
    if zlib.crc32(dataset[()]) != dataset.attrs["crc32"]:
        raise OSError(f"wrong checksum of {dataset.name}")
    return json.loads(dataset[()])


def _write_tree(group: h5py.Group, tree: dict[str, Any]) -> None:
    for name, value in tree.items():
        if isinstance(value, dict):
            _write_tree(group.create_group(name, track_order=True), value)
            continue
        array = np.asarray(value)
        if array.dtype.kind in "UOT":
            array = np.array(
                [str(text).encode(errors="surrogateescape") for text in array.tolist()], dtype="S"
            )
        checked = array.size > 0 and array.ndim > 0
        compression = "gzip" if checked and array.dtype.kind == "S" else None
        group.create_dataset(name, data=array, fletcher32=checked, compression=compression)


def _read_tree(group: h5py.Group) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for name, item in group.items():
        if isinstance(item, h5py.Group):
            tree[name] = _read_tree(item)
        elif item.dtype.kind == "S":
            tree[name] = np.strings.decode(item[()], "utf-8", "surrogateescape")
        else:
            tree[name] = item[()]
    return tree
