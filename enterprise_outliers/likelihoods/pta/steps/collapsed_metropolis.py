"""Collapsed Metropolis-Hastings steps: white noise and ECORR with coefficients integrated out.

Noise that trades against coefficients would move slowly under the numbered steps alone, which hold them
fixed. `plan` decides which parameters need one of these steps.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import kernel
from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.metropolis import Metropolis
from ....mcmc.transition import Transition
from ..collapsed import CollapsedLikelihood
from ..linalg.local import LocalConditional, empty_elimination, local_log_evidence
from ..model.parameters import Parameters
from ..model.terms import PulsarModel
from .coefficients import GlobalResiduals
from .parameter_block import ParameterBlockStep
from .plan import SubsetBlock


class CoupledWhiteNoiseStep(ParameterBlockStep):
    """White-noise or ECORR parameters that also act elsewhere in the model, with all of b integrated out.

    Each proposal needs a new Gram matrix.
    """

    def __init__(self, collapsed: CollapsedLikelihood, parameters: Parameters, indices: list[int]) -> None:
        super().__init__(parameters, indices, steps=2 * len(indices))
        self._collapsed = collapsed

    def update(self, rng: Generator, values: FloatArray, scales: FloatArray, *, adapt: bool) -> None:
        self.sample(rng, values, lambda values: self._collapsed.log_likelihood(values, scales), adapt)


class BackendAndRedNoiseStep(ParameterBlockStep):
    """A backend's EFAC, EQUAD and ECORR, or its ECORR and the red noise, with all of b integrated out.

    A proposal computes anew only the contribution of that backend's rows to the normal equations.
    """

    def __init__(self, collapsed: CollapsedLikelihood, parameters: Parameters, block: SubsetBlock) -> None:
        super().__init__(parameters, block.indices, steps=4)
        self._collapsed, self._subset = collapsed, block.subset

    def update(
        self, rng: Generator, values: FloatArray, scales: FloatArray, equations: FloatArray, *, adapt: bool
    ) -> FloatArray:
        """Take the normal equations at the old values, and return them at the new ones."""
        varying = self._collapsed.basis.varying_columns(values, self._subset.rows)
        known: dict[bytes, tuple[FloatArray, float]] = {}

        def contribution(values: FloatArray) -> tuple[FloatArray, float]:
            if (key := values[self.indices].tobytes()) not in known:
                known[key] = self._collapsed.contribution(self._subset, varying, values, scales)
            return known[key]

        def log_likelihood(values: FloatArray) -> float:
            own, log_normalisation = contribution(values)
            return self._collapsed.log_evidence(other_rows + own, values) + log_normalisation

        other_rows = equations - contribution(values)[0]
        self.sample(rng, values, log_likelihood, adapt)
        return other_rows + contribution(values)[0]


class _Backends(NamedTuple):
    """Subset i has rows[row_starts[i] : row_starts[i + 1]], and likewise its row blocks."""

    rows: IntArray
    row_starts: IntArray
    blocks: IntArray
    block_starts: IntArray
    #: `rows` and `vectors` of the `PackedBlocks`. Passing that tuple too would slow every call.
    packed_rows: IntArray
    packed_vectors: FloatArray


class BackendNoiseStep(Stateful):
    """Backends' EFAC, EQUAD and ECORR given the global coefficients, with the local ones integrated out.

    The subsets of `group` have no row in common, so one pass over the data tests a proposal for each.
    """

    saved = ("move",)

    def __init__(self, collapsed: CollapsedLikelihood, model: PulsarModel, group: list[SubsetBlock]) -> None:
        self._collapsed = collapsed
        self._priors = model.parameters.priors
        self.move = Metropolis(self._priors, [block.indices for block in group], steps=5)
        kinds = {term.log10_equad for term in model.white}, {term.log10_ecorr for term in model.ecorr_terms}
        #: For each block, its EQUAD and its ECORR, or fewer if it does not have both.
        self._amplitudes = [
            [i for kind in kinds for i in sorted(kind & set(block.indices))[:1]] for block in group
        ]
        rows = [np.flatnonzero(block.rows) for block in group]
        row_blocks = [block.subset.blocks for block in group]
        self._backends = _Backends(
            np.concatenate(rows),
            np.cumsum([0, *map(len, rows)]),
            np.concatenate(row_blocks),
            np.cumsum([0, *map(len, row_blocks)]),
            collapsed.basis.packed.rows,
            collapsed.basis.packed.vectors,
        )

    def update(
        self,
        rng: Generator,
        values: FloatArray,
        scales: FloatArray,
        residuals: GlobalResiduals,
        *,
        adapt: bool,
    ) -> None:
        """The Gram matrices and scores in `residuals` are brought up to date in place."""
        white, prior = self._collapsed.white, self._collapsed.local_prior
        table, (data, grams, scores) = self._collapsed.basis.packed.table, residuals

        def log_likelihoods(values: FloatArray) -> FloatArray:
            weights = 1 / (scales * white.variances(values))
            conditional = LocalConditional(table, grams, scores, prior.variances(values))
            return backend_log_likelihoods(self._backends, conditional, weights, data)

        self.move.update(rng, values, log_likelihoods, adapt=adapt)
        self._swap_equad_and_ecorr(rng, Transition(values, log_likelihoods, self.move.proposal.blocks))
        log_likelihoods(values)  # the last call may have been for a proposal that was refused

    def _swap_equad_and_ecorr(self, rng: Generator, transition: Transition) -> None:
        """With few TOAs an epoch either can explain the scatter, and the warm-up may see only one do so."""
        values, priors = transition.values, self._priors
        candidate, thresholds = values.copy(), (-rng.standard_exponential(len(self._amplitudes))).tolist()
        for number, pair in enumerate(self._amplitudes):
            old = values[pair].tolist()
            gain = sum(
                priors[i].log_density(new) - priors[i].log_density(x)
                for i, x, new in zip(pair, old, old[::-1], strict=True)
            )
            candidate[pair], thresholds[number] = old[::-1], thresholds[number] - gain
        transition.accept_or_reject(candidate, thresholds)


@kernel
def backend_log_likelihoods(
    backends: _Backends, conditional: LocalConditional, weights: FloatArray, data: FloatArray
) -> FloatArray:
    """Set `conditional` to these weights, and return the log likelihood of each subset of `data`."""
    rows, row_starts, blocks, block_starts, _, _ = backends
    _set_weights(backends, conditional, weights, data)
    totals, work = np.empty(row_starts.size - 1), empty_elimination(conditional.table)
    for i in range(totals.size):
        total = 0.0
        for row in rows[row_starts[i] : row_starts[i + 1]]:
            if weights[row] > 0:
                total += math.log(weights[row]) - weights[row] * data[row] ** 2
        own_blocks = blocks[block_starts[i] : block_starts[i + 1]]
        totals[i] = 0.5 * total + local_log_evidence(conditional, own_blocks, work)
    return totals


@kernel
def _set_weights(
    backends: _Backends, conditional: LocalConditional, weights: FloatArray, data: FloatArray
) -> None:
    """Compute F = L' W L and g = L' W y anew, in place, for the backends' blocks."""
    table, grams, scores, _ = conditional
    rows, vectors = backends.packed_rows, backends.packed_vectors
    for number in backends.blocks:
        block = table[number]
        n, k, first = block.row_count, block.rank, block.first_local
        gram, start = block.gram_start, block.vectors_start
        for i in range(block.local_count):
            scores[first + i] = 0.0
            for j in range(i + 1):
                grams[gram + i * k + j] = 0.0
            for offset in range(n):
                entry, row = vectors[start + i * n + offset], rows[block.first_row + offset]
                if entry != 0:
                    scores[first + i] += entry * weights[row] * data[row]
                    for j in range(i + 1):
                        grams[gram + i * k + j] += entry * weights[row] * vectors[start + j * n + offset]
            for j in range(i):
                grams[gram + j * k + i] = grams[gram + i * k + j]
