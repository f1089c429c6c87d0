"""DM noise: variations of the dispersion measure, whose delay goes as (radio frequency)^-2."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .process import FourierProcess
from .pulsar_setup import PulsarSetup


@dataclass(frozen=True, kw_only=True)
class DMNoise(FourierProcess):
    kind = "dm_gp"
    position = 40

    def basis(self, setup: PulsarSetup, **grid: Any) -> Any:
        from enterprise.signals import gp_bases

        setup.require_radio_frequencies()
        return gp_bases.createfourierdesignmatrix_dm(**grid)


def needs_dm_noise(pulsar: Any) -> bool:
    """Whether nothing else follows the dispersion measure, and the frequencies can tell it from red noise."""
    if not np.max(pulsar.freqs) > 1.1 * np.min(pulsar.freqs) > 0:
        return False
    # By shape, since feather files need not name their columns: a DMX is 1 / frequency^2 for a short while.
    followed = np.zeros(len(pulsar.toas), dtype=bool)
    for column in pulsar.Mmat.T:
        rows = np.flatnonzero(column)
        if rows.size and np.ptp(pulsar.toas[rows]) < np.ptp(pulsar.toas) / 4:
            strength = np.abs(column[rows]) * pulsar.freqs[rows] ** 2
            followed[rows] |= np.ptp(strength) < 1e-3 * strength.max()
    return bool(followed.mean() < 0.5) and not any(name.startswith("DMWX") for name in pulsar.fitpars)
