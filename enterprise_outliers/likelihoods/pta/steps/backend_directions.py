"""The directions, among the global coefficients, that a small backend does most to fix.

Along them the fit follows the backend's TOAs, so its residuals say little about its noise. A direction's
*leverage* is the fraction of the posterior precision along it that the backend provides. The directions are
chosen in the warm-up. They only decide how fast the chain mixes: any others would give the same posterior.
"""

import numpy as np
import scipy.linalg

from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ..collapsed import CollapsedLikelihood
from ..linalg import gaussian
from .plan import BackendBlock

_CHOSEN_AFTER = (45, 120, 600)  # sweeps of the warm-up
_LEAST_LEVERAGE = 0.3
#: A backend has at most this many directions, or this many for each coefficient if that is more.
_FEW_DIRECTIONS, _DIRECTIONS_A_COEFFICIENT = 12, 0.1
#: A backend gets directions if its leverages add up to this much for each of its effective TOAs or epochs.
_HIGH_LEVERAGE = 0.15
_NEGLIGIBLE = -12.0  # a log10 EQUAD or ECORR


class BackendDirections(Stateful):
    """The directions of some backends, whose log10 EQUAD and ECORR have the indices `amplitudes`.

    Attributes:
        vectors: the directions, in the backends' `order`, (directions, global columns).
        counts: how many each backend has.
    """

    saved = ("vectors", "counts", "warmup_sweeps")
    resized = ("vectors",)

    def __init__(
        self, collapsed: CollapsedLikelihood, blocks: list[BackendBlock], amplitudes: list[IntArray]
    ) -> None:
        self._collapsed, self._blocks, self._amplitudes = collapsed, blocks, amplitudes
        basis, self._sizes = collapsed.basis, [block.rows.sum() for block in blocks]
        self.vectors = np.zeros((0, basis.flat_count + basis.process_prior.size))
        self.counts, self.warmup_sweeps = np.zeros(len(blocks), dtype=np.int64), 0
        self.columns, self._columns_of = np.zeros((0, 0)), self.vectors
        self._on_rows: dict[int, FloatArray] = {}

    def adapt(self, values: FloatArray, scales: FloatArray, equations: FloatArray) -> None:
        self.warmup_sweeps += 1
        if self.warmup_sweeps in _CHOSEN_AFTER:
            found = [self._choose(number, values, scales, equations) for number in range(len(self._blocks))]
            self.counts = np.array([len(own) for own in found])
            self.vectors = np.vstack([self.vectors[:0], *(found[number] for number in self.order())])

    def order(self) -> list[int]:
        """The backends that have directions. Each carries those of all later ones, so small ones go first."""
        return sorted(np.flatnonzero(self.counts).tolist(), key=lambda i: self._sizes[i] / self.counts[i])

    def normal_equations(
        self, values: FloatArray, equations: FloatArray, coefficients: FloatArray
    ) -> FloatArray:
        """Those of u in `coefficients` + V u, with the prior. This also brings `columns`, T V, up to date."""
        vectors = self.vectors
        reduced = np.zeros((len(vectors) + 1, len(vectors) + 1))
        if len(vectors):
            if self._columns_of is not vectors and not np.array_equal(self._columns_of, vectors):
                self.columns, self._on_rows = self._collapsed.basis.times_fixed_columns(vectors), {}
            self._columns_of = vectors
            times_precision = vectors @ equations[:-1, :-1] + vectors / self._collapsed.global_variances(
                values
            )
            reduced[:-1, :-1] = times_precision @ vectors.T
            reduced[-1, :-1] = reduced[:-1, -1] = (
                vectors @ equations[-1, :-1] - times_precision @ coefficients
            )
        return reduced

    def columns_on(self, number: int, first: int, rows: IntArray) -> FloatArray:
        """On the `rows` of backend `number`, the columns from its `first` direction onwards."""
        if number not in self._on_rows:
            self._on_rows[number] = self.columns[first:].take(rows, axis=1)
        return self._on_rows[number]

    def _choose(
        self, number: int, values: FloatArray, scales: FloatArray, equations: FloatArray
    ) -> FloatArray:
        """The generalised eigenvectors of the backend's precision against the whole, at its least noise.

        That is where the chain would stick. Only columns that are fixed, with a diagonal prior, take part.
        """
        collapsed, subset = self._collapsed, self._blocks[number].subset
        correlated = collapsed.basis.flat_count + collapsed.basis.process_prior.correlated_columns
        used = np.setdiff1d(np.arange(collapsed.basis.fixed_count), correlated)
        if not self._blocks[number].is_small or not used.size:
            return self.vectors[:0]
        quiet, varying = values.copy(), collapsed.basis.varying_columns(values, subset.rows)
        quiet[self._amplitudes[number]] = _NEGLIGIBLE
        now, own = (collapsed.contribution(subset, varying, at, scales)[0] for at in (values, quiet))
        kept = np.ix_(*2 * [np.append(used, -1)])
        lower = gaussian.precision_root(
            (equations - now + own)[kept], collapsed.global_variances(values)[used]
        )
        half = scipy.linalg.solve_triangular(lower, own[kept][:-1, :-1], lower=True, check_finite=False)
        fractions = scipy.linalg.solve_triangular(lower, half.T, lower=True, check_finite=False)
        if not np.trace(fractions) > _HIGH_LEVERAGE * self._effective_count(number, quiet, scales):
            return self.vectors[:0]
        leverages, vectors = scipy.linalg.eigh(fractions, subset_by_value=(_LEAST_LEVERAGE, np.inf))
        count = min(leverages.size, max(_FEW_DIRECTIONS, int(_DIRECTIONS_A_COEFFICIENT * used.size)))
        highest, directions = vectors[:, ::-1][:, :count], np.zeros((count, self.vectors.shape[1]))
        directions[:, used] = scipy.linalg.solve_triangular(lower, highest, lower=True, trans="T").T
        return directions

    def _effective_count(self, number: int, values: FloatArray, scales: FloatArray) -> float:
        """Of the backend's TOAs or, if they are fewer, of its epochs: (sum of weights)^2 / sum of squares."""
        basis, block = self._collapsed.basis, self._blocks[number]
        weights = 1 / (scales * self._collapsed.white.variances(values))
        epochs = np.flatnonzero(np.isin(basis.ecorr_indices, block.indices))
        kinds = weights[block.rows], np.array([weights[basis.local[epoch].rows].sum() for epoch in epochs])
        return min((own.sum() ** 2 / np.sum(own**2) for own in kinds if own.any()), default=np.inf)
