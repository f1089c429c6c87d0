"""The only module that reads the private attributes of enterprise's signals, and mends their caches."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from enterprise.signals import signal_base
from enterprise.signals.parameter import ConstantParameter

from ...._types import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Formula:
    """One of enterprise's `Function`s: a plain function, with parameters or fixed values as its arguments."""

    function: Callable[..., Any] | None  # None if an argument is itself a function
    arguments: dict[str, Any]

    @classmethod
    def of(cls, bound: Any) -> "Formula":
        return cls(None if bound._funcs else inspect.unwrap(bound._func), bound._defaults | bound._params)

    def is_one_of(self, *functions: Callable[..., Any]) -> bool:
        return any(self.function is inspect.unwrap(function) for function in functions)


@dataclass(frozen=True)
class Wideband:
    """What a `WidebandTimingModel` knows of the DM measurements."""

    offsets: FloatArray  # each measurement minus the par file's DM at that time
    errors: FloatArray
    measured: FloatArray
    windows: list[tuple[int, BoolArray]]  # the column of each DMX parameter, and its TOAs
    noise: list[tuple[BoolArray, Any, Any]]  # TOAs, DMEFAC, and log10 DMEQUAD or None
    jumps: list[tuple[BoolArray, Any]]


def all_parameters(signal: Any) -> list[Any]:
    """The signal's parameters, constants included."""
    return list(signal._params.values())


def free_parameters(signals: Iterable[Any]) -> list[Any]:
    """As `pta.params`: with those of their priors, and in the order of their names."""
    found = {inner for signal in signals for parameter in signal.params for inner in parameter.params}
    return sorted(found, key=lambda parameter: parameter.name)


def has_signal_prior(signal: Any) -> bool:
    return type(signal).get_logsignalprior is not signal_base.Signal.get_logsignalprior


def _functions(signal: Any) -> Iterator[Any]:
    for attribute in ("_ndiag", "_bases", "_wf"):
        bound = getattr(signal, attribute, {})
        yield from bound.values() if isinstance(bound, dict) else [bound]


def pulsar_of(signals: list[Any]) -> Any | None:
    """The pulsar object, which a PTA keeps only inside its signals' functions."""
    pulsars = (getattr(function, "_psr", None) for signal in signals for function in _functions(signal))
    return next((pulsar for pulsar in pulsars if pulsar is not None), None)


def inputs_of(signal: Any) -> set[str]:
    """The arguments of the signal's functions, which enterprise fills from the pulsar's attributes."""
    names = {name for function in _functions(signal) for name in getattr(function, "func_args", [])}
    return names | {"stoas"} if hasattr(signal, "_dmwhich") else names


def ephemeris_epochs(signal: Any) -> list[Any] | None:
    """For a `PhysicalEphemerisSignal` that is evaluated once an epoch, the TOAs of each epoch."""
    if getattr(signal, "signal_name", None) != "phys_ephem":
        return None
    return getattr(signal, "_uinds", None)


def white_formulas(signal: Any) -> list[tuple[BoolArray, Formula]] | None:
    """For a `WhiteNoise`, the TOAs and variance function of each selection."""
    if not isinstance(getattr(signal, "_ndiag", None), dict):
        return None
    return [
        (mask, Formula.of(signal._ndiag[key])) for key, mask in zip(signal._keys, signal._masks, strict=True)
    ]


def delay_formula(signal: Any) -> Formula | None:
    """For a `Deterministic` with one waveform, that function."""
    bound = getattr(signal, "_wf", None)
    return Formula.of(*bound.values()) if isinstance(bound, dict) and len(bound) == 1 else None


def kernel_epochs(signal: Any) -> list[tuple[Any, list[IntArray]]] | None:
    """For ECORR as a kernel, each parameter with the TOAs of each of its epochs."""
    if not isinstance(getattr(signal, "_idxs", None), dict):
        return None
    return [(signal._params[key], signal._idxs[key]) for key in sorted(signal._idxs)]


def basis_of(signal: Any, params: dict[str, Any]) -> FloatArray | None:
    """The signal's basis, also where the PTA samples its coefficients and so hides it.

    A fixed basis is the signal's own array, since copies for a whole array would be large. Do not change it.
    """
    if coefficient_parameters(signal):
        signal._construct_basis(params)
        basis = signal._basis
    elif (basis := signal.get_basis(params)) is None:
        return None
    return np.array(basis, dtype=float) if signal.basis_params else np.asarray(basis, dtype=float)


def forget_prior(signal: Any) -> None:
    """Clear a cache in which enterprise 3.5.0 keeps two sets of parameters but only one result.

    Without this, going back to the previous values, as after every refused proposal, gives the wrong prior.
    """
    for cache in ("_cache__construct_prior", "_cache_list__construct_prior"):
        vars(signal).get(cache, []).clear()


