"""The collapsed likelihood: that of the parameters, given the outliers' scales, with b integrated out."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from ..._types import FloatArray
from .linalg import gaussian
from .linalg.block_basis import BlockBasis, RowSubset
from .linalg.chromatic_columns import achromatic_products
from .linalg.gram_matrix import DataColumns, GramMatrix, NormalEquations, gram_buffer
from .linalg.local import LocalPrior
from .model.process_prior import CovarianceRoots
from .model.white_variance import WhiteVariance


class CollapsedLikelihood:
    """One chain's T, N and B. The methods take the parameters as `values`, and alpha^z (n,) as `scales`."""

    def __init__(
        self, basis: BlockBasis, white: WhiteVariance, local_prior: LocalPrior, flat_variance: float
    ) -> None:
        self.basis, self.white, self.local_prior = basis, white, local_prior
        self._flat_variances = np.full(basis.flat_count, flat_variance)
        self._buffer = gram_buffer(basis.packed)

    def gram_matrix(
        self, values: FloatArray, scales: FloatArray, known: FloatArray | None = None
    ) -> GramMatrix:
        weights = 1 / (scales * self.white.variances(values))
        return self.weighted_gram_matrix(weights, self.local_prior.variances(values), known)

    def weighted_gram_matrix(
        self, weights: FloatArray, local_variances: FloatArray, known: FloatArray | None = None
    ) -> GramMatrix:
        basis = self.basis
        return GramMatrix(basis.packed, weights, local_variances, self._buffer, basis.stretches, known)

    def log_likelihood(self, values: FloatArray, scales: FloatArray) -> float:
        """log p(data | values, scales), up to a constant."""
        gram = self.gram_matrix(values, scales)
        return self.log_likelihood_from(gram, self.normal_equations(gram, values), values)

    def log_likelihood_from(self, gram: GramMatrix, equations: NormalEquations, values: FloatArray) -> float:
        """The same, where the Gram matrix and the normal equations are at hand."""
        return self.log_evidence(equations.matrix, values) + gram.log_normalisation()

    def normal_equations(
        self, gram: GramMatrix, values: FloatArray, known: FloatArray | None = None
    ) -> NormalEquations:
        """Those of all the global columns. If their matrix is `known`, only the rest is computed."""
        basis, own = self.basis, self.basis.chromatic_columns
        equations = gram.normal_equations(basis.varying_without_chromatic(values), own.stop - own.start)
        if known is not None:
            return equations._replace(matrix=known)
        if basis.chromatic:
            self.set_chromatic_columns(gram, equations, values)
        return equations

    def without_timing_model(self, equations: FloatArray, values: FloatArray) -> FloatArray:
        """The normal equations of the processes alone, from those of all the global columns."""
        processes = np.arange(self.basis.flat_count, len(equations) - 1)
        return gaussian.keep_only(equations, self.global_variances(values), processes)

    def set_chromatic_columns(self, gram: GramMatrix, equations: NormalEquations, values: FloatArray) -> None:
        """Bring the rows and columns of `basis.chromatic` up to date, in place."""
        chromatic, own, matrix = self.basis.chromatic, self.basis.chromatic_columns, equations.matrix
        assert chromatic is not None
        scales = chromatic.scales(values)
        matrix[own, : own.start], matrix[own, own] = gram.chromatic_products(
            self.basis.chromatic_stretches, scales
        )
        residuals = gram.weighted_residuals(equations.varying, equations.solved)
        matrix[own, own.stop :] = self._chromatic_products(scales * residuals).T
        matrix[:, own] = matrix[own].T.copy()

    def data_columns(
        self, gram: GramMatrix, equations: NormalEquations, values: FloatArray, columns: FloatArray
    ) -> DataColumns:
        """`columns`, (columns, n), each in place of the data of `equations`."""
        products, chromatic, others = gram.products(columns), self.basis.chromatic, equations.varying[:-1]
        with_global = [products.with_fixed]
        if chromatic or len(others):
            residuals = gram.weighted_residuals(columns, products.solved)
            if chromatic:
                with_global.append(self._chromatic_products(chromatic.scales(values) * residuals))
            with_global.append(residuals @ others.T)
        return DataColumns(columns, np.hstack(with_global), *products[1:])

    def inverse_covariance(
        self, equations: NormalEquations, values: FloatArray
    ) -> Callable[[DataColumns], FloatArray]:
        """The function from columns Y to Y C^-1 Y'. The covariance C of the data has all of b in it."""
        roots = self.global_roots(values)
        lower = gaussian.precision_root(
            gaussian.whitened(equations.matrix, roots), self.global_variances(values)
        )

        def products(data: DataColumns) -> FloatArray:
            scores = data.with_global.copy()
            for own, root in roots.factors:
                scores[:, own] = scores[:, own] @ root
            solved = (
                np.array([blas.dtrsv(lower, row, lower=True) for row in scores]) if lower.size else scores
            )
            return np.asarray(data.with_each_other - solved @ solved.T)

        return products

    def log_evidence(self, equations: FloatArray, values: FloatArray) -> float:
        """The log of the integral over the global coefficients, which have these normal equations."""
        equations = gaussian.whitened(equations, self.global_roots(values))
        total = gaussian.log_evidence(equations, self.global_variances(values)) - 0.5 * equations[-1, -1]
        return -math.inf if math.isnan(total) else float(total)

    def contribution(
        self, subset: RowSubset, varying: FloatArray, values: FloatArray, scales: FloatArray
    ) -> tuple[FloatArray, float]:
        """What rows with these `varying` columns add to the normal equations and the log normalisation."""
        weights = 1 / (scales * self.white.variances(values))[subset.rows]
        local_variances = self.local_prior.variances(values)[subset.local_columns]
        gram = GramMatrix(subset.packed, weights, local_variances, self._buffer)
        return gram.normal_equations(varying).matrix, gram.log_normalisation()

    def global_variances(self, values: FloatArray) -> FloatArray:
        """The prior variances of the global coefficients, once they are whitened by `global_roots`."""
        return np.concatenate([self._flat_variances, self.basis.process_prior.variances(values)])

    def global_roots(self, values: FloatArray) -> CovarianceRoots:
        """The roots of the priors that are not diagonal, with their places among the global columns."""
        return self.basis.process_prior.roots(values).shifted(self.basis.flat_count)

    def _chromatic_products(self, scaled: FloatArray) -> FloatArray:
        return np.array([achromatic_products(self.basis.chromatic_stretches, column) for column in scaled])
