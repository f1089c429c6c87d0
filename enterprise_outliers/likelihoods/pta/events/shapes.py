"""The kinds of event. A shape is one event but for its amplitude."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...._types import FloatArray
from ..noise import waveforms
from ..noise.conjunction import year_around
from .observations import USUAL_INDICES, YEAR_DAYS, Observations

#: The days after its onset that count as inside a step or a glitch, whose delays never end.
_ONSET_DAYS = 30.0
#: A dip is taken to begin half way through the gap before its first day, or through this much of it.
_LONGEST_GAP = 20.0
#: A bump needs a day within this many sigma of its centre, or its tails could fit a gap's ends at any size.
BUMP_CORE = 1.5
_HALF_YEAR = YEAR_DAYS / 2


class FitRange(NamedTuple):
    """The range in which a fit may move a parameter, and a change that the shape follows nearly linearly."""

    low: float
    high: float
    step: float


class Extent(NamedTuple):
    """MJDs."""

    start: float
    peak: float
    end: float


@dataclass(frozen=True)
class Shape(ABC):
    kind: ClassVar[str]
    #: The kind of the noise model's term that fits it.
    term_kind: ClassVar[str]
    #: How many numbers were chosen to fit it. Of two kinds that fit as well, the one with fewer is reported.
    parameter_count: ClassVar[int]
    #: The unit of the amplitude in events.csv, and the factor that gives it.
    unit: ClassVar[tuple[str, float]] = ("us", 1e6)
    #: Whether its delay never ends. The `extent` is then that of its onset.
    is_lasting: ClassVar[bool] = False

    @abstractmethod
    def profile(self, data: Observations, mjds: FloatArray) -> FloatArray:
        """The delay at these times and 1400 MHz, for an amplitude of one."""

    @abstractmethod
    def extent(self, data: Observations) -> Extent: ...

    @abstractmethod
    def term(self, data: Observations, amplitude: float) -> dict[str, Any]:
        """The settings with which a noise model fits this event."""

    def delay(self, data: Observations) -> FloatArray:
        """Each TOA's delay, for an amplitude of one."""
        return self.profile(data, data.toa_mjds) * self.response(data)

    def is_observed(self, data: Observations) -> bool:
        """Whether the data show enough of it to tell its size."""
        return True

    def free_parameters(self, data: Observations) -> dict[str, FitRange]:
        """The fields that are refined between the points of the bank."""
        return {}

    def response(self, data: Observations) -> FloatArray:
        """Each TOA's delay as a multiple of the `profile`."""
        return data.chromatic_scale(getattr(self, "idx", 0.0))

    def day_columns(self, data: Observations) -> slice:
        """Those that are most like the `response`."""
        return data.by_index[min(data.by_index, key=lambda idx: abs(idx - getattr(self, "idx", 0.0)))]

    def times(self, data: Observations) -> FloatArray:
        """The MJD with which each TOA is set against the `extent`."""
        return data.toa_mjds

    def width_days(self) -> float:
        return math.nan


@dataclass(frozen=True)
class Dip(Shape):
    """A sudden change that decays. The data tell only that it began between two observing days."""

    day: int  # the first inside it
    log10_tau: float
    idx: float
    kind, term_kind, parameter_count = "dip", "dip", 3

    def profile(self, data: Observations, mjds: FloatArray) -> FloatArray:
        t0 = self.extent(data).start
        return waveforms.dip(*_at_reference(mjds), t0=t0, log10_tau=self.log10_tau, idx=0, sign_param=1)

    def extent(self, data: Observations) -> Extent:
        before, first = _gap_before(data, self.day)
        start = first - min(first - before, _LONGEST_GAP) / 2
        return Extent(start, first, first + 3 * self.width_days())

    def free_parameters(self, data: Observations) -> dict[str, FitRange]:
        return {"log10_tau": FitRange(0.5, 2.8, 0.3)} | _free_index(data)

    def width_days(self) -> float:
        return float(10**self.log10_tau)

    def term(self, data: Observations, amplitude: float) -> dict[str, Any]:
        start, first, _ = self.extent(data)
        settings = {"kind": "dip", "t0": _mjd_range(start - 20, first + 20), "idx": _index_prior(self.idx)}
        settings |= _signed_amplitude(amplitude, (-10, -2))
        return settings | ({"log10_tau": [0, 3.2]} if self.log10_tau > 2.2 else {})


@dataclass(frozen=True)
class Bump(Shape):
    """A Gaussian in time."""

    t0: float
    log10_sigma: float
    idx: float
    kind, term_kind, parameter_count = "bump", "bump", 3

    def profile(self, data: Observations, mjds: FloatArray) -> FloatArray:
        return waveforms.bump(*_at_reference(mjds), t0=self.t0, sigma=self.width_days(), idx=0)

    def extent(self, data: Observations) -> Extent:
        return Extent(self.t0 - 2 * self.width_days(), self.t0, self.t0 + 2 * self.width_days())

    def is_observed(self, data: Observations) -> bool:
        return bool(np.abs(data.mjds - self.t0).min() < BUMP_CORE * self.width_days())

    def free_parameters(self, data: Observations) -> dict[str, FitRange]:
        centre = FitRange(data.starts[0], data.ends[-1], self.width_days())
        return {"t0": centre, "log10_sigma": FitRange(0.4, 2.25, 0.2)} | _free_index(data)

    def width_days(self) -> float:
        return float(10**self.log10_sigma)

    def term(self, data: Observations, amplitude: float) -> dict[str, Any]:
        margin = max(20, self.width_days())
        settings = {"kind": "bump", "t0": _mjd_range(self.t0 - margin, self.t0 + margin)}
        settings |= {"idx": _index_prior(self.idx)} | _signed_amplitude(amplitude, (-10, -2))
        return settings | ({"sigma": [2, 400]} if self.width_days() > 100 else {})


