"""Chromatic noise, as from scattering, whose delay goes as (radio frequency)^-idx."""

from dataclasses import dataclass
from typing import Any

from .process import FourierProcess
from .pulsar_setup import PulsarSetup
from .values import Value

#: The prior on a chromatic index that is free, as in enterprise_extensions.
FREE_INDEX = (0, 7)


@dataclass(frozen=True, kw_only=True)
class ChromaticNoise(FourierProcess):
    kind = "chrom_gp"
    position = 50

    idx: Value = 4

    def basis(self, setup: PulsarSetup, **grid: Any) -> Any:
        from enterprise.signals import gp_bases

        setup.require_radio_frequencies()
        return gp_bases.createfourierdesignmatrix_chromatic(**grid, **self.parameters(setup, "idx"))