def forget_overwritten(signal: Any, method: str) -> None:
    """Drop the cached results of `method` that a later call has overwritten.

    enterprise keeps the last two results, but its ephemeris signal and sparse ECORR return the same array
    each time. Going back to the previous values, as after a refused proposal, would give the proposal's.
    """
    cache = vars(signal).get(f"_cache_{method}", {})
    if len(cache) > 1:
        *earlier, (_, latest) = cache.items()
        for key, result in earlier:
            if result is latest or (isinstance(result, np.ndarray) and np.may_share_memory(result, latest)):
                del cache[key]
                vars(signal)[f"_cache_list_{method}"].remove(key)


def delay_of(signal: Any, params: dict[str, Any]) -> Any:
    """The signal's delay, or 0 if it has none. The next call may overwrite it."""
    forget_overwritten(signal, "get_delay")
    return signal.get_delay(params)


def variance_of(signal: Any, params: dict[str, Any]) -> Any:
    """The white noise of the signal. The next call may overwrite it."""
    forget_overwritten(signal, "get_ndiag")
    return signal.get_ndiag(params)


def forget_constants(signal: Any) -> None:
    """Clear what the signal has cached, which enterprise keeps even when a constant is given a new value."""
    if any(isinstance(item, ConstantParameter) for item in all_parameters(signal)):
        for name, cache in vars(signal).items():
            if name.startswith("_cache_"):
                cache.clear()


def prior_of(signal: Any, params: dict[str, Any]) -> FloatArray:
    """A copy of the prior variances, or covariance matrix, of the signal's coefficients."""
    forget_prior(signal)
    if not coefficient_parameters(signal):
        return np.array(signal.get_phi(params), dtype=float)
    signal._construct_basis(params)
    common = signal._construct_prior(params)
    if isinstance(signal, signal_base.CommonSignal):
        return np.array(
            common * type(signal)._orf(signal._psrpos, signal._psrpos, params=params), dtype=float
        )
    return np.array(signal._phi, dtype=float)


def correlates_pulsars(signal: Any) -> bool:
    return isinstance(signal, signal_base.CommonSignal) and hasattr(signal, "_orf")


def spectrum_of(signal: Any, params: dict[str, Any]) -> FloatArray:
    """As `prior_of`, but without the factor that a common signal's correlations have on their diagonal."""
    if not correlates_pulsars(signal):
        return prior_of(signal, params)
    forget_prior(signal)
    signal._construct_basis(params)
    return np.array(signal._construct_prior(params), dtype=float)


def correlation_of(first: Any, second: Any) -> float:
    """Between two pulsars' signals. enterprise correlates only those of one class."""
    if correlates_pulsars(first) and type(first) is type(second):
        return float(type(first)._orf(first._psrpos, second._psrpos, params={}))
    return float(first is second)


def correlation_parameters(signal: Any) -> list[str]:
    return [parameter.name for parameter in type(signal)._orf.params] if correlates_pulsars(signal) else []


def frequencies_of(signal: Any, size: int) -> FloatArray:
    """The frequency of each column of a basis that is built, or zeros if its labels are something else."""
    labels = next(iter(signal._labels.values())) if isinstance(signal._labels, dict) else signal._labels
    is_numbers = isinstance(labels, np.ndarray) and labels.shape == (size,) and labels.dtype.kind == "f"
    return np.array(labels) if is_numbers else np.zeros(size)


def prior_formulas(signal: Any) -> Iterator[tuple[slice, Formula]]:
    """For a `BasisGP` whose basis is built, the columns and prior function of each selection."""
    if isinstance(getattr(signal, "_prior", None), dict):
        for key, columns in signal._slices.items():
            yield columns, Formula.of(signal._prior[key])


def prior_labels(signal: Any) -> list[Any]:
    """What each of those functions is given of its basis, such as the frequencies of the columns."""
    return [signal._labels[key] for key in signal._slices]


def coefficient_parameters(signal: Any) -> list[Any]:
    """With `coefficients=True`, the vector parameters that stand for the columns, in their order."""
    return list(getattr(signal, "_coefficients", {}).values())


def wideband_of(signal: Any) -> Wideband | None:
    if not hasattr(signal, "_dmwhich"):
        return None
    expected = signal._dmpar + sum(dmx * rows for dmx, rows in zip(signal._dmx, signal._dmwhich, strict=True))
    equads = signal._log10_dmequads or [None] * len(signal._dmefacs)
    return Wideband(
        offsets=signal._dm - expected,
        errors=signal._dmerr,
        measured=signal._dm,
        windows=list(zip(signal._dmindex, signal._dmwhich, strict=True)),
        noise=list(zip(signal._dm_masks, signal._dmefacs, equads, strict=True)),
        # A model without jumps has masks but no parameters.
        jumps=list(zip(signal._dmjump_masks, signal._dmjumps, strict=False)),
    )
