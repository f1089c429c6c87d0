"""Before step 4: a backend's EFAC, EQUAD and ECORR, with the coefficients that hold them integrated out.

Those are the local coefficients on its rows, and the coefficients u of a few *directions* V in the space of
the global ones, b + V u: the directions that this backend does most to fix (see `backend_directions.py`).
"""

import math
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import kernel
from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.metropolis import Metropolis
from ....mcmc.priors import PriorTable, log_prior, prior_table
from ....mcmc.proposals.gaussian_mixture import propose
from ..collapsed import CollapsedLikelihood
from ..linalg.local import local_variances, marginal_products
from ..linalg.packed_blocks import BlockTable
from ..model.terms import PulsarModel
from ..model.white_variance import sum_terms
from .backend_directions import BackendDirections
from .coefficients import GlobalResiduals
from .plan import BackendBlock

#: The proposals a sweep: as many as `_WORK` allows, in rows times columns, and three times that if need be.
_FEWEST_STEPS, _MOST_STEPS, _WORK = 4, 10, 12_000


class _Covariance(NamedTuple):
    """What the covariance C of a backend's rows is made of, besides the parameters."""

    table: BlockTable
    vectors: FloatArray
    white_terms: tuple[Any, ...]
    ecorr_indices: IntArray
    black_box_variances: FloatArray
    scales: FloatArray
    local_scales: FloatArray
    added_variances: FloatArray
    flat_variance: float


