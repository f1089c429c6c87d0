"""Products with the columns of a process whose chromatic index is free.

These columns are diag(s) F, with F fixed and s = (1400 MHz / radio frequency)^index. The TOAs are cut into
short *stretches* of time, on each of which F = U R has a low rank. A new index then costs products with the
few columns of U, and not with all those of F.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._compile import kernel
from ...._types import FloatArray, IntArray
from .packed_blocks import PackedBlocks, ranges
from .structure import low_rank

_FEWEST_ROWS = 64  # of a stretch, on average
_LARGE_BLOCK = 16  # rows, from which a call of BLAS pays
_COUNTS = ("rows", "blocks", "vectors", "rank", "entries")
_STRETCH = np.dtype([(name, "i8") for count in _COUNTS for name in (count, f"{count}_start")])


class ChromaticStretches(NamedTuple):
    """Every array is in the order of the stretches. Within one, the blocks come before the dense rows."""

    #: For each stretch, how many it has of each of `_COUNTS`, and where they start.
    table: NDArray[Any]
    rows: IntArray
    blocks: IntArray
    #: The coordinates of the fixed global columns, for each vector of a block and each dense row.
    fixed: FloatArray
    #: U of each stretch, (rows, rank), flattened.
    entries: FloatArray
    #: R of each stretch, stacked.
    coordinates: FloatArray

    @classmethod
    def of(cls, achromatic: FloatArray, packed: PackedBlocks, times: FloatArray) -> "ChromaticStretches":
        # With a stretch for each Fourier frequency, no wave has more than one period in it.
        count = max(1, min(achromatic.shape[1] // 2, times.size // _FEWEST_ROWS))
        table, parts, sizes = packed.table, [], []
        for blocks, dense in packed.by_time(times, count):
            rows = packed.rows[ranges(table["first_row"][blocks], table["row_count"][blocks])]
            rows = np.concatenate([rows, packed.dense_rows[dense]])
            vectors = ranges(table["first_vector"][blocks], table["rank"][blocks])
            fixed = np.vstack([packed.coordinates[vectors], packed.dense[dense]])
            left, coordinates = low_rank(achromatic[rows])
            parts.append((rows, blocks, fixed, left.ravel(), coordinates))
            sizes.append((rows.size, blocks.size, len(fixed), len(coordinates), left.size))
        starts = np.cumsum(sizes, axis=0) - sizes
        records = np.stack([sizes, starts], axis=-1).reshape(len(sizes), -1)
        return cls(
            np.array(list(map(tuple, records)), _STRETCH), *map(np.concatenate, zip(*parts, strict=True))
        )


@kernel
def chromatic_products(
    stretches: ChromaticStretches,
    packed: PackedBlocks,
    choleskys: FloatArray,
    crosses: FloatArray,
    weights: FloatArray,
    scales: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The products of the columns with the fixed ones and with themselves, as in the normal equations.

    The local coefficients are integrated out, with `choleskys` and `crosses` from `factor_local`.
    """
    coordinates = stretches.coordinates
    with_fixed = np.empty((len(coordinates), stretches.fixed.shape[1]))
    with_own = np.empty_like(coordinates)
    for stretch in stretches.table:
        rank, rows = stretch.rank, stretches.rows[stretch.rows_start :][: stretch.rows]
        entries = stretches.entries[stretch.entries_start :][: stretch.entries].reshape(rows.size, rank)
        scaled, weighted = np.empty((rows.size, rank)), np.empty((rows.size, rank))
        for i in range(rows.size):
            scale, weight = scales[rows[i]], weights[rows[i]]
            for j in range(np.uint64(rank)):
                scaled[i, j] = scale * entries[i, j]
                weighted[i, j] = weight * scaled[i, j]
        blocks = stretches.blocks[stretch.blocks_start :][: stretch.blocks]
        solved, reduced = _project_stretch(packed, blocks, choleskys, crosses, weighted, stretch.vectors)
        first, stop = stretch.rank_start, stretch.rank_start + rank
        with_fixed[first:stop] = reduced.T @ stretches.fixed[stretch.vectors_start :][: stretch.vectors]
        with_own[first:stop] = (weighted.T @ scaled - solved.T @ solved) @ coordinates[first:stop]
    return coordinates.T @ with_fixed, coordinates.T @ with_own


@kernel
def achromatic_products(stretches: ChromaticStretches, column: FloatArray) -> FloatArray:
    """F' column."""
    products = np.empty(len(stretches.coordinates))
    for stretch in stretches.table:
        rank, rows = stretch.rank, stretches.rows[stretch.rows_start :][: stretch.rows]
        entries = stretches.entries[stretch.entries_start :][: stretch.entries].reshape(rows.size, rank)
        products[stretch.rank_start : stretch.rank_start + rank] = column[rows] @ entries
    return products @ stretches.coordinates


@kernel
def _project_stretch(
    packed: PackedBlocks,
    blocks: IntArray,
    choleskys: FloatArray,
    crosses: FloatArray,
    weighted: FloatArray,
    vector_count: int,
) -> tuple[FloatArray, FloatArray]:
    """s and u - G' s of `packed_blocks.project`, for each column of `weighted`. A dense row is its own u."""
    local_count = 0
    for number in blocks:
        local_count += packed.table[number].local_count
    solved, reduced = np.empty((local_count, weighted.shape[1])), np.zeros((vector_count, weighted.shape[1]))
    row = vector = local = 0
    for number in blocks:
        block = packed.table[number]
        n, k, count = block.row_count, block.rank, block.local_count
        vectors = packed.vectors[block.vectors_start :][: k * n].reshape(k, n)
        if n >= _LARGE_BLOCK:
            reduced[vector : vector + k] = vectors @ weighted[row : row + n]
        else:
            for i in range(k):
                for offset in range(n):
                    _add(reduced, vector + i, vectors[i, offset], weighted, row + offset)
        for i in range(count):
            pivot = choleskys[block.cholesky_start + i * count + i]
            solved[local + i] = 0.0
            _add(solved, local + i, 1 / pivot, reduced, vector + i)
            for p in range(i):
                factor = -choleskys[block.cholesky_start + i * count + p] / pivot
                _add(solved, local + i, factor, solved, local + p)
        for i in range(count):
            for j in range(k):
                _add(reduced, vector + j, -crosses[block.cross_start + i * k + j], solved, local + i)
        row, vector, local = row + n, vector + k, local + count
    reduced[vector:] = weighted[row:]
    return solved, reduced


@kernel
def _add(target: FloatArray, row: int, factor: float, source: FloatArray, source_row: int) -> None:
    """target[row] += factor * source[source_row]."""
    i, p = np.uint64(row), np.uint64(source_row)
    for j in range(np.uint64(target.shape[1])):
        target[i, j] += factor * source[p, j]
