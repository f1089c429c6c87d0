"""Recognising the delays and the varying bases that the sweep has faster steps for.

They are those of `noise/waveforms.py`, whether the signal has our function or enterprise_extensions'. As
elsewhere, a formula is taken over only if it reproduces the signal's own output.
"""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._types import FloatArray
from ..noise import waveforms
from .enterprise_signals import Formula
from .parameters import Parameters
from .terms import BlackBox, ChromaticBasis, LinearDelay, Varying

_WAVEFORMS: dict[str, Callable[..., FloatArray]] = {
    "dip": waveforms.dip,
    "chrom_exp_decay": waveforms.dip,
    "bump": waveforms.bump,
    "glitch": waveforms.glitch,
    "annual": waveforms.annual,
    "chrom_yearly_sinusoid": waveforms.annual,
    "solar_wind": waveforms.solar_wind,
}
_PACKAGES = ("enterprise_outliers", "enterprise_extensions")


def known_delay(delay: BlackBox, formula: Formula, parameters: Parameters, pulsar: Any) -> Varying | None:
    """`delay`, computed without enterprise, if its formula is one of the waveforms."""
    function = formula.function
    if function is None or function.__module__.partition(".")[0] not in _PACKAGES:
        return None
    if (waveform := _WAVEFORMS.get(function.__name__)) is None:
        return None
    keys = inspect.signature(waveform).parameters
    arguments = {key: value for key, value in formula.arguments.items() if key in keys}
    free, fixed = parameters.free_and_fixed(arguments)
    if sorted(free.values()) != delay.indices:
        return None
    fixed |= {key: np.asarray(getattr(pulsar, key), dtype=float) for key in ("toas", "freqs") if key in keys}

    def given(values: FloatArray) -> dict[str, Any]:
        return fixed | {key: values[index] for key, index in free.items()}

    def padded(rows: FloatArray) -> FloatArray:  # wideband data have the DM measurements after the TOAs
        return rows if rows.size == size else np.concatenate([rows, np.zeros(size - rows.size)])

    size = delay.compute(parameters.typical()).size
    known: Varying
    if waveform is waveforms.solar_wind:
        known = LinearDelay.of(
            delay.signal, delay.indices, _slope(delay, parameters)[None], lambda values: values[delay.indices]
        )
    elif waveform is waveforms.annual and "idx" not in free:
        unit = fixed | {"log10_Amp": 0.0}
        shapes = np.array([padded(waveform(**unit | {"phase": phase})) for phase in (0.0, math.pi / 2)])
        known = LinearDelay.of(
            delay.signal, delay.indices, shapes, lambda values: _sine_and_cosine(**given(values))
        )
    else:
        known = Varying(delay.indices, lambda values: padded(waveform(**given(values))), delay.signal)
    return known if delay.is_reproduced_by(known.compute, parameters, _peak) else None


def chromatic_basis(basis: BlackBox, parameters: Parameters, pulsar: Any) -> ChromaticBasis | None:
    """`basis`, if it is some fixed columns times (1400 MHz / radio frequency)^(its one parameter)."""
    freqs, values = np.asarray(pulsar.freqs, dtype=float), parameters.typical()
    if len(basis.indices) != 1 or not np.all(freqs > 0):
        return None
    columns = basis.compute(values)
    log_ratios = np.resize(np.log(waveforms.REFERENCE_MHZ / freqs), len(columns))
    with np.errstate(all="ignore"):  # the parameter may be anything but an index
        achromatic = columns * np.exp(-values[basis.indices[0]] * log_ratios)[:, None]
    known = ChromaticBasis.of(basis, achromatic, log_ratios)
    return known if basis.is_reproduced_by(known.compute, parameters, _peak) else None


def _sine_and_cosine(log10_Amp: float = 0.0, phase: float = 0.0, **_: Any) -> FloatArray:
    return np.array([10**log10_Amp * math.cos(phase), 10**log10_Amp * math.sin(phase)])


def _slope(delay: BlackBox, parameters: Parameters) -> FloatArray:
    """The delay for a value of one of its only parameter."""
    values = parameters.typical()
    values[delay.indices] = 1.0
    return delay.compute(values).copy()


def _peak(array: FloatArray) -> float:
    return float(np.abs(array).max())