class _Backend(Stateful):
    """One block of parameters, and its rows in the order that `marginal_products` needs."""

    saved = ("move",)

    def __init__(self, collapsed: CollapsedLikelihood, model: PulsarModel, block: BackendBlock) -> None:
        packed, priors = block.subset.packed, model.parameters.priors
        self.rows = np.flatnonzero(block.rows)[np.concatenate([packed.rows, packed.dense_rows])]
        self._prior, self._local = collapsed.local_prior, np.flatnonzero(block.subset.local_columns)
        white_terms = tuple(collapsed.white.terms_on(self.rows))
        self._fixed = packed.table, packed.vectors, white_terms, collapsed.basis.ecorr_indices[self._local]
        self.move = Metropolis(priors, [block.indices], steps=_FEWEST_STEPS)
        self.always_stepped = block.always_stepped
        kinds = {term.log10_equad for term in model.white}, {term.log10_ecorr for term in model.ecorr_terms}
        amplitudes = [index for kind in kinds for index in sorted(kind & set(block.indices))[:1]]
        #: Its EQUAD and its ECORR with their priors, or fewer if it does not have both.
        self.amplitudes = np.array(amplitudes, dtype=np.int64), prior_table([priors[i] for i in amplitudes])

    def covariance(self, black_box_variances: FloatArray, scales: FloatArray) -> tuple[Any, ...]:
        """The fields of `_Covariance`."""
        prior, rows, local = self._prior, self.rows, self._local
        epochs = prior.scales[local], prior.added_variances[local], prior.flat_variance
        return *self._fixed, black_box_variances[rows], scales[rows], *epochs

    def sample(
        self,
        rng: Generator,
        values: FloatArray,
        covariance: tuple[Any, ...],
        columns: FloatArray,
        others: FloatArray,
        adapt: bool,
    ) -> FloatArray:
        """Update the parameters, and return a draw of u. The arguments are those of `_log_likelihood`."""
        steps = min(max(_WORK // columns.size, _FEWEST_STEPS), _MOST_STEPS)
        if not adapt and self.move.mixed_slowly():
            steps *= 3
        moves, normals = self.move.moves(rng, adapt=adapt, steps=steps), rng.standard_normal(len(columns) - 1)
        drawn = _sample(values, moves, self.amplitudes, rng.random(), normals, covariance, columns, others)
        if adapt:
            self.move.learn(values)
        return drawn


class BackendNoiseStep(Stateful):
    """Updates the backends of `blocks` in turn."""

    saved = ("backends", "directions")

    def __init__(
        self, collapsed: CollapsedLikelihood, model: PulsarModel, blocks: list[BackendBlock]
    ) -> None:
        self._collapsed = collapsed
        self.backends = [_Backend(collapsed, model, block) for block in blocks]
        amplitudes = [backend.amplitudes[0] for backend in self.backends]
        self.directions = BackendDirections(collapsed, blocks, amplitudes)

    def update(
        self,
        rng: Generator,
        values: FloatArray,
        scales: FloatArray,
        equations: FloatArray,
        coefficients: FloatArray,
        data: FloatArray,
        *,
        adapt: bool,
    ) -> GlobalResiduals:
        """Change `values`, the global `coefficients` and the `data` less their fit, all in place.

        `equations` are the normal equations from which those coefficients were drawn.
        """
        collapsed, directions = self._collapsed, self.directions
        if adapt:
            directions.adapt(values, scales, equations)
        black_box_variances = collapsed.white.black_box_variances(values)
        first, remaining = 0, directions.normal_equations(values, equations, coefficients)

        # Backends with directions come first, as `remaining` does not follow the changes of the others.
        for number in directions.order():
            backend, count = self.backends[number], directions.counts[number]
            covariance = backend.covariance(black_box_variances, scales)
            columns = np.vstack([directions.columns_on(number, first, backend.rows), data[backend.rows]])
            others, own = remaining - _products(values, covariance, columns)[0], [*range(count), -1]
            drawn = backend.sample(rng, values, covariance, columns[own], others[own][:, own].copy(), adapt)
            coefficients += drawn @ directions.vectors[first : first + count]
            data -= drawn @ directions.columns[first : first + count]
            if (first := first + count) < len(directions.vectors):
                remaining = _given(others + _products(values, covariance, columns)[0], drawn)
        for backend in compress(self.backends, directions.counts == 0):
            if backend.always_stepped:
                covariance = backend.covariance(black_box_variances, scales)
                backend.sample(rng, values, covariance, data[None, backend.rows], np.zeros((1, 1)), adapt)
            elif adapt:  # it may yet be given directions
                backend.move.learn(values)

        return GlobalResiduals.of(collapsed.basis, data, 1 / (scales * collapsed.white.variances(values)))


def _given(equations: FloatArray, first: FloatArray) -> FloatArray:
    """The normal equations of the other coefficients, given the `first` ones. Their corner c is arbitrary."""
    rest = equations[first.size :, first.size :]
    rest[-1] = rest[:, -1] = rest[-1] - first @ equations[: first.size, first.size :]
    return rest


@kernel
def _sample(
    values: FloatArray,
    moves: tuple[Any, ...],
    amplitudes: tuple[IntArray, PriorTable],
    uniform: float,
    normals: FloatArray,
    covariance: tuple[Any, ...],
    columns: FloatArray,
    others: FloatArray,
) -> FloatArray:
    """Take the Metropolis-Hastings steps of `moves` and then one of `_swap`, and draw u from `normals`."""
    steps, threshold = len(moves[-1]), np.empty(1)
    height, eliminated = _log_likelihood(values, covariance, columns, others)
    for step in range(steps + 1):
        candidate = values.copy()
        if (
            propose(candidate, threshold, moves, step)
            if step < steps
            else _swap(candidate, threshold, amplitudes, uniform)
        ):
            proposed, its_eliminated = _log_likelihood(candidate, covariance, columns, others)
            if proposed - height > threshold[0]:
                height, eliminated = proposed, its_eliminated
                for i in range(values.size):
                    values[i] = candidate[i]
    drawn = np.zeros(normals.size)
    for i in range(normals.size - 1, -1, -1):
        rest = eliminated[i, -1] + normals[i] * math.sqrt(eliminated[i, i])
        for j in range(i + 1, normals.size):
            rest -= eliminated[i, j] * drawn[j]
        drawn[i] = rest / eliminated[i, i]
    return drawn


@kernel
def _swap(
    candidate: FloatArray, threshold: FloatArray, amplitudes: tuple[IntArray, PriorTable], uniform: float
) -> bool:
    """Propose that EQUAD and ECORR change places: with few TOAs an epoch, either can explain the scatter."""
    indices, priors = amplitudes
    if indices.size < 2:
        return False
    equad, ecorr = candidate[indices[0]], candidate[indices[1]]
    candidate[indices[0]], candidate[indices[1]] = ecorr, equad
    gain = log_prior(priors[0], ecorr) + log_prior(priors[1], equad)
    threshold[0] = np.log(uniform) - gain + log_prior(priors[0], equad) + log_prior(priors[1], ecorr)
    return gain > -np.inf


@kernel
def _log_likelihood(
    values: FloatArray, covariance: tuple[Any, ...], columns: FloatArray, others: FloatArray
) -> tuple[float, FloatArray]:
    """The log likelihood with u integrated out, and the normal equations of u after Gaussian elimination.

    `columns` are T V and then the data, on the backend's rows. `others` are the normal equations of u from
    its prior and from all other rows.
    """
    equations, log_determinant = _products(values, covariance, columns)
    size = len(equations)
    for i in range(size):
        for j in range(i, size):
            equations[i, j] += others[i, j] if i < size - 1 else 0.0
    for p in range(size - 1):
        if not equations[p, p] > 0:
            return -np.inf, equations
        log_determinant += math.log(equations[p, p])
        for i in range(p + 1, size):
            ratio = equations[p, i] / equations[p, p]
            for j in range(i, size):
                equations[i, j] -= ratio * equations[p, j]
    return -0.5 * (equations[-1, -1] + log_determinant), equations


@kernel
def _products(values: FloatArray, fields: tuple[Any, ...], columns: FloatArray) -> tuple[FloatArray, float]:
    """X C^-1 X' for the `columns` X, and log det C."""
    own = _Covariance(*fields)
    weights = sum_terms(values, *own.white_terms)
    for row in range(weights.size):
        weights[row] = 1 / (own.scales[row] * (weights[row] + own.black_box_variances[row]))
    variances = local_variances(
        values, own.ecorr_indices, own.local_scales, own.added_variances, own.flat_variance
    )
    return marginal_products(own.table, own.vectors, weights, variances, columns)
