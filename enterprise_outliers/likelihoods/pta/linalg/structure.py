"""Finding the structure of T: its local columns, and the blocks of rows that they tie together.

A *local* column touches only a few rows: it is an ECORR epoch, or a *window* of the timing model such as a
DMX. All other columns are *global*. On the few rows of one block they have a low rank.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.cluster.hierarchy import DisjointSet

from ...._types import FloatArray, IntArray
from ..model.terms import peak_scaled

#: Global columns, scaled to a largest entry of one, are reproduced to this much on each row.
COMPRESSION_ERROR = 1e-10
#: A timing column that differs from a sum of others by less than this is the same column.
_DEPENDENT = 1e-11
_MOST_LOCAL_COLUMNS = 32
_CHUNK_ROWS = 96


@dataclass(frozen=True)
class LocalColumn:
    """The nonzero entries of a local column, and their rows."""

    rows: IntArray
    entries: FloatArray
    epoch: int = -1  # its number among the epochs, or -1 for a window of the timing model


@dataclass(frozen=True)
class RowBlock:
    """Rows tied together by local columns. On them the global columns equal `vectors.T @ coordinates`."""

    rows: IntArray
    local: list[LocalColumn]
    vectors: FloatArray  # (rank, rows): the local columns, then whatever else the global ones need
    coordinates: FloatArray  # (rank, global columns)


def group_local_columns(
    epochs: list[IntArray], flat: FloatArray, times: FloatArray
) -> tuple[list[list[LocalColumn]], FloatArray]:
    """Return the local columns, in groups with no row in common, and the rest of the columns of `flat`.

    Every epoch is local. So is a short window of the timing model, such as a DMX, if its group stays small.
    """
    columns: list[LocalColumn] = []
    sets, owner = DisjointSet(), np.full(times.size, -1)

    def neighbours(rows: IntArray) -> set[int]:
        return {sets[int(other)] for other in np.unique(owner[rows]) if other >= 0}

    def add(column: LocalColumn) -> None:
        sets.add(len(columns))
        for other in neighbours(column.rows):
            sets.merge(len(columns), other)
        owner[column.rows] = len(columns)
        columns.append(column)

    for number, rows in enumerate(epochs):
        if rows.size:
            add(LocalColumn(rows, np.ones(rows.size), number))
    supports, is_local = np.count_nonzero(flat, axis=0), np.zeros(flat.shape[1], dtype=bool)
    for position in np.argsort(supports, kind="stable"):
        rows = np.flatnonzero(flat[:, position])
        if not rows.size or (rows.size > 8 and np.ptp(times[rows]) > np.ptp(times) / 20):
            continue
        touched = [columns[i] for root in neighbours(rows) for i in sorted(sets.subset(root))]
        window = LocalColumn(rows, flat[rows, position])
        if len(touched) < _MOST_LOCAL_COLUMNS and _independent(
            [*(c for c in touched if c.epoch < 0), window]
        ):
            add(window)
            is_local[position] = True
    groups = [[columns[i] for i in members] for members in sorted(map(sorted, sets.subsets()))]
    return groups, flat[:, ~is_local]


def orthogonal_remainder(flat: FloatArray, groups: list[list[LocalColumn]]) -> FloatArray:
    """Well-conditioned columns that, with the local windows, span what `flat` and those windows do.

    Under a flat prior only the span matters. Columns that a singular design matrix repeats are dropped.
    """
    if not flat.shape[1]:
        return flat
    remainder = flat.copy()
    for group in groups:
        if windows := [column for column in group if column.epoch < 0]:
            rows, matrix = as_matrix(windows)
            directions = np.linalg.qr(matrix)[0]
            remainder[rows] -= directions @ (directions.T @ remainder[rows])
    norms = np.maximum(np.linalg.norm(flat, axis=0), np.finfo(float).tiny)
    remainder /= norms
    _, singular_values, right = np.linalg.svd(np.linalg.qr(remainder, mode="r"), full_matrices=False)
    return peak_scaled(remainder @ right[singular_values > _DEPENDENT].T)


def compress(
    groups: list[list[LocalColumn]], global_columns: FloatArray, times: FloatArray
) -> tuple[list[RowBlock], IntArray]:
    """Return the blocks, and the rows that lie in none.

    Each group of local columns makes a block. So does a stretch of other rows, if its rank is low enough.
    """
    peaks = np.maximum(np.abs(global_columns).max(axis=0, initial=0), np.finfo(float).tiny)

    def block(rows: IntArray, local: list[LocalColumn], matrix: FloatArray) -> RowBlock:
        scaled = global_columns[rows] / peaks
        along = np.linalg.pinv(matrix, rcond=1e-6) @ scaled
        left, singular_values, right = scipy.linalg.svd(
            scaled - matrix @ along, full_matrices=False, lapack_driver="gesvd"
        )
        needed = singular_values > COMPRESSION_ERROR * np.sqrt(rows.size)
        coordinates = np.vstack([along, singular_values[needed, None] * right[needed]]) * peaks
        return RowBlock(rows, local, np.vstack([matrix.T, left[:, needed].T]), coordinates)

    blocks, covered = [], np.zeros(times.size, dtype=bool)
    for group in groups:
        rows, matrix = as_matrix(group)
        blocks.append(block(rows, group, matrix))
        covered[rows] = True
    rest = np.flatnonzero(~covered)
    rest = rest[np.argsort(times[rest], kind="stable")]
    for rows in np.array_split(rest, rest.size // _CHUNK_ROWS) if rest.size >= _CHUNK_ROWS else []:
        candidate = block(rows, [], np.zeros((rows.size, 0)))
        if 0 < len(candidate.vectors) <= rows.size // 4:
            blocks.append(candidate)
            covered[rows] = True
    return blocks, np.flatnonzero(~covered)


def low_rank(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """U with few, orthonormal columns and R, such that U R is `matrix` to within `COMPRESSION_ERROR`."""
    peaks = np.maximum(np.abs(matrix).max(axis=0), np.finfo(float).tiny)
    left, singular_values, right = scipy.linalg.svd(
        matrix / peaks, full_matrices=False, lapack_driver="gesvd"
    )
    rank = max(1, int(np.sum(singular_values > COMPRESSION_ERROR * np.sqrt(len(matrix)))))
    return np.ascontiguousarray(left[:, :rank]), np.ascontiguousarray(
        singular_values[:rank, None] * right[:rank] * peaks
    )


def as_matrix(columns: list[LocalColumn]) -> tuple[IntArray, FloatArray]:
    """The rows that the columns touch, and the columns on those rows."""
    rows = np.unique(np.concatenate([column.rows for column in columns]))
    matrix = np.zeros((rows.size, len(columns)))
    for position, column in enumerate(columns):
        matrix[np.searchsorted(rows, column.rows), position] = column.entries
    return rows, matrix


def _independent(columns: list[LocalColumn]) -> bool:
    return len(columns) == 1 or np.linalg.matrix_rank(as_matrix(columns)[1], rtol=1e-4) == len(columns)
