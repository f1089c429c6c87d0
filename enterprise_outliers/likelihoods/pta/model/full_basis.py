"""T and B in full, with their columns in enterprise's order. The sweep builds neither."""

import numpy as np

from ...._types import FloatArray, IntArray
from .terms import BasisTerm, EcorrTerm, FlatTerm, ProcessTerm, PulsarModel, Varying


class FullBasis:
    """The columns of `pta.get_basis` come first, then those that it leaves out, such as kernel ECORR."""

    def __init__(self, model: PulsarModel) -> None:
        self._model, self.size = model, 0
        self._columns: dict[int, IntArray] = {}
        seen: dict[int, int] = {}
        for term in sorted(model.basis_terms, key=lambda term: not term.in_basis):
            columns = []
            for key in _column_keys(term):
                if key is not None and term.combine and term.in_basis and key in seen:
                    columns.append(seen[key])
                    continue
                if key is not None:
                    seen.setdefault(key, self.size)
                columns.append(self.size)
                self.size += 1
            self._columns[id(term)] = np.array(columns, dtype=np.int64)

    def columns(self, term: BasisTerm) -> IntArray:
        """Where in T the columns of `term` are."""
        return self._columns[id(term)]

    def matrix(self, values: FloatArray) -> FloatArray:
        """T, (n, size)."""
        basis = np.zeros((self._model.observed.size, self.size))
        for flat in self._model.flat_terms:
            basis[:, self.columns(flat)] = flat.basis
        for process in self._model.processes:
            basis[:, self.columns(process)] = process.basis_at(values)
        for epochs in self._model.ecorr_terms:
            for column, rows in zip(self.columns(epochs), epochs.rows, strict=True):
                basis[rows, column] = 1.0
        return basis

    def prior(self, values: FloatArray) -> FloatArray:
        """B, as its diagonal (size,) unless some prior is not diagonal."""
        variances, blocks = np.zeros(self.size), []
        for flat in self._model.flat_terms:
            variances[self.columns(flat)] = 1e40  # enterprise's stand-in for infinity
        for epochs in self._model.ecorr_terms:
            np.add.at(variances, self.columns(epochs), 100.0 ** values[epochs.log10_ecorr])
        for process in self._model.processes:
            if process.diagonal:
                np.add.at(variances, self.columns(process), process.prior.compute(values))
            else:
                blocks.append((self.columns(process), process.prior.compute(values)))
        if not blocks:
            return variances
        covariance = np.diag(variances)
        for columns, block in blocks:
            np.add.at(covariance, np.ix_(columns, columns), block)
        return covariance


def _column_keys(term: BasisTerm) -> list[int | None]:
    """A hash of each column, or None where it changes with the parameters."""
    if isinstance(term, EcorrTerm):
        return [hash(rows.tobytes()) for rows in term.rows]
    assert isinstance(term, FlatTerm | ProcessTerm)
    if isinstance(term.basis, Varying):
        assert isinstance(term, ProcessTerm)
        return [None] * term.size
    return [hash(column.tobytes()) for column in term.basis.T]
