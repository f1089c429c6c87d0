"""Dispersion in the solar wind: its mean density, and the variations of that."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._options import option
from ...._per_toa import attribute_of
from ...._types import FloatArray
from ....errors import InputError
from . import waveforms
from .process import FourierProcess
from .pulsar_setup import PulsarSetup
from .term import NoiseTerm
from .values import Value


@dataclass(frozen=True, kw_only=True)
class SolarWind(NoiseTerm):
    """A constant density at the Earth, on top of any that the par file has."""

    kind = "solar_wind"
    single = True

    #: Many par files, such as the EPTA's, have more wind than the data do.
    n_earth: Value = (-30, 30)

    def signals(self, setup: PulsarSetup) -> list[Any]:
        from enterprise.signals import deterministic_signals, parameter

        require_positions(setup)
        # enterprise_extensions leaves the pulsar out of this name, since there is only one Sun.
        name = f"{setup.pulsar.name}_n_earth" if setup.in_array else "n_earth"
        n_earth = setup.parameter(self.n_earth)(name)
        waveform = parameter.Function(waveforms.solar_wind, n_earth=n_earth)
        return [deterministic_signals.Deterministic(waveform, name=self.name)]


@dataclass(frozen=True, kw_only=True)
class SolarWindNoise(FourierProcess):
    """A process in the density at the Earth, with the defaults of enterprise_extensions."""

    kind = "gp_sw"
    position = 55

    frequencies: int = option(15, "the number of Fourier frequencies", minimum=1)

    def defaults(self, setup: PulsarSetup) -> dict[str, Any]:
        if self.spectrum == "powerlaw":
            return {"logf": True, "log10_A": (-10, 1), "gamma": (-2, 1)}
        return {"log10_rho": (-4, 2)}

    def basis(self, setup: PulsarSetup, **grid: Any) -> Any:
        from enterprise.signals import gp_bases, parameter

        def fourier_basis(
            toas: FloatArray, freqs: FloatArray, planetssb: FloatArray, sunssb: FloatArray, pos_t: FloatArray
        ) -> tuple[FloatArray, FloatArray]:
            waves, frequencies = gp_bases.createfourierdesignmatrix_red(toas, **grid)
            return waves * waveforms.solar_wind(freqs, planetssb, sunssb, pos_t)[:, None], frequencies

        require_positions(setup)
        return parameter.Function(fourier_basis)


def require_positions(setup: PulsarSetup) -> None:
    setup.require_radio_frequencies()
    planets, sun, direction = (attribute_of(setup.pulsar, name) for name in ("planetssb", "sunssb", "pos_t"))
    known = planets is not None and sun is not None and direction is not None
    with np.errstate(all="ignore"):
        if known and np.isfinite(waveforms.solar_wind(setup.pulsar.freqs, planets, sun, direction)).all():
            return
    raise InputError(
        "The solar wind needs the positions of the Sun and the Earth, which this pulsar lacks. Run from its "
        "par and tim files, or make the feather file again with planets=True."
    )
