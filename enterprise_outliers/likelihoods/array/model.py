"""What an array is made of: its pulsars, its common processes, and the order of its parameters."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from ..._types import FloatArray
from ...errors import InputError
from ..base import CompositeLikelihood
from ..pta.model import enterprise_signals as signals
from ..pta.model.parameters import Parameters
from ..pta.model.reading import PulsarSignals
from .correlations import HELLINGS_DOWNS, STATISTICS, UNCORRELATED, pattern_of
from .pulsar import ArrayPulsar
from .reading import read_array

_WARMUP = 200


class ArrayModel(CompositeLikelihood):
    """The pulsars of a PTA, each with the common columns in place of its common signals.

    Attributes:
        prior: that of the common processes.
        places: where each pulsar's parameters are among `parameter_names`; `common_places` has the rest.
        has_statistics: whether there is one common process, to be tested for Hellings-Downs correlations.
    """

    def __init__(self, pulsars: Sequence[PulsarSignals], epoch_outliers: bool | Sequence[bool]) -> None:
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
        own_names = [_names_in_array(pulsar) for pulsar in self.pulsars]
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


def _pulsar(own: PulsarSignals, basis: FloatArray, epoch_outliers: bool) -> ArrayPulsar:
    try:
        return ArrayPulsar(own, basis, epoch_outliers=epoch_outliers)
    except InputError as error:
        raise error if own.name in str(error) else InputError(f"{own.name}: {error}") from None


def _names_in_array(pulsar: ArrayPulsar) -> list[str]:
    """Its parameters. Those of its outliers get its name in front, as enterprise's have."""
    outliers, prefix = pulsar.outlier_parameter_names, pulsar.metadata["name"]
    return [f"{prefix}_{name}" if name in outliers else name for name in pulsar.parameter_names]
