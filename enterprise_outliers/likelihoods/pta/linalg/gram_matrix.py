"""The Gram matrix T' W T of the columns and the data, with the weights W = 1 / (alpha^z N): step 1.

The local coefficients are integrated out block by block, so the cost is linear in the number of TOAs. What
is left are the normal equations of the global coefficients (see `gaussian.py`).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ...._types import FloatArray
from .chromatic_columns import ChromaticStretches, chromatic_products
from .packed_blocks import (
    PackedBlocks,
    block_grams,
    factor_local,
    local_fit,
    project,
    subtract_fit,
    whiten_global,
)
from .sparse_columns import square
from .stretched_columns import Stretch


class NormalEquations(NamedTuple):
    """The likelihood of the global coefficients, and what step 3 needs to subtract their fit."""

    #: [[S, d], [d', c]], (global columns + 1, global columns + 1).
    matrix: FloatArray
    #: `BlockBasis.varying_without_chromatic`, whose last row is the data, (columns, n).
    varying: FloatArray
    #: `Products.with_vectors` and `Products.solved` of those.
    with_vectors: FloatArray
    solved: FloatArray

    @property
    def data(self) -> "DataColumns":
        return DataColumns(
            self.varying[-1:],
            self.matrix[-1:, :-1],
            self.matrix[-1:, -1:],
            self.with_vectors[-1:],
            self.solved[-1:],
        )

    def with_data(self, data: "DataColumns") -> "NormalEquations":
        """The normal equations of the same columns, for other data."""
        changed = NormalEquations(*(array.copy() for array in self))
        changed.matrix[-1] = changed.matrix[:, -1] = np.append(data.with_global, data.with_each_other)
        changed.varying[-1], changed.with_vectors[-1], changed.solved[-1] = data.columns, *data[-2:]
        return changed


class DataColumns(NamedTuple):
    """Columns that may stand for the data, one a row, with their `Products` with all the global columns."""

    columns: FloatArray
    with_global: FloatArray
    with_each_other: FloatArray
    with_vectors: FloatArray
    solved: FloatArray

    def combined(self, weights: FloatArray) -> "DataColumns":
        """Their weighted sum, as one column."""
        combined = DataColumns(*((weights @ array)[None] for array in self))
        return combined._replace(with_each_other=(combined.with_each_other @ weights)[None])


class Products(NamedTuple):
    """The products of some columns y, one a row, with the local coefficients integrated out."""

    with_fixed: FloatArray
    with_each_other: FloatArray
    #: V W y and C^-1 L' W y of all blocks.
    with_vectors: FloatArray
    solved: FloatArray


class GramMatrix:
    """The Gram matrix of the columns that do not depend on the parameters.

    Args:
        packed: those columns, on all rows or on some.
        weights: W on those rows.
        local_variances: the prior variances of the local coefficients in `packed`.
        buffer: from `gram_buffer`. It is overwritten.
        stretches: `packed` in fewer columns, if it has been put so.
        known: normal equations at these weights, if there are any already. That saves most of the work.
    """

    def __init__(
        self,
        packed: PackedBlocks,
        weights: FloatArray,
        local_variances: FloatArray,
        buffer: FloatArray,
        stretches: Sequence[Stretch] = (),
        known: FloatArray | None = None,
    ) -> None:
        self._packed, self.weights, self.local_variances = packed, weights, local_variances
        self.block_grams = block_grams(packed, weights)
        self._choleskys, self._crosses, self._log_determinant = factor_local(
            packed.table, self.block_grams, 1 / local_variances
        )
        if known is not None:
            self._fixed = known[: packed.dense.shape[1], : packed.dense.shape[1]]
        elif stretches:
            self._fixed = square(np.vstack([self._root(stretch, buffer) for stretch in stretches]))
        else:
            self._fixed = square(self._whitened(packed, buffer))

    def _whitened(self, packed: PackedBlocks, buffer: FloatArray) -> FloatArray:
        """Rows Z such that Z' Z is the Gram matrix of these columns, with the local ones integrated out."""
        columns = packed.dense.shape[1]
        out = buffer.ravel()[: len(buffer) * columns].reshape(len(buffer), columns)
        count = whiten_global(packed.table, packed.padded_coordinates, self.block_grams, self._crosses, out)
        whitened = out[: count + packed.dense_rows.size]
        if packed.dense_rows.size:
            np.multiply(packed.dense, np.sqrt(self.weights[packed.dense_rows])[:, None], out=whitened[count:])
        return whitened

    def _root(self, stretch: Stretch, buffer: FloatArray) -> FloatArray:
        """The same for all the global columns on a stretch, in no more rows than its rank."""
        # Pivoted, since the local columns, or outliers of no weight, may have taken up some directions.
        lower, order, rank, _ = lapack.dpstrf(square(self._whitened(stretch.packed, buffer)).T, lower=True)
        ordered = stretch.coordinates[order - 1].T
        lower[:, rank:] = 0
        return blas.dtrmm(1.0, lower, ordered, side=1, lower=True, overwrite_b=True).T[:rank]

    def products(self, columns: FloatArray) -> Products:
        packed, weighted = self._packed, columns * self.weights
        with_vectors, solved, reduced = project(packed, self._choleskys, self._crosses, weighted)
        with_fixed = _times(reduced, packed.coordinates)
        if packed.dense_rows.size:
            with_fixed += _times(weighted[:, packed.dense_rows], packed.dense)
        return Products(with_fixed, weighted @ columns.T - solved @ solved.T, with_vectors, solved)

    def with_vectors(self, column: FloatArray) -> FloatArray:
        """`Products.with_vectors` alone."""
        return project(self._packed, self._choleskys, self._crosses, (column * self.weights)[None])[0][0]

    def normal_equations(self, varying: FloatArray, chromatic_count: int = 0) -> NormalEquations:
        """Complete the matrix with the varying columns, after leaving room for so many chromatic ones."""
        products, fixed = self.products(varying), len(self._fixed)
        first = fixed + chromatic_count
        matrix = np.empty((first + len(varying), first + len(varying)))
        matrix[:fixed, :fixed] = self._fixed
        matrix[first:, :fixed], matrix[:fixed, first:] = products.with_fixed, products.with_fixed.T
        matrix[first:, first:] = products.with_each_other
        return NormalEquations(matrix, varying, products.with_vectors, products.solved)

    def chromatic_products(
        self, stretches: ChromaticStretches, scales: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The products of the chromatic columns with the fixed ones, and with each other."""
        return chromatic_products(
            stretches, self._packed, self._choleskys, self._crosses, self.weights, scales
        )

    def weighted_residuals(self, columns: FloatArray, solved: FloatArray) -> FloatArray:
        """W (y - its fit by the local columns) for each y, whose plain products are as in `Products`."""
        residuals = columns.copy()
        for row, own in zip(residuals, solved, strict=True):
            subtract_fit(
                self._packed, local_fit(self._packed.table, self._choleskys, own), row, local_only=True
            )
        return residuals * self.weights

    def log_normalisation(self) -> float:
        """The determinants in the log likelihood that the normal equations leave out."""
        log_weights = np.log(self.weights[self.weights > 0]).sum()
        return float(0.5 * (log_weights - np.log(self.local_variances).sum()) - self._log_determinant)


def _times(rows: FloatArray, matrix: FloatArray) -> FloatArray:
    """rows @ matrix. For a few rows, BLAS spends longer on rearranging the matrix than on the product."""
    return np.array([row @ matrix for row in rows]) if 1 < len(rows) <= 4 else rows @ matrix


def gram_buffer(packed: PackedBlocks) -> FloatArray:
    """Memory for forming the Gram matrix of these rows or fewer, which a chain allocates only once."""
    return np.empty((len(packed.coordinates) + len(packed.dense), packed.dense.shape[1]))
