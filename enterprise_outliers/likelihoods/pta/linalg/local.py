"""The local coefficients x, those of ECORR epochs and DMX windows, given the global ones.

Blocks are then independent. In each, x has the likelihood exp(g' x - x' F x / 2), with the Gram matrix
F = L' W L and the scores g = L' W y, where y is the data less the fit of the global columns.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._compile import kernel
from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.vector_math import vector_log
from .block_basis import BlockBasis
from .packed_blocks import BlockTable

_NO_COLUMN: Any = np.int64(-1)  # for a plain -1, numba would compile `eliminate` a second time


class LocalPrior(Stateful):
    """One chain's prior on x: `flat_variance` for a window, and alpha^z (ECORR^2 + z s^2) for an epoch.

    s^2 is the nominal variance of the epoch's mean. Without it no epoch could be bad where ECORR is nil.

    Attributes:
        scales: alpha^z for each local column.
        added_variances: z alpha s^2 for each local column, so it is positive only for a bad epoch.
        theta: the fraction of bad epochs. It is zero only in a model without epoch outliers.
    """

    saved = ("scales", "added_variances", "theta")

    def __init__(self, basis: BlockBasis, flat_variance: float, theta: float) -> None:
        self.flat_variance, self.theta, self._ecorr_indices = flat_variance, theta, basis.ecorr_indices
        self.scales, self.added_variances = np.ones(len(basis.local)), np.zeros(len(basis.local))

    def squared_ecorrs(self, values: FloatArray) -> FloatArray:
        """ECORR^2 for each local column. A window's entry means nothing."""
        ones = np.ones(self.scales.size)
        return local_variances(values, self._ecorr_indices, ones, 0 * ones, 1.0)

    def variances(self, values: FloatArray) -> FloatArray:
        """The prior variance of each local coefficient."""
        return local_variances(
            values, self._ecorr_indices, self.scales, self.added_variances, self.flat_variance
        )


@kernel
def local_variances(
    values: FloatArray, ecorr_indices: IntArray, scales: FloatArray, added: FloatArray, flat_variance: float
) -> FloatArray:
    """`LocalPrior.variances`, for any of the local columns."""
    variances, latest, ecorr2 = np.empty(scales.size), -1, 0.0
    for column in range(scales.size):
        index = ecorr_indices[column]
        if index >= 0 and index != latest:
            latest, ecorr2 = index, 100.0 ** values[index]
        variances[column] = scales[column] * ecorr2 + added[column] if index >= 0 else flat_variance
    return variances


class LocalConditional(NamedTuple):
    """The likelihood and the prior of x, as compiled code takes them."""

    table: BlockTable
    #: From `block_grams`. F is the top left corner of each block's matrix.
    grams: FloatArray
    #: g and the prior variances, each (local columns,).
    scores: FloatArray
    variances: FloatArray


class Elimination(NamedTuple):
    """One block's equations P x = g after Gaussian elimination, with P = F + diag(1 / variances)."""

    upper: FloatArray
    scores: FloatArray
    inverse_pivots: FloatArray


@kernel
def empty_elimination(table: BlockTable) -> Elimination:
    """Room for `eliminate` to work on any of the blocks."""
    size = 0
    for block in table:
        size = max(size, block.local_count)
    return Elimination(np.empty((size, size)), np.empty(size), np.empty(size))


@kernel
def eliminate(conditional: LocalConditional, block: Any, last: int, out: Elimination) -> None:
    """Eliminate the equations of `block`, a record of the table, into `out`.

    Unless `last` is -1, that column of the block trades places with the final one and its prior is left out.
    The final pivot and score are then those of its likelihood, with the other columns integrated out.
    """
    _, grams, scores, variances = conditional
    upper, reduced, inverse_pivots = out
    first, size, k, gram = block.first_local, block.local_count, block.rank, block.gram_start
    for i in range(size):
        row = i if last < 0 else (last if i == size - 1 else (size - 1 if i == last else i))
        for j in range(i, size):
            column = j if last < 0 else (last if j == size - 1 else (size - 1 if j == last else j))
            upper[i, j] = grams[gram + row * k + column]
        reduced[i] = scores[first + row]
        least = 1e-15 * upper[i, i]  # rounding can leave less of a dependent column
        for p in range(i):
            ratio = upper[p, i] * inverse_pivots[p]
            for j in range(i, size):
                upper[i, j] -= ratio * upper[p, j]
            reduced[i] -= ratio * reduced[p]
        upper[i, i] = max(upper[i, i], least) + (0.0 if row == last else 1 / variances[first + row])
        inverse_pivots[i] = 1 / upper[i, i]


