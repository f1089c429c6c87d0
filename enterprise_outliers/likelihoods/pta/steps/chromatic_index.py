"""Before step 2: a free chromatic index, with all of b integrated out.

As the index changes, chromatic noise can take the place of DM noise or of red noise. So it must move together
with their spectra, between modes that are far apart. That needs many candidates, and a new index is dear.
The candidates are therefore judged by a surrogate, and only the chosen one by the likelihood itself
(delayed acceptance; Christen & Fox 2005).
"""

import numpy as np
from numpy.random import Generator

from ...._types import FloatArray
from ....mcmc.importance_resampling import ImportanceResampling
from ....mcmc.transition import ScalarLogTarget
from ..collapsed import CollapsedLikelihood
from ..linalg.gram_matrix import GramMatrix, NormalEquations
from ..model.terms import PulsarModel
from .chromatic_surrogate import ChromaticSurrogate
from .deterministic_and_basis import DeterministicAndBasisStep

#: The sweeps of the warm-up after which the surrogate is made anew.
_FITTED_AFTER = (150, 600, 2400)
_CANDIDATES_EACH = 4
_MOST_PARAMETERS = 9
#: The probability that a sweep takes plain Metropolis steps, which go wherever the surrogate fails.
_PLAIN_PROBABILITY = 0.1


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
        own = next(p.prior.indices for p in model.processes if p.basis is collapsed.basis.chromatic)
        others = [p.prior.indices for p in model.processes if not set(p.prior.indices) & set(own)]
        #: For each process that has a spectrum like the chromatic one's, the parameters of the two.
        self._pairs = [
            (own, other) for other in others if 0 < len(other) == len(own) and {*own, *other} <= joint
        ]
        self.resampling = ImportanceResampling(model.parameters.priors, sorted(joint))
        self.surrogate, self.warmup_sweeps = ChromaticSurrogate(collapsed, model), 0

    def update(
        self, rng: Generator, values: FloatArray, gram: GramMatrix, equations: NormalEquations, *, adapt: bool
    ) -> NormalEquations:
        if adapt:
            self.warmup_sweeps += 1
            self.surrogate.observe(gram, equations, self.warmup_sweeps)
        if adapt and self.warmup_sweeps in _FITTED_AFTER:
            self.surrogate.freeze(values)
            self.resampling.fit(rng, values, self._with_priors(self.surrogate.log_likelihood))
        height = self._swap_spectra(rng, values, equations)
        if self.warmup_sweeps < _FITTED_AFTER[0] or rng.random() < _PLAIN_PROBABILITY:
            return super().update(rng, values, gram, equations, adapt=adapt)
        if adapt:
            self.move.learn(values)
        candidate, surrogate = values.copy(), self.surrogate.log_likelihood
        count = _CANDIDATES_EACH * self.resampling.indices.size
        self.resampling.update(rng, candidate, self._with_priors(surrogate), count)
        if np.array_equal(candidate, values):
            return equations
        proposed = self._equations(gram, equations, candidate)
        gain = self._collapsed.log_evidence(proposed.matrix, candidate) - height
        if not gain - (surrogate(candidate) - surrogate(values)) > -rng.standard_exponential():
            return equations
        values[:] = candidate
        return proposed

    def _swap_spectra(self, rng: Generator, values: FloatArray, equations: NormalEquations) -> float:
        """Propose that the process change places with another. Returns the log likelihood afterwards.

        Near an index of 2 it is hard to tell from DM noise, and near 0 from red noise.
        """
        height = self._collapsed.log_evidence(equations.matrix, values)
        if not self._pairs:
            return height
        own, other = self._pairs[rng.integers(len(self._pairs))]
        candidate, priors = values.copy(), self._parameters.priors
        candidate[own], candidate[other] = values[other], values[own]
        gain = sum(
            priors[i].log_density(candidate[i]) - priors[i].log_density(values[i]) for i in own + other
        )
        black_boxes = self._with_priors(lambda _: 0.0)
        proposed = self._collapsed.log_evidence(equations.matrix, candidate)
        if (
            not gain + black_boxes(candidate) - black_boxes(values) + proposed - height
            > -rng.standard_exponential()
        ):
            return height
        values[:] = candidate
        return proposed

    def _with_priors(self, log_likelihood: ScalarLogTarget) -> ScalarLogTarget:
        return self._parameters.with_black_box_priors(self.resampling.indices.tolist(), log_likelihood)

    def _equations(self, gram: GramMatrix, old: NormalEquations, values: FloatArray) -> NormalEquations:
        equations = old._replace(matrix=old.matrix.copy())
        self._collapsed.set_chromatic_columns(gram, equations, values)
        return equations
