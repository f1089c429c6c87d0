"""Red noise, which is the same at every radio frequency."""

from dataclasses import dataclass
from typing import Any

from .process import FourierProcess
from .pulsar_setup import PulsarSetup


@dataclass(frozen=True, kw_only=True)
class RedNoise(FourierProcess):
    kind = "red_noise"
    position = 30

    def basis(self, setup: PulsarSetup, **grid: Any) -> Any:
        from enterprise.signals import gp_bases

        return gp_bases.createfourierdesignmatrix_red(**grid)
