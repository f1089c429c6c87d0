"""Before step 2: the parameters of deterministic signals and of bases, with all of b integrated out.

These parameters leave N and ECORR alone, so every proposal can use the sweep's Gram matrix. Each step takes
the normal equations at the old values, and returns them at the new ones.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ...._types import FloatArray
from ..collapsed import CollapsedLikelihood
from ..model.terms import LinearDelay, PulsarModel
from .gram_matrix import GramMatrix, NormalEquations
from .parameter_block import ParameterBlockStep

#: A proposal of a chromatic index costs about a third of a Gram matrix, and most are accepted.
_INDEX_STEPS = 2


class DeterministicAndBasisStep(ParameterBlockStep):
    """For any such parameters. Each proposal makes all the varying columns anew."""

    def __init__(
        self, collapsed: CollapsedLikelihood, model: PulsarModel, indices: list[int], steps: int
    ) -> None:
        super().__init__(model.parameters, indices, steps)
        self._collapsed, self._model = collapsed, model

    def update(
        self, rng: Generator, values: FloatArray, gram: GramMatrix, equations: NormalEquations, *, adapt: bool
    ) -> NormalEquations:
        known = {values[self.indices].tobytes(): equations}

        def equations_at(values: FloatArray) -> NormalEquations:
            if (key := values[self.indices].tobytes()) not in known:
                known[key] = self._equations(gram, equations, values)
            return known[key]

        def log_likelihood(values: FloatArray) -> float:
            return self._collapsed.log_evidence(equations_at(values).matrix, values)

        self.sample(rng, values, log_likelihood, adapt)
        return equations_at(values)

    def _equations(self, gram: GramMatrix, old: NormalEquations, values: FloatArray) -> NormalEquations:
        return self._collapsed.normal_equations(gram, values)


class ChromaticIndexStep(DeterministicAndBasisStep):
    """A free chromatic index, with its process's spectrum. Only that process's columns are made anew."""

    def _equations(self, gram: GramMatrix, old: NormalEquations, values: FloatArray) -> NormalEquations:
        equations = old._replace(matrix=old.matrix.copy())
        self._collapsed.set_chromatic_columns(gram, equations, values)
        return equations


class DelayStep(DeterministicAndBasisStep):
    """Parameters that change only the data less the delays, y. The log likelihood is -y' C^-1 y / 2.

    The covariance C of the data is the same for every proposal, so it is factored once.
    """

    def update(
        self, rng: Generator, values: FloatArray, gram: GramMatrix, equations: NormalEquations, *, adapt: bool
    ) -> NormalEquations:
        own = [delay for delay in self._model.delays if set(delay.indices) & set(self.indices)]
        rest = equations.varying[-1] + sum(delay.compute(values) for delay in own)
        products = self._collapsed.inverse_covariance(gram, equations, values)
        if len(own) == 1 and isinstance(own[0], LinearDelay):
            log_likelihood = _quadratic_in_coefficients(own[0], products(np.vstack([own[0].shapes, rest])))
        else:

            def log_likelihood(values: FloatArray) -> float:
                chi2 = products((rest - sum(delay.compute(values) for delay in own))[None])[0, 0]
                return -math.inf if math.isnan(chi2) else -0.5 * float(chi2)

        before = values[self.indices]
        self.sample(rng, values, log_likelihood, adapt)
        if np.array_equal(before, values[self.indices]):
            return equations
        data = rest - sum(delay.compute(values) for delay in own)
        return self._collapsed.with_data(gram, equations, values, data)


def _quadratic_in_coefficients(delay: LinearDelay, products: FloatArray) -> Callable[[FloatArray], float]:
    """`products` are those of the delay's shapes and the data, under C^-1."""
    precision, scores = products[:-1, :-1], products[:-1, -1]

    def log_likelihood(values: FloatArray) -> float:
        coefficients = delay.coefficients(values)
        return float(coefficients @ (scores - 0.5 * precision @ coefficients))

    return log_likelihood


def deterministic_and_basis_step(
    collapsed: CollapsedLikelihood, model: PulsarModel, indices: list[int]
) -> DeterministicAndBasisStep:
    """The cheapest step that can update these parameters."""
    chosen, chromatic = set(indices), collapsed.basis.chromatic
    bases = [basis for basis in model.varying_bases if chosen & set(basis.indices)]
    if not bases and not any(chosen & set(process.prior.indices) for process in model.processes):
        return DelayStep(collapsed, model, indices, steps=2 * len(indices))
    if len(bases) == 1 and bases[0] is chromatic and not any(chosen & set(d.indices) for d in model.delays):
        return ChromaticIndexStep(collapsed, model, indices, steps=_INDEX_STEPS)
    return DeterministicAndBasisStep(collapsed, model, indices, steps=3 * len(indices))
