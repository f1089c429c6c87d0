"""Delays of a known shape: annual terms, and events in the pulsar or on the way from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from ...._types import FloatArray
from ....errors import InputError
from . import waveforms
from .pulsar_setup import PulsarSetup
from .term import NoiseTerm
from .values import Value, bounds


@dataclass(frozen=True, kw_only=True)
class Delay(NoiseTerm):
    """A term whose fields are the parameters of one of the `waveforms`."""

    waveform: ClassVar[Callable[..., FloatArray]]

    log10_Amp: Value = (-10, -2)

    def signals(self, setup: PulsarSetup) -> list[Any]:
        from enterprise.signals import deterministic_signals, parameter

        keys = [field.name for field in fields(self) if field.name != "name"]
        if getattr(self, "idx", 0) != 0:
            setup.require_radio_frequencies()
        waveform = parameter.Function(type(self).waveform, **self.parameters(setup, *keys))
        return [deterministic_signals.Deterministic(waveform, name=self.name)]


@dataclass(frozen=True, kw_only=True)
class Annual(Delay):
    kind = "annual"
    waveform = waveforms.annual

    phase: Value = (0, 2 * math.pi)
    idx: Value = 2


@dataclass(frozen=True, kw_only=True)
class Event(Delay):
    """A delay that comes at the MJD `t0`."""

    required = ("t0",)
    #: An event this many days before the first TOA can still affect it.
    days_before_toas: ClassVar[float] = 365.0

    t0: Value
    sign_param: Value = -1

    def __post_init__(self) -> None:
        if self.sign_param == 0:
            raise InputError("sign_param is 0; it must be -1, 1, or [-1, 1] to allow both.")

    def signals(self, setup: PulsarSetup) -> list[Any]:
        first, last = (extreme(setup.pulsar.toas) / waveforms.DAY for extreme in (np.min, np.max))
        earliest, latest = bounds(self.t0)
        if latest < first - self.days_before_toas or earliest > last:
            raise InputError(f"t0 is {self.t0}, but the TOAs are from MJD {first:.0f} to {last:.0f}.")
        return super().signals(setup)


@dataclass(frozen=True, kw_only=True)
class Dip(Event):
    kind = "dip"
    waveform = waveforms.dip

    log10_tau: Value = (0, 2.5)
    idx: Value = 2


@dataclass(frozen=True, kw_only=True)
class Bump(Event):
    kind = "bump"
    waveform = waveforms.bump

    sign_param: Value = 1
    sigma: Value = (2, 200)
    idx: Value = 2


@dataclass(frozen=True, kw_only=True)
class Glitch(Event):
    kind = "glitch"
    waveform = waveforms.glitch
    days_before_toas = 0.0  # an earlier one is only a spin frequency

    log10_Amp: Value = (-14, -6)
