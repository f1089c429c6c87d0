"""An enterprise PTA of several pulsars as a likelihood for `Gibbs`."""

import copy
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from ..._types import FloatArray
from ...errors import InputError
from ..base import CompositeLikelihood, NoiseSampler
from ..pta.likelihood import Params
from ..pta.model import enterprise_signals as signals
from ..pta.model.parameters import Parameters
from ..pta.model.reading import PulsarSignals
from ..pta.sampler import PTASampler
from . import description
from .common_equations import CommonEquations, JointPosterior, integrate_out_first
from .correlations import HELLINGS_DOWNS, STATISTICS, UNCORRELATED, pattern_of
from .hellings_downs import with_correlations
from .pulsar import ArrayPulsar
from .reading import read_array
from .sampler import ArraySampler

_WARMUP = 200


class ArrayLikelihood(CompositeLikelihood):
    """What `PTALikelihood` gives for a PTA of several pulsars. The data are theirs, one after another.

    Attributes:
        prior: that of the common processes.
        places: where each pulsar's parameters are among `parameter_names`; `common_places` has the rest.
        has_statistics: whether there is one common process, to be tested for Hellings-Downs correlations.
    """

    def __init__(
        self, pulsars: Sequence[PulsarSignals], *, epoch_outliers: bool | Sequence[bool] = False
    ) -> None:
        with_epochs = np.broadcast_to(epoch_outliers, len(pulsars)).tolist()
        with threadpool_limits(1):
            own, self.prior, bases = read_array(pulsars)
            self.pulsars = [_pulsar(*each) for each in zip(own, bases, with_epochs, strict=True)]
        self.parts = {pulsar.metadata["name"]: pulsar for pulsar in self.pulsars}
        self.positions = np.array([pulsar.position for pulsar in self.pulsars])
        patterns = [pattern_of(process.correlations, self.positions) for process in self.prior.processes]
        self.has_statistics = patterns in ([UNCORRELATED], [HELLINGS_DOWNS])

        everything = [signal for pulsar in pulsars for signal in pulsar.signals]
        coefficients = {vector.name for s in everything for vector in signals.coefficient_parameters(s)}
        self._parameters = Parameters(signals.free_parameters(everything), coefficients)
        own_names = [description.names_in_array(pulsar) for pulsar in self.pulsars]
        names = dict.fromkeys([*self._parameters.names, *(name for own in own_names for name in own)])
        self.outlier_parameter_names = list(names)[self._parameters.count :]
        super().__init__(
            np.concatenate([pulsar.observed for pulsar in self.pulsars]),
            [*names, *(STATISTICS if self.has_statistics else ())],
        )
        place = {name: number for number, name in enumerate(names)}
        self.places = [np.array([place[name] for name in own], dtype=np.int64) for own in own_names]
        self.common_places = np.array([place[name] for name in self.prior.parameters.names], dtype=np.int64)
        self.warmup = max(_WARMUP, *(pulsar.warmup for pulsar in self.pulsars))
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


def _pulsar(own: PulsarSignals, basis: FloatArray, epoch_outliers: bool) -> ArrayPulsar:
    try:
        return ArrayPulsar(own, basis, epoch_outliers=epoch_outliers)
    except InputError as error:
        raise error if own.name in str(error) else InputError(f"{own.name}: {error}") from None
