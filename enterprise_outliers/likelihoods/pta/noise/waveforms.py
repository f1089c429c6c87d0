"""The delays of events, of annual terms and of the solar wind, in seconds.

The arguments have enterprise's names and units: `toas` in seconds and `freqs` in MHz, but `t0` as an MJD and
widths in days. An amplitude is the delay at 1400 MHz, and `idx` is the chromatic index.
"""

import math

import numpy as np

from ...._types import FloatArray

DAY = 86400.0
YEAR = 365.25 * DAY
REFERENCE_MHZ = 1400.0

_AU_METRES = 149_597_870_700.0
_AU_LIGHT_SECONDS = _AU_METRES / 299_792_458.0
_AU_PARSECS = math.pi / 648_000
#: The delay in seconds at 1 MHz for 1 pc/cm^3, as enterprise_extensions has it for the solar wind.
_DISPERSION_CONSTANT = 4148.808
_EARTH = 2


def chromatic_scale(freqs: FloatArray, idx: float) -> FloatArray:
    """The delay at each radio frequency, for a delay of one at 1400 MHz."""
    return (REFERENCE_MHZ / freqs) ** idx if idx else np.ones(len(freqs))


def dip(
    toas: FloatArray,
    freqs: FloatArray,
    log10_Amp: float = 0.0,
    t0: float = 0.0,
    log10_tau: float = 0.0,
    idx: float = 2.0,
    sign_param: float = -1.0,
) -> FloatArray:
    """A sudden change at `t0` that decays exponentially, with a time constant of 10^log10_tau days."""
    delay, after = np.zeros(len(toas)), np.flatnonzero(toas >= t0 * DAY)
    decay = np.exp((t0 * DAY - toas[after]) / (10**log10_tau * DAY))
    delay[after] = np.sign(sign_param) * 10**log10_Amp * decay * chromatic_scale(freqs[after], idx)
    return delay


def bump(
    toas: FloatArray,
    freqs: FloatArray,
    log10_Amp: float = 0.0,
    t0: float = 0.0,
    sigma: float = 1.0,
    idx: float = 2.0,
    sign_param: float = 1.0,
) -> FloatArray:
    """A Gaussian in time, centred on `t0`, with a standard deviation of `sigma` days."""
    shape = np.exp(-0.5 * ((toas / DAY - t0) / sigma) ** 2)
    return np.asarray(np.sign(sign_param) * 10**log10_Amp * shape * chromatic_scale(freqs, idx))


def glitch(toas: FloatArray, log10_Amp: float = 0.0, t0: float = 0.0, sign_param: float = -1.0) -> FloatArray:
    """A lasting change of the spin frequency by the fraction 10^log10_Amp. A spin-up makes pulses early."""
    return np.asarray(np.sign(sign_param) * 10**log10_Amp * np.maximum(toas - t0 * DAY, 0.0))


def annual(
    toas: FloatArray, freqs: FloatArray, log10_Amp: float = 0.0, phase: float = 0.0, idx: float = 2.0
) -> FloatArray:
    """A sinusoid with a period of one year."""
    return np.asarray(10**log10_Amp * np.sin(2 * math.pi * toas / YEAR + phase) * chromatic_scale(freqs, idx))


def solar_elongation(planetssb: FloatArray, sunssb: FloatArray, pos_t: FloatArray) -> FloatArray:
    """The angle between the Sun and the pulsar as seen from the Earth, in radians."""
    to_sun = sunssb[:, :3] - planetssb[:, _EARTH, :3]
    cosine = np.sum(to_sun * pos_t, axis=1) / np.linalg.norm(to_sun, axis=1)
    return np.arccos(np.clip(cosine, -1, 1))


def solar_wind(
    freqs: FloatArray, planetssb: FloatArray, sunssb: FloatArray, pos_t: FloatArray, n_earth: float = 1.0
) -> FloatArray:
    """Dispersion in a wind whose density falls as 1 / distance^2, from `n_earth` electrons/cm^3 at 1 AU."""
    distance = np.linalg.norm(sunssb[:, :3] - planetssb[:, _EARTH, :3], axis=1) / _AU_LIGHT_SECONDS
    from_opposition = math.pi - solar_elongation(planetssb, sunssb, pos_t)
    column = _AU_PARSECS / (distance * np.sinc(from_opposition / math.pi))  # sinc stays finite at opposition
    return np.asarray(n_earth * column * _DISPERSION_CONSTANT / freqs**2)
