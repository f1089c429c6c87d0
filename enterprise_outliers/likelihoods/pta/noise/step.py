"""A step in the arrival times of one backend, as from a change of its clock or cables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._options import option
from ...._types import FloatArray
from ....errors import InputError
from .pulsar_setup import PulsarSetup
from .term import NoiseTerm
from .waveforms import DAY


@dataclass(frozen=True, kw_only=True)
class Step(NoiseTerm):
    """One more column of the timing model. Like that of a JUMP, its size is integrated out."""

    kind = "step"
    required = ("t0",)

    t0: float = option(0.0, "the MJD of the step")
    backend: str | None = option(None, "the backend", default_help="all")
    backend_flag: str | None = option(None, "the flag that defines that backend")

    def signals(self, setup: PulsarSetup) -> list[Any]:
        days = np.asarray(setup.pulsar.toas) / DAY
        rows = np.isfinite(days) if self.backend is None else setup.rows_of(self.backend, self.backend_flag)
        first, last = days[rows].min(), days[rows].max()
        if not first - 1 < self.t0 <= last:  # just before the first, it is a JUMP
            raise InputError(f"t0 is {self.t0}, but the TOAs are from MJD {first:.1f} to {last:.1f}.")
        return [flat_column((rows & (days >= self.t0)).astype(float), self.name)]


def flat_column(column: FloatArray, name: str) -> Any:
    """The enterprise signal of one column, whose coefficient has a flat prior."""
    from enterprise.signals import gp_signals, parameter

    def basis() -> tuple[FloatArray, FloatArray]:
        return column[:, None], np.ones(1)

    def flat_prior(labels: FloatArray) -> FloatArray:
        return 1e40 * labels  # enterprise's stand-in for infinity

    return gp_signals.BasisGP(parameter.Function(flat_prior), parameter.Function(basis), name=name)
