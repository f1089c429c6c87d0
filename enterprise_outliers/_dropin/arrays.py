"""Chains as NumPy arrays that take little memory, however many rows and TOAs they have."""

import math
import mmap
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import FloatArray

#: A chain with more values than this is kept on disk.
MOST_IN_MEMORY = 8_000_000
_VALUES_A_BLOCK = 2_000_000


class MappedRows(np.memmap):
    """A mapped array whose means and sums are exact to double precision, and leave it out of memory."""

    def sum(self, axis: Any = None, dtype: Any = None, out: Any = None, **options: Any) -> Any:
        mapping, rows = getattr(self, "_mmap", None), np.asarray(self)
        if mapping is None or rows.ndim != 2 or axis not in (None, 0, 1) or out is not None or options:
            return rows.sum(axis, dtype or np.result_type(rows, 0.0, np.float64), out, **options)
        step, parts = max(1, _VALUES_A_BLOCK // max(1, rows.shape[1])), []
        for first in range(0, max(1, len(rows)), step):
            parts.append(rows[first : first + step].sum(axis, dtype or np.float64))
            mapping.madvise(mmap.MADV_DONTNEED)  # the mapping is shared, so the file keeps any changes
        return np.concatenate(parts) if axis == 1 else np.sum(parts, axis=0)

    def mean(self, axis: Any = None, dtype: Any = None, out: Any = None, **options: Any) -> Any:
        if axis not in (None, 0, 1) or out is not None or options:
            return np.asarray(self).mean(axis, dtype or np.float64, out, **options)
        return self.sum(axis, dtype) / (self.size if axis is None else self.shape[axis])


class RowStore:
    """Collects up to `rows` rows of `width` values: in memory if they are few, else in a nameless file."""

    def __init__(self, rows: int, width: int, folder: Path, *, single_precision: bool) -> None:
        self.count, self._width = 0, width
        self._dtype = np.float32 if single_precision else np.float64
        self._memory = np.empty((rows, width)) if rows * width <= MOST_IN_MEMORY else None
        # Not the system's temporary folder, which is often memory itself. `finish` closes the file.
        self._file = tempfile.TemporaryFile(dir=folder) if self._memory is None else None  # noqa: SIM115
        self.disk_bytes = math.prod((rows, width, np.dtype(self._dtype).itemsize)) if self._file else 0

    def append(self, row: FloatArray) -> None:
        if self._memory is not None:
            self._memory[self.count] = row
        elif self._file is not None:
            self._file.write(row.astype(self._dtype).data)
        self.count += 1

    def finish(self, rows: int) -> NDArray[Any]:
        """The first `rows` rows. A file's space is given back when the array is."""
        if self._memory is not None:
            return self._memory[:rows]
        assert self._file is not None
        with self._file:
            if not rows:
                return np.empty((0, self._width))
            self._file.flush()
            return MappedRows(self._file, dtype=self._dtype, mode="r+", shape=(rows, self._width))
