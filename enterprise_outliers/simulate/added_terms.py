"""Simulating a noise term that `PulsarSimulator` has no formula for, from the term's enterprise signals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from .._types import FloatArray
from ..errors import InputError
from ..likelihoods.pta.noise.pulsar_setup import PulsarSetup
from ..likelihoods.pta.noise.term import NoiseTerm

#: A prior variance above this stands for a flat prior, which enterprise writes as 1e40.
_LARGEST_VARIANCE = 1e30


class AddedTerm:
    """Draws a term's Gaussian processes and deterministic delays, and refuses anything else by name."""

    def __init__(self, term: NoiseTerm, setup: PulsarSetup) -> None:
        self.name, self._pulsar = term.name, setup.pulsar
        self._signal_classes = term.signals(setup)
        self.parameter_names: list[str] = []
        for signal in self._signals():
            if signal.signal_type not in ("basis", "deterministic"):
                raise self._refusal(f"it is {signal.signal_type}, not a Gaussian process or a delay")
            if any(parameter.size for parameter in signal.params):
                raise self._refusal("it has a vector of parameters")
            self.parameter_names += signal.param_names

    def draw(self, rng: Generator, parameters: Mapping[str, float]) -> FloatArray:
        """The delay of each TOA, in seconds."""
        values, delay = dict(parameters), np.zeros(len(self._pulsar.toas))
        for signal in self._signals():
            if signal.signal_type == "deterministic":
                delay += signal.get_delay(values)
                continue
            covariance = np.asarray(signal.get_phi(values))
            if not np.all(covariance < _LARGEST_VARIANCE):
                raise self._refusal("its coefficients have a flat prior")
            if covariance.ndim == 1:
                coefficients = np.sqrt(covariance) * rng.standard_normal(covariance.size)
            else:
                coefficients = rng.multivariate_normal(np.zeros(len(covariance)), covariance, method="eigh")
            delay += signal.get_basis(values) @ coefficients
        return delay

    def _signals(self) -> list[Any]:
        """New objects each time, because enterprise's caches can return the result of an earlier draw."""
        return [signal_class(self._pulsar) for signal_class in self._signal_classes]

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"The noise term {self.name!r} cannot be simulated: {reason}. Switch it off.")
