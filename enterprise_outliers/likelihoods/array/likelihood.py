"""An enterprise PTA of several pulsars as a likelihood for `Gibbs`."""

import copy
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.random import Generator

from ..._types import FloatArray
from ..base import NoiseSampler
from ..pta.likelihood import Params
from ..pta.model.reading import PulsarSignals
from ..pta.sampler import PTASampler
from . import description
from .common_equations import CommonEquations, JointPosterior, integrate_out_first
from .hellings_downs import with_correlations
from .model import ArrayModel
from .sampler import ArraySampler


class ArrayLikelihood(ArrayModel):
    """What `PTALikelihood` gives for a PTA of several pulsars. The data are theirs, one after another."""

    def __init__(
        self, pulsars: Sequence[PulsarSignals], *, epoch_outliers: bool | Sequence[bool] = False
    ) -> None:
        super().__init__(pulsars, epoch_outliers)
        self.describe()

    def describe(self) -> None:
        """Gather the pulsars' tables and metadata. Call it again after a change to those."""
        self.tables = description.tables(self)
        self.metadata = description.metadata(self)
        self.edges = description.edges(self)

    def with_correlations(self, pattern: str) -> Self:
        """The same array with its one common process correlated as "hd" or "curn". It shares the data."""
        other = copy.copy(self)
        other.prior = with_correlations(self.prior, pattern, self.positions)
        other.metadata = self.metadata | {"common": description.common_processes(other)}
        return other

    def log_likelihood(self, params: Params) -> float:
        """`pta.get_lnlikelihood` up to a constant: b is integrated out, and there are no outliers."""
        values, equations = self._at(params)
        if not self.prior.size:
            return float(-0.5 * equations.matrices.sum())
        covariances = self.prior.covariances(values, equations.own_variances)
        return JointPosterior(equations.matrices, covariances).log_likelihood

    def join(self, rng: Generator, samplers: Sequence[NoiseSampler]) -> ArraySampler:
        pulsars = [sampler for sampler in samplers if isinstance(sampler, PTASampler)]
        return ArraySampler(self, pulsars, self.prior.parameters.draw_start(rng, {}))

    def fingerprint(self) -> dict[str, str]:
        return description.fingerprint(self)

    def _at(self, params: Params) -> tuple[FloatArray, CommonEquations]:
        """The common parameters, and the equations without outliers, whose c holds all other terms."""
        free, matrices, own_variances = self._parameters.vector(params), [], []
        for part in (self.prior.parameters, *(pulsar._model.parameters for pulsar in self.pulsars)):
            part.check_constants(params if isinstance(params, Mapping) else {})
        for pulsar, places in zip(self.pulsars, self.places, strict=True):
            parameters, collapsed = pulsar._model.parameters, pulsar._sampler.collapsed
            values = parameters.vector(free[places[: parameters.count]])
            gram = collapsed.gram_matrix(values, np.ones(pulsar.observed.size))
            every = collapsed.normal_equations(gram, values).matrix
            equations = pulsar.red_and_common_equations(collapsed, values, every)
            red, common = np.split(pulsar.own_variances(values), [len(equations) - 1 - self.prior.size])
            matrix = integrate_out_first(equations, red)
            # `keep_only` leaves out a determinant, which the pulsar's own likelihood restores.
            alone = collapsed.log_evidence(every, values) + gram.log_normalisation()
            matrix[-1, -1] -= 2 * alone + integrate_out_first(matrix, common)[0, 0]
            matrices.append(matrix)
            own_variances.append(common)
        values = self.prior.parameters.vector(free[self.common_places])
        return values, CommonEquations(np.array(matrices), np.array(own_variances))
