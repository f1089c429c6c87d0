"""Z' Z where most columns of Z are zero on all but a few rows, as those of a basis of nodes in time are."""

import numpy as np

from ...._compile import kernel
from ...._types import FloatArray

#: With fewer such columns, BLAS is faster although it multiplies the zeros.
_FEWEST = 64
#: The largest fraction of the rows that a sparse column touches.
_SPARSE = 0.25
_SAMPLED_ROWS = 48


def square(rows: FloatArray) -> FloatArray:
    """rows.T @ rows, which skips the zeros of the longest run of sparse columns."""
    first, stop = _sparse_run(rows) if rows.shape[1] > 2 * _FEWEST else (0, 0)
    if stop - first < _FEWEST:
        return rows.T @ rows
    dense = np.hstack([rows[:, :first], rows[:, stop:]])
    return _with_sparse_columns(rows, first, stop, dense, dense.T @ dense)


@kernel
def _sparse_run(rows: FloatArray) -> tuple[int, int]:
    """Its first column and its end, judged from a sample of the rows. A wrong guess only costs time."""
    counts, stride = np.zeros(rows.shape[1], dtype=np.int64), max(1, len(rows) // _SAMPLED_ROWS)
    for i in range(0, len(rows), stride):
        for j in range(counts.size):
            counts[j] += rows[i, j] != 0
    longest, first = (0, 0), 0
    for j in range(counts.size):
        if counts[j] > max(2, _SPARSE * len(rows) / stride):
            first = j + 1
        elif j + 1 - first > longest[1] - longest[0]:
            longest = first, j + 1
    return longest


@kernel
def _with_sparse_columns(
    rows: FloatArray, first: int, stop: int, dense: FloatArray, dense_square: FloatArray
) -> FloatArray:
    """The whole product, given that of the `dense` columns, which lie outside [first, stop)."""
    total, cross = np.zeros((rows.shape[1], rows.shape[1])), np.zeros((stop - first, dense.shape[1]))
    touched = np.empty(stop - first, dtype=np.int64)
    for n in range(len(rows)):
        row, count = rows[n, first:stop], 0
        for j in range(row.size):
            if row[j] != 0:
                touched[count], count = j, count + 1
        for i in touched[:count]:
            entry, own, others = row[i], cross[i], dense[n]
            for j in range(own.size):
                own[j] += entry * others[j]
            for j in touched[:count]:
                total[first + i, first + j] += entry * row[j]
    for i in range(dense.shape[1]):
        column = i if i < first else i + stop - first
        for j in range(dense.shape[1]):
            total[column, j if j < first else j + stop - first] = dense_square[i, j]
        for j in range(stop - first):
            total[column, first + j] = total[first + j, column] = cross[j, i]
    return total
