"""The fitted noise, C = N + U J U' + X B X', and products with its inverse P.

U holds the ECORR epochs, and X the timing model and the processes. Both are removed by Woodbury's identity.
"""

import copy
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.linalg
from numpy.random import Generator
from scipy import sparse

from ...._types import FloatArray, IntArray
from ..linalg import structure
from ..model.terms import NO_PRIOR, ProcessTerm, PulsarModel
from .observations import Observations

#: Added to the diagonal of X' P X, as a fraction of it, so that columns with flat priors may repeat others.
_RIDGE = 1e-12


class Columns(NamedTuple):
    """Some columns of X, dense or sparse, and the prior precision of each coefficient: zero if it is flat."""

    matrix: Any
    precisions: FloatArray

    @classmethod
    def flat(cls, matrix: Any) -> Self:
        return cls(matrix, np.zeros(matrix.shape[1]))


@dataclass(frozen=True)
class FittedNoise:
    """The posterior mean of the data's covariance, and the data less the mean of the fitted delays."""

    residuals: FloatArray
    variances: FloatArray
    #: U sqrt(J), for epochs that share no TOA and lie within one day. Any others are among `columns`.
    epochs: sparse.csc_array
    #: For each of those, the index of its ECORR among the parameters.
    ecorr_of: IntArray
    columns: list[Columns]

    @classmethod
    def of(
        cls, model: PulsarModel, observations: Observations, draws: FloatArray, variances: FloatArray
    ) -> Self:
        """`draws` holds rows of `Parameters.vector`, and `variances` is the mean of N."""
        size, taken = observations.size, np.zeros(observations.size, dtype=bool)
        simple: list[tuple[IntArray, FloatArray]] = []
        others: list[tuple[IntArray, FloatArray]] = []
        ecorr_of: list[int] = []
        for term in model.ecorr_terms:
            ecorr = np.sqrt(np.mean(100.0 ** draws[:, term.log10_ecorr]))
            for rows in filter(len, term.rows):
                days = observations.day_of[rows]
                is_simple = (days == days[0]).all() and not taken[rows].any()
                (simple if is_simple else others).append((rows, np.full(rows.size, ecorr)))
                taken[rows] |= is_simple
            ecorr_of += [term.log10_ecorr] * (len(simple) - len(ecorr_of))

        groups, rest = structure.group_local_columns([], model.flat_basis(), model.times)
        windows = [(window.rows, window.entries) for group in groups for window in group]
        columns = [
            Columns(_sparse(others, size), np.ones(len(others))),
            Columns.flat(_sparse(windows, size)),
            Columns.flat(structure.orthogonal_remainder(rest, groups)),
            *(part for process in model.processes for part in _mean_process(process, draws)),
        ]
        residuals = np.mean([model.residuals(values) for values in draws], axis=0)
        return cls(residuals, variances, _sparse(simple, size), np.array(ecorr_of, dtype=np.int64), columns)

    def draw(self, rng: Generator, count: int) -> FloatArray:
        """Data sets of this noise alone, (data, count). What the timing model would fit is left out."""
        data = np.sqrt(self.variances)[:, None] * rng.standard_normal((self.variances.size, count))
        data += self.epochs @ rng.standard_normal((self.epochs.shape[1], count))
        for matrix, precisions in self.columns:
            if precisions.any():
                data += matrix @ (
                    rng.standard_normal((precisions.size, count)) / np.sqrt(precisions)[:, None]
                )
        return data


class Precision:
    """P = Q - Q X (X' Q X + B^-1)^-1 X' Q, where Q is the inverse of the white noise and the epochs.

    Args:
        noise: the fitted noise.
        scales: a factor on each datum's white variance.
    """

    def __init__(self, noise: FittedNoise, scales: FloatArray) -> None:
        self.weights = 1 / (scales * noise.variances)
        self._diagonal = sparse.diags_array(self.weights, format="csr")
        weighted = self._diagonal @ noise.epochs
        lengths = np.sqrt(1 + noise.epochs.multiply(weighted).sum(axis=0))
        self._epochs = sparse.csr_array(weighted.multiply(1 / lengths[None]))
        self._weighted_columns: list[Any] = []
        self._gram = np.zeros((0, 0))
        self._add(noise.columns)

    def including(self, *columns: Columns) -> Self:
        """The precision once these columns are in the model too."""
        extended = copy.copy(self)
        extended._add(list(columns))
        return extended

    def local(self, vectors: Any) -> Any:
        """Q times some columns, dense or sparse."""
        return self._diagonal @ vectors - self._epochs @ (self._epochs.T @ vectors)

    def absorbed(self, vectors: Any) -> FloatArray:
        """Y, (columns of X, vectors), such that V' P V = V' Q V - Y' Y."""
        return np.asarray(self._inverse_root @ self._products(vectors))

    def times(self, vectors: FloatArray) -> FloatArray:
        """P times some columns, or one vector."""
        coefficients, product = self._inverse_root.T @ self.absorbed(vectors), self.local(vectors)
        for weighted in self._weighted_columns:
            own, coefficients = np.split(coefficients, [weighted.shape[1]])
            product -= weighted @ own
        return np.asarray(product)

    def gram(self, vectors: Any) -> FloatArray:
        """V' P V, for dense or sparse columns."""
        absorbed = self.absorbed(vectors)
        return np.asarray(vectors.T @ self.local(vectors) - absorbed.T @ absorbed)

    def _products(self, vectors: Any) -> FloatArray:
        """X' Q V."""
        products = [weighted.T @ vectors for weighted in self._weighted_columns]
        products = [product.toarray() if sparse.issparse(product) else product for product in products]
        return np.concatenate([np.zeros((0, *vectors.shape[1:])), *products])

    def _add(self, columns: list[Columns]) -> None:
        for matrix, precisions in columns:
            if not precisions.size:
                continue
            self._weighted_columns = [*self._weighted_columns, self.local(matrix)]
            old, border = len(self._gram), self._products(matrix)
            border[old:] += np.diag(precisions)
            self._gram = np.block([[self._gram, border[:old]], [border.T]])
        size = len(self._gram)
        self._inverse_root = np.zeros((0, 0))
        if size:
            lengths = np.sqrt(np.maximum(np.diag(self._gram), np.finfo(float).tiny))
            root = np.linalg.cholesky(self._gram / lengths / lengths[:, None] + _RIDGE * np.eye(size))
            self._inverse_root = scipy.linalg.lapack.dtrtri(root, lower=True)[0] / lengths


def _mean_process(process: ProcessTerm, draws: FloatArray) -> tuple[Columns, Columns]:
    """F sqrt(phi), and any columns of F with a flat prior.

    phi is the posterior mean, since its median would be nil for a process that is barely detected.
    """
    basis = process.basis_at(np.median(draws, axis=0))
    phi = np.mean([process.prior.compute(values) for values in draws], axis=0)
    if not process.diagonal:
        phi, vectors = np.linalg.eigh(phi)
        basis = basis @ vectors
    proper = phi < NO_PRIOR
    root = basis[:, proper] * np.sqrt(np.maximum(phi[proper], 0))
    return Columns(root, np.ones(root.shape[1])), Columns.flat(basis[:, ~proper])


def _sparse(columns: list[tuple[IntArray, FloatArray]], size: int) -> sparse.csc_array:
    """A matrix from the rows and the entries of each column."""
    if not columns:
        return sparse.csc_array((size, 0))
    rows, entries = (np.concatenate(part) for part in zip(*columns, strict=True))
    starts = np.cumsum([0, *(own.size for own, _ in columns)])
    return sparse.csc_array((entries, rows, starts), shape=(size, len(columns)))
