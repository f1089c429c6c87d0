"""White noise: an EFAC and an EQUAD for each backend."""

from dataclasses import dataclass
from typing import Any

from ...._options import option
from .pulsar_setup import PulsarSetup
from .term import NoiseTerm
from .values import Value

EQUAD_CONVENTIONS = ("t2", "tn")


@dataclass(frozen=True, kw_only=True)
class EfacEquad(NoiseTerm):
    """N = EFAC^2 (sigma^2 + EQUAD^2) as in tempo2, or EFAC^2 sigma^2 + EQUAD^2 as in TempoNest."""

    kind = "white_noise"
    position = 10
    single = True
    optional = ("log10_equad",)

    equad: str = option("t2", "tempo2's convention or TempoNest's", choices=EQUAD_CONVENTIONS)
    backend_flag: str | None = option(None, "the flag that defines a backend")
    efac: Value | None = None
    log10_equad: Value | None = None

    def defaults(self, setup: PulsarSetup) -> dict[str, Any]:
        return {"efac": setup.ranges.efac, "log10_equad": setup.ranges.log10_equad}

    def signals(self, setup: PulsarSetup) -> list[Any]:
        from enterprise.signals import white_signals

        by_backend = setup.by_backend()
        efac, equad = self.parameters(setup, "efac", "log10_equad", white=True).values()
        if self.log10_equad is False:
            return [white_signals.MeasurementNoise(efac=efac, selection=by_backend)]
        if self.equad == "t2":
            return [white_signals.MeasurementNoise(efac=efac, log10_t2equad=equad, selection=by_backend)]
        return [
            white_signals.MeasurementNoise(efac=efac, selection=by_backend),
            white_signals.TNEquadNoise(log10_tnequad=equad, selection=by_backend),
        ]
