"""Telling an array's common signals from each pulsar's own, and reading the common ones."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._text import some_of
from ..._types import FloatArray
from ...errors import InputError
from ..pta.model import enterprise_signals as signals
from ..pta.model.known_priors import log_linear
from ..pta.model.parameters import Parameters
from ..pta.model.reading import PulsarSignals
from ..pta.model.terms import BlackBox
from .common_prior import CommonPrior, CommonProcess

#: Of Gamma. enterprise adds 1e-5 to the diagonal of a monopole or a dipole.
_LEAST_EIGENVALUE = 1e-9


class ArraySignals(NamedTuple):
    #: Each pulsar without its common signals.
    own: list[PulsarSignals]
    prior: CommonPrior
    #: Each pulsar's common columns, (TOAs, columns).
    bases: list[FloatArray]


def read_array(pulsars: Sequence[PulsarSignals]) -> ArraySignals:
    """A signal is common if it correlates pulsars, or has a parameter that another pulsar has too."""
    if twins := [name for name, count in Counter(p.name for p in pulsars).items() if count > 1]:
        raise InputError(f"The array holds {some_of(twins)} more than once. Give each pulsar once.")
    users = Counter(parameter.name for pulsar in pulsars for parameter in pulsar.free_parameters())
    classes = Counter(type(signal) for pulsar in pulsars for signal in pulsar.signals)
    own, common = [], defaultdict[str, list[Any]](list)
    for pulsar in pulsars:
        own.append(pulsar._replace(signals=[]))
        for signal in pulsar.signals:
            shared = [p.name for p in signals.free_parameters([signal]) if users[p.name] > 1]
            if shared or (signals.correlates_pulsars(signal) and classes[type(signal)] > 1):
                _check_kind(signal, shared)
                common[signal.signal_id].append(signal)
            else:
                own[-1].signals.append(signal)

    parameters = Parameters(signals.free_parameters([s for group in common.values() for s in group]), set())
    processes, places, bases = [], dict[int, int](), [list[FloatArray]() for _ in pulsars]
    for name, group in common.items():
        _check_in_every_pulsar(name, group, pulsars)
        spectrum = _spectrum(name, group, parameters)
        typical = parameters.as_dict(parameters.typical())
        own_bases = [np.asarray(signals.basis_of(signal, typical)) for signal in group]
        columns = []
        for same in zip(*(basis.T for basis in own_bases), strict=True):  # one column, in every pulsar
            if (key := hash(tuple(column.tobytes() for column in same))) not in places:
                places[key] = len(places)
                for basis, column in zip(bases, same, strict=True):
                    basis.append(column)
            columns.append(places[key])
        known = log_linear(spectrum.compute, spectrum.indices, parameters)
        frequencies = signals.frequencies_of(group[0], len(columns))
        processes.append(
            CommonProcess(name, np.array(columns), frequencies, known or spectrum, _correlations(name, group))
        )
    matrices = [np.reshape(b, (-1, p.residuals.size)).T for b, p in zip(bases, pulsars, strict=True)]
    return ArraySignals(own, CommonPrior(parameters, processes, len(pulsars)), matrices)


def _check_kind(signal: Any, shared: list[str]) -> None:
    name = signal.signal_id or signal.signal_name
    because = f"its parameters {some_of(shared, limit=3)} are common to several pulsars"
    if signal.signal_type == "deterministic":
        raise InputError(
            f"Cannot sample the deterministic signal {name}: {because}. Of common signals, only Gaussian "
            "processes can be sampled. Fix those parameters, or leave the signal out."
        )
    if signal.signal_type not in ("basis", "common basis"):
        raise InputError(f"Cannot sample the signal {name}: {because}. Give each pulsar its own.")
    if signal.basis_params or signals.coefficient_parameters(signal):
        cause = "its basis has a free parameter" if signal.basis_params else "it has coefficients=True"
        raise InputError(f"Cannot sample the common process {name}: {cause}. Build it without that.")


def _check_in_every_pulsar(name: str, group: list[Any], pulsars: Sequence[PulsarSignals]) -> None:
    counts = Counter(signal.psrname for signal in group)
    if wrong := [pulsar.name for pulsar in pulsars if counts[pulsar.name] != 1]:
        raise InputError(
            f"Cannot sample the common process {name}: it must be in every pulsar once, and is not in "
            f"{some_of(wrong)}. Add it to every pulsar, and give each common process its own name."
        )
    expected = {p.name for p in signals.free_parameters(group[:1])}
    for signal in group:
        if different := expected ^ {p.name for p in signals.free_parameters([signal])}:
            raise InputError(
                f"Cannot sample the common process {name}: {some_of(sorted(different), limit=2)} belong to "
                "single pulsars. Its parameters must be the same in all."
            )


def _spectrum(name: str, group: list[Any], parameters: Parameters) -> BlackBox:
    """phi, without the factor Gamma_aa."""
    indices = parameters.indices(group[0].params)
    for signal in group:
        signals.forget_constants(signal)
        parameters.note_constants(signals.all_parameters(signal))
        if signals.has_signal_prior(signal):
            parameters.add_prior(indices, signal.get_logsignalprior)

    def phi(signal: Any, values: FloatArray) -> FloatArray:
        return signals.spectrum_of(signal, parameters.as_dict(values))

    for values in map(parameters.typical, (0.3, 0.7)):
        if (first := phi(group[0], values)).ndim > 1:
            raise InputError(
                f"Cannot sample the common process {name}: its prior is not diagonal. Use a Fourier basis."
            )
        if not (np.isfinite(first) & (first >= 0)).all():
            raise InputError(f"The spectrum of the common process {name} is negative or not finite.")
        for signal in group:
            if (other := phi(signal, values)).shape != first.shape or not np.allclose(other, first, atol=0):
                raise InputError(
                    f"Cannot sample the common process {name}: its spectrum differs between "
                    f"{group[0].psrname} and {signal.psrname}. Give it one Tspan, that of the whole array."
                )
    return BlackBox(indices, lambda values: phi(group[0], values), name)


def _correlations(name: str, group: list[Any]) -> FloatArray:
    if free := signals.correlation_parameters(group[0]):
        raise InputError(
            f"Cannot sample the common process {name}: its correlations have the free parameters "
            f"{some_of(free, limit=3)}. Use fixed ones, such as Hellings-Downs, a monopole or a dipole."
        )
    correlations = np.array([[signals.correlation_of(first, second) for second in group] for first in group])
    if not (np.isfinite(correlations).all() and np.linalg.eigvalsh(correlations)[0] > _LEAST_EIGENVALUE):
        raise InputError(
            f"Cannot sample the common process {name}: its matrix of correlations is not positive definite. "
            "Check that it has a diagonal, and that no two pulsars have the same position."
        )
    return correlations
