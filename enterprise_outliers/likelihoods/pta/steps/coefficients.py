"""Step 3: the global coefficients, those of the processes and of the timing model outside its windows."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._types import FloatArray
from ..collapsed import CollapsedLikelihood
from ..linalg import gaussian
from ..linalg.block_basis import BlockBasis
from ..linalg.gram_matrix import GramMatrix, NormalEquations
from ..linalg.local import local_likelihood
from ..linalg.packed_blocks import local_scores, subtract_fit


class GlobalResiduals(NamedTuple):
    """The data less the fit of the global columns, y, and the likelihood that y gives the local ones."""

    data: FloatArray  # (n,)
    #: As in `LocalConditional`.
    grams: FloatArray
    scores: FloatArray

    @classmethod
    def of(cls, basis: BlockBasis, data: FloatArray, weights: FloatArray) -> "GlobalResiduals":
        packed = basis.packed
        return cls(data, *local_likelihood(packed.table, packed.rows, packed.vectors, weights, data))


class DrawnCoefficients(NamedTuple):
    """A draw of the global coefficients, with the equations that it came from and what it leaves."""

    gram: GramMatrix
    equations: NormalEquations
    coefficients: FloatArray
    residuals: GlobalResiduals

    @classmethod
    def of(
        cls,
        rng: Generator,
        collapsed: CollapsedLikelihood,
        values: FloatArray,
        gram: GramMatrix,
        equations: NormalEquations,
    ) -> "DrawnCoefficients":
        drawn = draw_global_coefficients(rng, collapsed, values, equations)
        return cls(
            gram, equations, drawn, subtract_global_fit(collapsed.basis, gram, equations, values, drawn)
        )


def draw_global_coefficients(
    rng: Generator, collapsed: CollapsedLikelihood, values: FloatArray, equations: NormalEquations
) -> FloatArray:
    """Draw them from their Gaussian conditional, with the local coefficients integrated out."""
    roots = collapsed.global_roots(values)
    drawn = gaussian.draw(rng, gaussian.whitened(equations.matrix, roots), collapsed.global_variances(values))
    return gaussian.unwhitened(drawn, roots)


def subtract_global_fit(
    basis: BlockBasis,
    gram: GramMatrix,
    equations: NormalEquations,
    values: FloatArray,
    coefficients: FloatArray,
) -> GlobalResiduals:
    packed, fixed, own = basis.packed, coefficients[: basis.fixed_count], basis.chromatic_columns
    # The data are the last varying column, so this combination is the data less the fit of the others.
    combination = np.concatenate([-coefficients[own.stop :], [1.0]])
    data, with_vectors = combination @ equations.varying, combination @ equations.with_vectors
    if basis.chromatic:
        data -= basis.chromatic.scales(values) * (basis.chromatic.achromatic @ coefficients[own])
        with_vectors = gram.with_vectors(data)
    block_fit = packed.coordinates @ fixed
    scores = local_scores(packed.table, gram.block_grams, with_vectors, block_fit)
    if packed.dense_rows.size:
        data[packed.dense_rows] -= packed.dense @ fixed
    subtract_fit(packed, block_fit, data, local_only=False)
    return GlobalResiduals(data, gram.block_grams, scores)
