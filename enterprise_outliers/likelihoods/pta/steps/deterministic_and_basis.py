"""Before step 2: the parameters of deterministic signals and of bases, with all of b integrated out.

These parameters leave N and ECORR alone, so every proposal can use the sweep's Gram matrix. Each step takes
the normal equations at the old values, and returns them at the new ones.
"""

import math

import numpy as np
from numpy.random import Generator

from ...._types import FloatArray
from ..collapsed import CollapsedLikelihood
from ..linalg.gram_matrix import DataColumns, GramMatrix, NormalEquations
from ..model.terms import LinearDelay, PulsarModel
from .parameter_block import ParameterBlockStep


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


class DelayStep(DeterministicAndBasisStep):
    """Parameters that change only the data less the delays, y. The log likelihood is -y' C^-1 y / 2.

    The covariance C of the data is the same for every proposal, so it is factored once.
    """

    def update(
        self, rng: Generator, values: FloatArray, gram: GramMatrix, equations: NormalEquations, *, adapt: bool
    ) -> NormalEquations:
        own = self._model.delays_of(self.indices)
        rest = equations.varying[-1] + sum(delay.compute(values) for delay in own)
        products = self._collapsed.inverse_covariance(equations, values)
        known = {values[self.indices].tobytes(): equations.data}

        def data_at(values: FloatArray) -> DataColumns:
            if (key := values[self.indices].tobytes()) not in known:
                data = rest - sum(delay.compute(values) for delay in own)
                known[key] = self._collapsed.data_columns(gram, equations, values, data[None])
            return known[key]

        def log_likelihood(values: FloatArray) -> float:
            chi2 = float(products(data_at(values))[0, 0])
            return -math.inf if math.isnan(chi2) else -0.5 * chi2

        self.sample(rng, values, log_likelihood, adapt)
        return equations.with_data(data_at(values))


class LinearDelayStep(DeterministicAndBasisStep):
    """The same for one `LinearDelay`. Once its shapes' products are known, no proposal needs the data."""

    def update(
        self, rng: Generator, values: FloatArray, gram: GramMatrix, equations: NormalEquations, *, adapt: bool
    ) -> NormalEquations:
        (delay,) = self._model.delays_of(self.indices)
        assert isinstance(delay, LinearDelay)
        before, columns = delay.coefficients(values), np.vstack([delay.shapes, equations.varying[-1]])
        data = self._collapsed.data_columns(gram, equations, values, columns)
        products = self._collapsed.inverse_covariance(equations, values)(data)
        precision, scores = products[:-1, :-1], products[:-1, -1]

        def log_likelihood(values: FloatArray) -> float:
            change = delay.coefficients(values) - before
            return float(change @ (scores - 0.5 * precision @ change))

        self.sample(rng, values, log_likelihood, adapt)
        return equations.with_data(data.combined(np.append(before - delay.coefficients(values), 1.0)))