@kernel
def local_log_evidence(conditional: LocalConditional, blocks: IntArray, work: Elimination) -> float:
    """The log of the integral over x, summed over the blocks with these numbers."""
    table, grams, scores, variances = conditional
    upper, reduced, inverse_pivots = work
    total, determinant = 0.0, 1.0
    for number in blocks:
        block = table[number]
        first, size, k, gram = block.first_local, block.local_count, block.rank, block.gram_start
        for i in range(size):  # as `eliminate` does, but a call would cost more than the arithmetic
            score = scores[first + i]
            for j in range(size - 1, i - 1, -1):
                entry = grams[gram + i * k + j]
                for p in range(i):
                    entry -= upper[p, i] * inverse_pivots[p] * upper[p, j]
                upper[i, j] = entry
            for p in range(i):
                score -= upper[p, i] * inverse_pivots[p] * reduced[p]
            ratio = max(entry, 1e-15 * grams[gram + i * k + i]) * variances[first + i] + 1
            reduced[i], inverse_pivots[i] = score, variances[first + i] / ratio
            total += score**2 * inverse_pivots[i]
            determinant *= ratio
            if determinant > 1e150:  # a product costs less than a logarithm
                total -= math.log(determinant)
                determinant = 1.0
    return 0.5 * (total - math.log(determinant))


@kernel
def draw_local(conditional: LocalConditional, normals: FloatArray) -> FloatArray:
    """Draw x ~ Normal(P^-1 g, P^-1), from one standard normal number for each local column."""
    drawn, work = np.empty(normals.size), empty_elimination(conditional.table)
    upper, scores, inverse_pivots = work
    for block in conditional.table:
        eliminate(conditional, block, _NO_COLUMN, work)
        first, size = block.first_local, block.local_count
        for i in range(size - 1, -1, -1):
            rest = scores[i] + normals[first + i] * math.sqrt(upper[i, i])
            for j in range(i + 1, size):
                rest -= upper[i, j] * drawn[first + j]
            drawn[first + i] = rest * inverse_pivots[i]
    return drawn


@kernel
def local_likelihood(
    table: BlockTable, rows: IntArray, vectors: FloatArray, weights: FloatArray, data: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """`LocalConditional.grams` and `scores` for the data y, from the arrays of `PackedBlocks`."""
    last = table[-1]
    grams, scores = np.zeros(last.gram_start + last.rank**2), np.zeros(last.first_local + last.local_count)
    for block in table:
        n, k, gram, start = block.row_count, block.rank, block.gram_start, block.vectors_start
        for i in range(block.local_count):
            for offset in range(n):
                entry, row = vectors[start + i * n + offset], rows[block.first_row + offset]
                if entry != 0:
                    scores[block.first_local + i] += entry * weights[row] * data[row]
                    for j in range(i + 1):
                        grams[gram + i * k + j] += entry * weights[row] * vectors[start + j * n + offset]
            for j in range(i):
                grams[gram + j * k + i] = grams[gram + i * k + j]
    return grams, scores


@kernel
def marginal_products(
    table: BlockTable, vectors: FloatArray, weights: FloatArray, variances: FloatArray, columns: FloatArray
) -> tuple[FloatArray, float]:
    """X C^-1 X' for the `columns` X, one a row, and log det C, where C = 1 / W + L diag(variances) L'.

    The data must be in the order of the blocks, followed by any that lie in none. A datum of no weight is
    left out of the determinant.
    """
    count, size, largest = len(columns), np.uint64(weights.size), np.max(table["local_count"])
    weighted, solved = np.empty(columns.shape), np.empty((count, variances.size))
    for x in range(count):
        for row in range(size):
            weighted[x, row] = weights[row] * columns[x, row]
    lower, ratios = np.empty((largest, largest)), np.empty(variances.size)
    for block in table:
        n, first, start, own = (
            np.uint64(block.row_count),
            np.uint64(block.first_row),
            block.vectors_start,
            block.first_local,
        )
        for i in range(block.local_count):  # row i of the Cholesky factor of L' W L + diag(1 / variances)
            vector = np.uint64(start + i * block.row_count)
            for j in range(i + 1):
                other, rest = np.uint64(start + j * block.row_count), 0.0
                for row in range(n):
                    rest += vectors[vector + row] * weights[first + row] * vectors[other + row]
                least = 1e-15 * rest  # rounding can leave less of a dependent column
                for p in range(j):
                    rest -= lower[i, p] * lower[j, p]
                lower[i, j] = rest * lower[j, j] if j < i else max(rest, least) + 1 / variances[own + i]
            ratios[own + i] = lower[i, i] * variances[own + i]
            lower[i, i] = 1 / math.sqrt(lower[i, i])  # the diagonal is kept as its inverse
            for x in range(count):
                rest = 0.0
                for row in range(n):
                    rest += vectors[vector + row] * weighted[x, first + row]
                for p in range(i):
                    rest -= lower[i, p] * solved[x, own + p]
                solved[x, own + i] = rest * lower[i, i]
    products, log_determinant = np.empty((count, count)), 0.0
    for x in range(count):
        for y in range(x + 1):
            total = 0.0
            for row in range(size):
                total += weighted[x, row] * columns[y, row]
            for i in range(variances.size):
                total -= solved[x, i] * solved[y, i]
            products[x, y] = products[y, x] = total
    for row in range(size):
        log_determinant -= vector_log(weights[row] if weights[row] > 0 else 1.0)
    for i in range(ratios.size):
        log_determinant += vector_log(ratios[i])
    return products, log_determinant
