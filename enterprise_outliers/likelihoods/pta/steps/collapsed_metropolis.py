"""Before step 1: Metropolis-Hastings on white noise and ECORR, with all of b integrated out.

Noise that trades against coefficients would move slowly under the numbered steps alone, which hold them
fixed. `plan` decides which parameters need one of these steps.
"""

from numpy.random import Generator

from ...._types import FloatArray
from ..collapsed import CollapsedLikelihood
from ..model.parameters import Parameters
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
