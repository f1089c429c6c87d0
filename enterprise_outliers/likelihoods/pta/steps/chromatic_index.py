"""Before step 2: a free chromatic index, with all of b integrated out.

As the index changes, chromatic noise can take the place of DM noise or of red noise. So it must move together
with their spectra, between modes that are far apart. That needs many candidates, and a new index is dear.
The candidates are therefore judged by a surrogate, and only the chosen one by the likelihood itself
(delayed acceptance; Christen & Fox 2005).
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ...._state import Stateful
from ...._types import FloatArray, State
from ....mcmc.importance_resampling import ImportanceResampling
from ..collapsed import CollapsedLikelihood
from ..linalg import gaussian
from ..model.terms import PulsarModel
from .deterministic_and_basis import DeterministicAndBasisStep
from .gram_matrix import GramMatrix, NormalEquations
from .process_hyperparameters import without_timing_model

_GRID_STEPS = 128
#: The sweeps of the warm-up after which the surrogate is made anew.
_FITTED_AFTER = (150, 600, 2400)
_CANDIDATES_EACH = 4
_MOST_PARAMETERS = 9
#: The share of sweeps that take plain Metropolis steps, which reach wherever the surrogate fails.
_PLAIN_SHARE = 0.1


class Surrogate(Stateful):
    """The likelihood at the weights and delays of one sweep of the warm-up, with the index rounded to a grid."""

    saved = ("values", "weights", "local_variances")

    def __init__(self, collapsed: CollapsedLikelihood, model: PulsarModel) -> None:
        assert collapsed.basis.chromatic is not None
        self._collapsed, (self._index,) = collapsed, collapsed.basis.chromatic.indices
        prior = model.parameters.priors[self._index]
        self._grid_step = (prior.bulk_high - prior.bulk_low) / _GRID_STEPS
        self.values, self.weights = model.parameters.typical(), np.ones(model.observed.size)
        self.local_variances = np.ones(len(collapsed.basis.local))
        self._forget()

    def freeze(self, gram: GramMatrix, values: FloatArray) -> None:
        self.values, self.weights, self.local_variances = values.copy(), gram.weights, gram.local_variances
        self._forget()

    def log_likelihood(self, values: FloatArray) -> float:
        prior, node = self._collapsed.basis.process_prior, round(values[self._index] / self._grid_step)
        if node not in self._rows:
            self._add(node)
        own, rows = self._chromatic_rows, self._rows[node]
        self._matrix[own], self._matrix[:, own] = rows, rows.T
        return gaussian.log_evidence(
            gaussian.whitened(self._matrix, prior.roots(values)), prior.variances(values)
        )

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._forget()

    def _forget(self) -> None:
        #: The chromatic rows of the processes' normal equations, at each node that has been needed.
        self._rows: dict[int, FloatArray] = {}

    def _add(self, node: int) -> None:
        collapsed, basis, values = self._collapsed, self._collapsed.basis, self.values.copy()
        if not self._rows:
            self._gram = collapsed.weighted_gram_matrix(self.weights, self.local_variances)
            self._equations = collapsed.normal_equations(self._gram, values)
            self._matrix = without_timing_model(collapsed, values, self._equations.matrix)
            own = basis.chromatic_columns
            self._chromatic_rows = slice(own.start - basis.flat_count, own.stop - basis.flat_count)
        values[self._index] = node * self._grid_step
        collapsed.set_chromatic_columns(self._gram, self._equations, values)
        self._rows[node] = without_timing_model(collapsed, values, self._equations.matrix)[
            self._chromatic_rows
        ].copy()


class ChromaticIndexStep(DeterministicAndBasisStep):
    """A proposal makes only the chromatic columns anew.

    Args:
        collapsed: the likelihood.
        model: its terms.
        indices: the index and its process's spectrum, for the plain Metropolis steps.
        spectra: the parameters that act on nothing but the processes' prior.
    """

    saved = ("move", "resampling", "surrogate", "warmup_sweeps")

    def __init__(
        self, collapsed: CollapsedLikelihood, model: PulsarModel, indices: list[int], spectra: set[int]
    ) -> None:
        super().__init__(collapsed, model, indices, steps=1)
        joint = set(indices)
        for process in reversed(model.processes):  # DM noise before red noise
            if len(wider := joint | (spectra & set(process.prior.indices))) <= _MOST_PARAMETERS:
                joint = wider
        self.resampling = ImportanceResampling(model.parameters.priors, sorted(joint))
        self.surrogate, self.warmup_sweeps = Surrogate(collapsed, model), 0

    def update(
        self, rng: Generator, values: FloatArray, gram: GramMatrix, equations: NormalEquations, *, adapt: bool
    ) -> NormalEquations:
        self.warmup_sweeps += adapt
        if adapt and self.warmup_sweeps in _FITTED_AFTER:
            self.surrogate.freeze(gram, values)
            self.resampling.fit(rng, values, self._with_priors(self.surrogate.log_likelihood))
        if self.warmup_sweeps < _FITTED_AFTER[0] or rng.random() < _PLAIN_SHARE:
            return super().update(rng, values, gram, equations, adapt=adapt)
        if adapt:
            self.move.learn(values)
        candidate, surrogate = values.copy(), self.surrogate.log_likelihood
        count = _CANDIDATES_EACH * self.resampling.indices.size
        self.resampling.update(rng, candidate, self._with_priors(surrogate), count)
        if np.array_equal(candidate, values):
            return equations
        proposed, exact = self._equations(gram, equations, candidate), self._collapsed.log_evidence
        gain = exact(proposed.matrix, candidate) - exact(equations.matrix, values)
        if not gain - (surrogate(candidate) - surrogate(values)) > -rng.standard_exponential():
            return equations
        values[:] = candidate
        return proposed

    def _with_priors(self, log_likelihood: Callable[[FloatArray], float]) -> Callable[[FloatArray], float]:
        return self._parameters.with_black_box_priors(self.resampling.indices.tolist(), log_likelihood)

    def _equations(self, gram: GramMatrix, old: NormalEquations, values: FloatArray) -> NormalEquations:
        equations = old._replace(matrix=old.matrix.copy())
        self._collapsed.set_chromatic_columns(gram, equations, values)
        return equations
