"""The linearised timing model."""

from dataclasses import dataclass
from typing import Any

from ....errors import InputError
from .pulsar_setup import PulsarSetup
from .term import NoiseTerm
from .values import Value

_WIDEBAND_PRIORS = {"dmefac": (0.1, 10), "log10_dmequad": (-7, 0), "dmjump": (-0.01, 0.01)}


@dataclass(frozen=True, kw_only=True)
class TimingModel(NoiseTerm):
    """The design matrix with flat priors. For wideband data it also brings DMEFAC, DMEQUAD and DM jumps."""

    kind = "timing_model"
    position = 100
    single = True

    dmefac: Value | None = None
    log10_dmequad: Value | None = None
    dmjump: Value | None = None

    def defaults(self, setup: PulsarSetup) -> dict[str, Any]:
        return _WIDEBAND_PRIORS if setup.wideband else {}

    def signals(self, setup: PulsarSetup) -> list[Any]:
        from enterprise.signals import gp_signals, selections

        if not setup.wideband:
            if given := [key for key in _WIDEBAND_PRIORS if getattr(self, key) is not None]:
                raise InputError(f"{given[0]} is for wideband data, and these TOAs have no DM measurements.")
            return [gp_signals.TimingModel()] if setup.pulsar.Mmat.shape[1] else []
        by_receiver = selections.by_frontend if "fe" in setup.pulsar.flags else selections.by_backend
        return [
            gp_signals.WidebandTimingModel(
                **self.parameters(setup, "dmefac", "log10_dmequad", white=True),
                **self.parameters(setup, "dmjump"),
                selection=setup.by_backend(),
                dmjump_selection=selections.Selection(by_receiver),
            )
        ]