@dataclass(frozen=True)
class Glitch(Shape):
    """A lasting change of the spin frequency. The amplitude is the fraction by which the period changes."""

    t0: float
    kind, term_kind, parameter_count = "glitch", "glitch", 1
    unit, is_lasting = ("dnu/nu", -1.0), True

    def profile(self, data: Observations, mjds: FloatArray) -> FloatArray:
        return waveforms.glitch(mjds * waveforms.DAY, t0=self.t0, sign_param=1)

    def extent(self, data: Observations) -> Extent:
        return Extent(self.t0, self.t0, self.t0 + _ONSET_DAYS)

    def free_parameters(self, data: Observations) -> dict[str, FitRange]:
        return {"t0": FitRange(data.mjds[1], data.mjds[-2], np.ptp(data.mjds) / 50)}

    def term(self, data: Observations, amplitude: float) -> dict[str, Any]:
        margin = max(30, np.ptp(data.mjds) / 20)
        t0 = _mjd_range(max(self.t0 - margin, data.starts[0]), min(self.t0 + margin, data.ends[-1]))
        return {"kind": "glitch", "t0": t0} | _signed_amplitude(amplitude, (-14, -6))


@dataclass(frozen=True)
class Step(Shape):
    """A lasting offset of one backend's TOAs."""

    backend: str
    t0: float
    kind, term_kind, parameter_count = "step", "step", 2
    is_lasting = True

    def profile(self, data: Observations, mjds: FloatArray) -> FloatArray:
        return np.where(mjds >= self.t0, 1.0, 0.0)

    def response(self, data: Observations) -> FloatArray:
        return np.asarray(data.backends == self.backend, dtype=float)

    def day_columns(self, data: Observations) -> slice:
        return data.by_backend[self.backend][0]

    def extent(self, data: Observations) -> Extent:
        first = float(data.toa_mjds[self.delay(data) > 0].min())
        return Extent(self.t0, first, first + _ONSET_DAYS)

    def term(self, data: Observations, amplitude: float) -> dict[str, Any]:
        backend = {"backend": self.backend} if len(data.by_backend) > 1 else {}
        return {"kind": "step", **backend, "t0": self.t0}


@dataclass(frozen=True)
class SolarConjunction(Shape):
    """A solar wind that is denser or thinner than the model's, for the year around one conjunction."""

    t0: float
    idx = 2.0
    kind, term_kind, parameter_count = "solar_conjunction", "conjunction", 1
    unit = ("cm^-3", 1.0)

    def profile(self, data: Observations, mjds: FloatArray) -> FloatArray:
        assert data.solar_wind is not None
        finite = np.isfinite(data.freqs)
        at_reference = data.solar_wind[finite] / self.response(data)[finite]
        return np.interp(mjds, data.toa_mjds[finite], at_reference, period=YEAR_DAYS)

    def delay(self, data: Observations) -> FloatArray:
        assert data.solar_wind is not None
        return np.asarray(data.solar_wind * year_around(data.toas, self.t0))

    def extent(self, data: Observations) -> Extent:
        return Extent(self.t0 - _ONSET_DAYS, self.t0, self.t0 + _ONSET_DAYS)

    def term(self, data: Observations, amplitude: float) -> dict[str, Any]:
        return {"kind": "conjunction", "t0": round(self.t0, 1)}


@dataclass(frozen=True)
class SolarWind(SolarConjunction):
    """The same at every conjunction. `t0` is the one that was observed closest to the Sun."""

    kind, term_kind, parameter_count = "solar_wind", "solar_wind", 0

    def delay(self, data: Observations) -> FloatArray:
        assert data.solar_wind is not None
        return data.solar_wind

    def times(self, data: Observations) -> FloatArray:
        """Every year is folded onto that of `t0`."""
        return (data.toa_mjds - self.t0 + _HALF_YEAR) % YEAR_DAYS - _HALF_YEAR + self.t0

    def term(self, data: Observations, amplitude: float) -> dict[str, Any]:
        limit = max(30, math.ceil(3 * abs(amplitude)))
        return {"n_earth": [0 if amplitude > 0 else -limit, limit]}


def _at_reference(mjds: FloatArray) -> tuple[FloatArray, FloatArray]:
    return mjds * waveforms.DAY, np.full(mjds.size, waveforms.REFERENCE_MHZ)


def _gap_before(data: Observations, day: int) -> tuple[float, float]:
    return float(data.ends[day - 1] if day else data.starts[0] - 1), float(data.starts[day])


def _free_index(data: Observations) -> dict[str, FitRange]:
    return {"idx": FitRange(0.0, 7.0, 1.0)} if data.is_multifrequency else {}


def _index_prior(idx: float) -> Any:
    """An index that is not that of spin, dispersion or scattering is left for the run to fit."""
    return int(idx) if idx in USUAL_INDICES else [max(0, math.floor(idx - 1)), math.ceil(idx + 1)]


def _mjd_range(low: float, high: float) -> list[int]:
    return [math.floor(low), math.ceil(high)]


def _signed_amplitude(amplitude: float, default: tuple[int, int]) -> dict[str, Any]:
    """The sign, and a range for the amplitude if the model's default would be too narrow."""
    size = math.log10(abs(amplitude))
    needed = min(default[0], math.floor(size - 1)), max(default[1], math.ceil(size + 1))
    return {"sign_param": 1 if amplitude > 0 else -1} | (
        {} if needed == default else {"log10_Amp": list(needed)}
    )
