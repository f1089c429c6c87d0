"""The blocks of T laid end to end, and compiled products with them.

A block has n rows and k vectors V, (k, n). The first l vectors are its local columns L. On its rows the
global columns equal V' R, with the coordinates R of shape (k, global columns). W is the diagonal matrix of
weights, 1 / (alpha^z N).

The innermost loops use unsigned indices, which numba does not have to check for negative values.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._compile import kernel
from ...._types import FloatArray, IntArray
from .structure import RowBlock

#: A record for each block, with its sizes and its place in the arrays that hold all blocks.
BlockTable = NDArray[Any]
_BLOCK = np.dtype(
    [
        ("row_count", "i8"),  # n
        ("rank", "i8"),  # k
        ("local_count", "i8"),  # l
        ("first_row", "i8"),  # in an array with n numbers a block
        ("first_vector", "i8"),  # k numbers
        ("first_local", "i8"),  # l numbers
        ("vectors_start", "i8"),  # k n numbers
        ("gram_start", "i8"),  # k k numbers
        ("cross_start", "i8"),  # l k numbers
        ("cholesky_start", "i8"),  # l l numbers
    ]
)
_PADDING = 3  # rows of zeros after the coordinates, so that they can be read four at a time


class PackedBlocks(NamedTuple):
    """Some rows of T, without the columns that depend on parameters. There is at least one block."""

    table: BlockTable
    #: The rows of each block.
    rows: IntArray
    #: V of each block, flattened.
    vectors: FloatArray
    #: R of each block, stacked, and then `_PADDING` rows.
    padded_coordinates: FloatArray
    #: The rows that lie in no block, and the global columns on them.
    dense_rows: IntArray
    dense: FloatArray

    @classmethod
    def of(cls, blocks: list[RowBlock], dense_rows: IntArray, dense: FloatArray) -> "PackedBlocks":
        sizes = [(block.rows.size, len(block.vectors), len(block.local)) for block in blocks] or [(0, 0, 0)]
        lengths = np.array([(n, k, local, k * n, k * k, local * k, local * local) for n, k, local in sizes])
        starts = np.cumsum(lengths, axis=0) - lengths
        return cls(
            np.array([(*size, *start) for size, start in zip(sizes, starts.tolist(), strict=True)], _BLOCK),
            np.concatenate([np.zeros(0, np.int64), *(block.rows for block in blocks)]),
            np.concatenate([np.zeros(0), *(block.vectors.ravel() for block in blocks)]),
            padded(np.vstack([dense[:0], *(block.coordinates for block in blocks)])),
            dense_rows,
            dense,
        )

    @property
    def coordinates(self) -> FloatArray:
        return self.padded_coordinates[:-_PADDING]

    def by_time(self, times: FloatArray, count: int) -> list[tuple[IntArray, IntArray]]:
        """The numbers of the blocks and of the dense rows in each of `count` equal times that has any."""
        edges = np.linspace(times.min(), times.max(), count + 1)[1:-1]
        of_block = np.digitize(times[self.rows[self.table["first_row"][self.table["row_count"] > 0]]], edges)
        of_dense = np.digitize(times[self.dense_rows], edges)
        parts = np.unique(np.concatenate([of_block, of_dense]))
        return [(np.flatnonzero(of_block == part), np.flatnonzero(of_dense == part)) for part in parts]


def padded(coordinates: FloatArray) -> FloatArray:
    return np.vstack([coordinates, np.zeros((_PADDING, coordinates.shape[1]))])


def ranges(starts: IntArray, counts: IntArray) -> IntArray:
    """The ranges of these starts and lengths, end to end."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


