"""phi, the prior covariance of the coefficients of the red, DM and other Gaussian processes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...._compile import kernel
from ...._types import FloatArray, IntArray
from .known_kernel import KnownKernel
from .terms import LogLinear, ProcessTerm

_LEAST_VARIANCE = 1e-100  # keeps 1 / variance finite for a column whose prior is exactly zero


class CovarianceRoots(NamedTuple):
    """What makes the prior diagonal. Each matrix comes with the columns that it is for."""

    #: A square root R of the covariance R R'. The whitened coefficients R^-1 b have a variance of one.
    factors: list[tuple[IntArray, FloatArray]]
    #: The part of a kernel's precision that counts as likelihood (see `KnownKernel.split`).
    precisions: list[tuple[slice, FloatArray]]

    def shifted(self, offset: int) -> "CovarianceRoots":
        """The same, after so many other columns."""
        return CovarianceRoots(
            [(own + offset, root) for own, root in self.factors],
            [(slice(own.start + offset, own.stop + offset), extra) for own, extra in self.precisions],
        )


class ProcessPrior:
    """The prior on `size` columns. The variances of processes that have a column in common add up.

    A prior that is not diagonal has consecutive columns of its own, and is made diagonal by its `roots`.

    Args:
        processes: each process, with the columns that it occupies.
        size: the number of columns.
    """

    def __init__(self, processes: list[tuple[ProcessTerm, IntArray]], size: int) -> None:
        self.processes, self.size = processes, size
        self._correlated: list[tuple[ProcessTerm, IntArray]] = []
        self._kernels: list[tuple[KnownKernel, slice]] = []
        self._other_spectra: list[tuple[ProcessTerm, IntArray]] = []
        self._log_linear = []
        #: The columns whose prior is not diagonal.
        self.correlated_columns = np.array(
            [column for process, own in processes if not process.diagonal for column in own], dtype=np.int64
        )
        self._constant = np.full(size, _LEAST_VARIANCE)
        for process, columns in processes:
            if isinstance(prior := process.prior, LogLinear):
                self._log_linear.append((prior, columns, np.array(prior.indices, dtype=np.int64)))
            elif isinstance(prior, KnownKernel):
                self._kernels.append((prior, slice(columns[0], columns[-1] + 1)))
            elif process.diagonal:
                self._other_spectra.append((process, columns))
            else:
                self._correlated.append((process, columns))
                self._constant[columns] = 1.0

    def variances(self, values: FloatArray) -> FloatArray:
        """The prior variances (size,) of the whitened coefficients."""
        variances = self._constant.copy()
        for prior, columns, indices in self._log_linear:
            _add_log_linear(variances, columns, prior.offsets, prior.slopes, values[indices])
        for process, columns in self._other_spectra:
            np.add.at(variances, columns, process.prior.compute(values))
        for known, own in self._kernels:
            variances[own] = known.split(values).variances
        return variances

    def roots(self, values: FloatArray, *, outside: IntArray | None = None) -> CovarianceRoots:
        """The roots of the priors that are not diagonal: all, or those `outside` the given columns."""
        return CovarianceRoots(
            [
                (columns, _square_root(process.prior.compute(values)))
                for process, columns in self._correlated
                if outside is None or columns[0] not in outside
            ],
            [
                (own, known.split(values).precision)
                for known, own in self._kernels
                if outside is None or own.start not in outside
            ],
        )

    def add_covariance(self, matrix: FloatArray, values: FloatArray) -> None:
        """Add phi itself to the upper triangle of `matrix[:size, :size]`. The lower one may change too."""
        for process, columns in self.processes:
            own = slice(columns[0], columns[-1] + 1)
            if isinstance(process.prior, KnownKernel):
                process.prior.add_upper(matrix, own.start, values)
            elif process.diagonal:
                np.add.at(matrix, (columns, columns), process.prior.compute(values))
            else:
                matrix[own, own] += process.prior.compute(values)

    def restricted_to(self, kept: IntArray) -> "ProcessPrior":
        """The prior on the columns `kept`, which must be sorted and must not split any process."""
        inside = [(process, np.searchsorted(kept, own)) for process, own in self.processes if own[0] in kept]
        return ProcessPrior(inside, kept.size)

    def is_separable(self, process: ProcessTerm, columns: IntArray) -> bool:
        """Whether the parameters of its prior act on no other process, and no column of it is repeated."""
        users = sum(
            bool(set(process.prior.indices) & set(other.prior.indices)) for other, _ in self.processes
        )
        return users == 1 and np.unique(columns).size == columns.size

    def groups(self) -> list[tuple[set[int], IntArray]]:
        """The parameter indices and the columns of each group of processes that have either in common."""
        if not self.processes:
            return []
        indices = [set(process.prior.indices) for process, _ in self.processes]
        columns = [set(own.tolist()) for _, own in self.processes]
        numbers = range(len(self.processes))
        linked = [
            [bool(indices[a] & indices[b] or columns[a] & columns[b]) for a in numbers] for b in numbers
        ]
        count, labels = connected_components(np.array(linked))
        members = [np.flatnonzero(labels == label) for label in range(count)]
        return [
            ({i for a in group for i in indices[a]}, np.array(sorted({c for a in group for c in columns[a]})))
            for group in members
        ]


def _square_root(covariance: FloatArray) -> FloatArray:
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=float)
    except np.linalg.LinAlgError:  # smooth kernels are singular to rounding
        eigenvalues, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(np.maximum(eigenvalues, 0))


@kernel
def _add_log_linear(
    variances: FloatArray, columns: IntArray, offsets: FloatArray, slopes: FloatArray, values: FloatArray
) -> None:
    """variances[columns] += exp(offsets + slopes @ values)."""
    for i in range(columns.size):
        exponent = offsets[i]
        for j in range(values.size):
            exponent += slopes[i, j] * values[j]
        variances[columns[i]] += math.exp(exponent)
