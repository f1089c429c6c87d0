"""One solar conjunction at which the wind was denser or thinner than usual."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._options import option
from ...._types import FloatArray
from ....errors import InputError
from . import waveforms
from .pulsar_setup import PulsarSetup
from .solar_wind import require_positions
from .step import flat_column
from .term import NoiseTerm


@dataclass(frozen=True, kw_only=True)
class Conjunction(NoiseTerm):
    """The solar wind for the year around `t0`. Like the size of a JUMP, its density is integrated out."""

    kind = "conjunction"
    required = ("t0",)

    t0: float = option(0.0, "the MJD of the conjunction")

    def signals(self, setup: PulsarSetup) -> list[Any]:
        require_positions(setup)
        pulsar = setup.pulsar
        rows = year_around(np.asarray(pulsar.toas), self.t0)
        if not rows.any():
            raise InputError(f"t0 is {self.t0}, but there is no TOA within half a year of it.")
        wind = waveforms.solar_wind(pulsar.freqs, pulsar.planetssb, pulsar.sunssb, pulsar.pos_t)
        return [flat_column(rows * wind / wind[rows].max(), self.name)]


def year_around(toas: FloatArray, t0: float) -> Any:
    """Whether each TOA is within half a year of the MJD `t0`."""
    return np.abs(toas - t0 * waveforms.DAY) < waveforms.YEAR / 2