@kernel
def block_grams(packed: PackedBlocks, weights: FloatArray) -> FloatArray:
    """H = V W V' of each block, flattened."""
    table, rows, vectors = packed.table, packed.rows, packed.vectors
    grams = np.empty(table[-1].gram_start + table[-1].rank ** 2)
    longest = 0
    for block in table:
        longest = max(longest, block.row_count)
    own_weights, weighted = np.empty(longest), np.empty(longest)
    for block in table:
        n, k, gram = np.uint64(block.row_count), block.rank, block.gram_start
        first_row, start = np.uint64(block.first_row), block.vectors_start
        for row in range(n):
            own_weights[row] = weights[rows[first_row + row]]
        for i in range(k):
            first = np.uint64(start + i * np.int64(n))
            for row in range(n):
                weighted[row] = own_weights[row] * vectors[first + row]
            for j in range(i + 1):
                second = np.uint64(start + j * np.int64(n))
                total = 0.0
                for row in range(n):
                    total += weighted[row] * vectors[second + row]
                grams[gram + i * k + j] = grams[gram + j * k + i] = total
    return grams


@kernel
def factor_local(
    table: BlockTable, grams: FloatArray, precisions: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """Factor the precision of each block's local coefficients, whose prior precisions are given.

    Returns:
        The Cholesky factors C, with C C' = L' W L + diag(precisions), and the cross terms G = C^-1 L' W V',
        both flattened; and the sum of log det C.
    """
    last, log_determinant = table[-1], 0.0
    choleskys = np.empty(last.cholesky_start + last.local_count**2)
    crosses = np.empty(last.cross_start + last.local_count * last.rank)
    for block in table:
        k, local = block.rank, block.local_count
        gram, cholesky, cross = block.gram_start, block.cholesky_start, block.cross_start
        for i in range(local):
            for j in range(i + 1):
                rest = grams[gram + i * k + j]
                for p in range(j):
                    rest -= choleskys[cholesky + i * local + p] * choleskys[cholesky + j * local + p]
                if j < i:
                    choleskys[cholesky + i * local + j] = rest / choleskys[cholesky + j * local + j]
                else:
                    least = 1e-15 * grams[gram + i * k + i]  # rounding can leave less of a dependent column
                    squared = max(rest, least) + precisions[block.first_local + i]
                    choleskys[cholesky + i * local + i] = math.sqrt(squared)
            pivot = choleskys[cholesky + i * local + i]
            log_determinant += math.log(pivot)
            for j in range(k):
                rest = grams[gram + i * k + j]
                for p in range(i):
                    rest -= choleskys[cholesky + i * local + p] * crosses[cross + p * k + j]
                crosses[cross + i * k + j] = rest / pivot
    return choleskys, crosses, log_determinant


@kernel
def whiten_global(
    table: BlockTable, coordinates: FloatArray, grams: FloatArray, crosses: FloatArray, out: FloatArray
) -> int:
    """Fill `out` with rows Z such that Z' Z is the Schur complement, sum R' (H - G' G) R. Return how many.

    Z = U R, with U the pivoted Cholesky factor of H - G' G. A window makes that singular, and saves a row.
    `coordinates` must be the padded ones.
    """
    highest_rank, columns, count = np.max(table["rank"]), np.uint64(coordinates.shape[1]), 0
    factor, diagonal = np.empty((highest_rank, highest_rank + _PADDING)), np.empty(highest_rank)
    for block in table:
        k, local, gram, cross = block.rank, block.local_count, block.gram_start, block.cross_start
        for j in range(k):
            diagonal[j] = grams[gram + j * k + j]
            for p in range(local):
                diagonal[j] -= crosses[cross + p * k + j] ** 2
        for i in range(k):
            pivot, fraction = -1, 2e-14  # of a diagonal entry of H: any less is rounding
            for j in range(k):
                if diagonal[j] > fraction * grams[gram + j * k + j]:
                    pivot, fraction = j, diagonal[j] / grams[gram + j * k + j]
            if pivot < 0:
                break
            scale = 1 / math.sqrt(diagonal[pivot])
            for j in range(k):
                rest = grams[gram + pivot * k + j]
                for p in range(local):
                    rest -= crosses[cross + p * k + pivot] * crosses[cross + p * k + j]
                for p in range(i):
                    rest -= factor[p, pivot] * factor[p, j]
                factor[i, j] = rest * scale
                diagonal[j] -= factor[i, j] ** 2
            diagonal[pivot] = factor[i, k] = factor[i, k + 1] = factor[i, k + 2] = 0.0
            row = np.uint64(count)
            for column in range(columns):
                out[row, column] = 0.0
            for j in range(0, k, 4):  # four rows of R in each pass over `out`
                a, b, c, d = factor[i, j], factor[i, j + 1], factor[i, j + 2], factor[i, j + 3]
                r = block.first_vector + j
                r0, r1, r2, r3 = np.uint64(r), np.uint64(r + 1), np.uint64(r + 2), np.uint64(r + 3)
                for column in range(columns):
                    out[row, column] += (
                        a * coordinates[r0, column]
                        + b * coordinates[r1, column]
                        + c * coordinates[r2, column]
                    ) + d * coordinates[r3, column]
            count += 1
    return count


@kernel
def project(
    packed: PackedBlocks, choleskys: FloatArray, crosses: FloatArray, weighted: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each row W y of `weighted`, return u = V W y, s = C^-1 L' W y and u - G' s, over all blocks."""
    rows, vectors, last, count = packed.rows, packed.vectors, packed.table[-1], len(weighted)
    products = np.empty((count, last.first_vector + last.rank))
    solved = np.empty((count, last.first_local + last.local_count))
    reduced, gathered = np.empty((count, last.first_vector + last.rank)), np.empty(rows.size)
    for y in range(count):
        for row in range(rows.size):
            gathered[row] = weighted[y, np.uint64(rows[row])]
        for block in packed.table:
            n, k, local = block.row_count, block.rank, block.local_count
            first_vector, first_local = block.first_vector, block.first_local
            for i in range(k):
                vector, first_row = np.uint64(block.vectors_start + i * n), np.uint64(block.first_row)
                total = 0.0
                for offset in range(np.uint64(n)):
                    total += vectors[vector + offset] * gathered[first_row + offset]
                products[y, first_vector + i] = reduced[y, first_vector + i] = total
            for i in range(local):
                rest = products[y, first_vector + i]
                for p in range(i):
                    rest -= choleskys[block.cholesky_start + i * local + p] * solved[y, first_local + p]
                rest /= choleskys[block.cholesky_start + i * local + i]
                solved[y, first_local + i] = rest
                for j in range(k):
                    reduced[y, first_vector + j] -= crosses[block.cross_start + i * k + j] * rest
    return products, solved, reduced


@kernel
def local_fit(table: BlockTable, choleskys: FloatArray, solved: FloatArray) -> FloatArray:
    """The local coefficients that fit y best, C^-T s, from the s that `project` gives for it."""
    fit = solved.copy()
    for block in table:
        local, first, cholesky = block.local_count, block.first_local, block.cholesky_start
        for i in range(local - 1, -1, -1):
            for p in range(i + 1, local):
                fit[first + i] -= choleskys[cholesky + p * local + i] * fit[first + p]
            fit[first + i] /= choleskys[cholesky + i * local + i]
    return fit


@kernel
def local_scores(table: BlockTable, grams: FloatArray, products: FloatArray, fit: FloatArray) -> FloatArray:
    """g = L' W (y - V' fit) over all blocks, from products = V W y."""
    scores = np.empty(table[-1].first_local + table[-1].local_count)
    for block in table:
        for i in range(block.local_count):
            rest = products[block.first_vector + i]
            for j in range(block.rank):
                rest -= grams[block.gram_start + i * block.rank + j] * fit[block.first_vector + j]
            scores[block.first_local + i] = rest
    return scores


@kernel
def subtract_fit(packed: PackedBlocks, fit: FloatArray, data: FloatArray, local_only: bool) -> None:
    """data -= V' fit, or data -= L fit if `local_only`."""
    rows, vectors, fitted = packed.rows, packed.vectors, np.zeros(packed.rows.size)
    for block in packed.table:
        n = block.row_count
        first, count = (
            (block.first_local, block.local_count) if local_only else (block.first_vector, block.rank)
        )
        for i in range(count):
            coefficient = fit[first + i]
            vector, first_row = np.uint64(block.vectors_start + i * n), np.uint64(block.first_row)
            for offset in range(np.uint64(n)):
                fitted[first_row + offset] += coefficient * vectors[vector + offset]
    for row in range(rows.size):
        data[np.uint64(rows[row])] -= fitted[row]
