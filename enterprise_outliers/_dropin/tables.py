"""The seven chains of `OutlierGibbs`, each a text file that grows row by row and an array."""

import itertools
import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._types import FloatArray
from ..errors import InputError
from .arrays import RowStore
from .digits import rounded_line

#: The significant digits of the chains that have a column for each TOA. The others keep them all.
_DIGITS = {"zchain": 1, "alphachain": 6, "poutchain": 4}
_TYPICAL_BYTES = {"zchain": 2, "alphachain": 2, "poutchain": 10}  # a value, as text
_FULL_BYTES = 22
_AFRESH = "Use the same pulsar and model, or pass resume=False."


class Tables:
    """`widths` gives each chain's name and its number of columns."""

    def __init__(self, folder: Path, widths: Mapping[str, int], rows: int) -> None:
        self.count, self._folder, self._widths, self._rows = 0, folder, widths, rows
        self._paths = {name: folder / f"{name}.txt" for name in widths}
        self._stores = {
            name: RowStore(rows, width, folder, single_precision=name in _DIGITS)
            for name, width in widths.items()
        }
        self._files: dict[str, BinaryIO] = {}
        self._ends = dict.fromkeys(widths, 0)

    def rows_on_disk(self) -> int:
        """How many whole rows all the files have. A kill leaves some longer than others."""
        missing = [path for path in self._paths.values() if not path.exists()]
        if len(missing) == len(self._paths):
            return 0
        if missing:
            raise InputError(f"{missing[0]}: missing, so the run cannot be resumed. Pass resume=False.")
        return min(sum(1 for _ in _whole_lines(path)) for path in self._paths.values())

    def read(self, rows: int) -> dict[str, FloatArray]:
        """Take over the first `rows` rows of the files, and return the last of them."""
        last = {}
        for name, path in self._paths.items():
            for number, line in enumerate(itertools.islice(_whole_lines(path), rows), start=1):
                last[name] = _parse(line, self._widths[name], f"{path}, line {number}")
                self._stores[name].append(last[name])
                self._ends[name] += len(line)
        self.count = rows
        return last

    def open(self) -> None:
        """Get ready to append, dropping from the files whatever was not read."""
        needed = (self._rows - self.count) / self._rows * sum(
            self._rows * width * _TYPICAL_BYTES.get(name, _FULL_BYTES) + self._stores[name].disk_bytes
            for name, width in self._widths.items()
        )  # fmt: skip
        free = shutil.disk_usage(self._folder).free
        free += sum(p.stat().st_size - self._ends[name] for name, p in self._paths.items() if p.exists())
        if needed > free:
            raise InputError(
                f"{self._folder}: {self._rows:,} rows need about {needed / 1e9:.1f} GB, and "
                f"{free / 1e9:.1f} GB are free. Choose another outdir, or a smaller niter."
            )
        for name, path in self._paths.items():
            self._files[name] = path.open("ab")
            os.truncate(path, self._ends[name])

    def append(self, rows: Mapping[str, FloatArray]) -> None:
        for name, row in rows.items():
            if name in _DIGITS:
                row, line = rounded_line(row, _DIGITS[name])
            else:
                line = f"{' '.join(map(repr, row.tolist()))}\n".encode()
            self._files[name].write(line)
            self._stores[name].append(row)
        self.count += 1

    def flush(self) -> None:
        for file in self._files.values():
            file.flush()

    def close(self) -> dict[str, NDArray[Any]]:
        """Each chain as an array (rows, columns)."""
        for file in self._files.values():
            file.close()
        return {name: store.finish(self.count) for name, store in self._stores.items()}


def _whole_lines(path: Path) -> Iterator[bytes]:
    with path.open("rb", buffering=2**20) as file:
        yield from (line for line in file if line.endswith(b"\n"))


def _parse(line: bytes, width: int, place: str) -> FloatArray:
    try:
        row = np.loadtxt([line], ndmin=1, comments=None) if line.strip() else np.zeros(0)
    except ValueError:
        raise InputError(f"{place}: not a row of numbers. Restore the file, or pass resume=False.") from None
    if row.size != width:
        raise InputError(f"{place}: {row.size} columns, where this model has {width}. {_AFRESH}")
    return row
