"""What red, DM, chromatic and solar-wind noise have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._options import option
from ...._types import BoolArray
from ....errors import InputError
from .pulsar_setup import PulsarSetup, selection
from .term import NoiseTerm
from .values import Value
from .waveforms import DAY

DEFAULT_FREQUENCIES = 30
MOST_FREQUENCIES = 1000
_PARAMETERS = {"powerlaw": ("log10_A", "gamma"), "spectrum": ("log10_rho",)}


@dataclass(frozen=True, kw_only=True)
class FourierProcess(NoiseTerm):
    """A Gaussian process made of sines and cosines at the first multiples of 1 / (the span of its TOAs)."""

    spectrum: str = option("powerlaw", "a power law, or a free spectrum", choices=tuple(_PARAMETERS))
    frequencies: int = option(DEFAULT_FREQUENCIES, "the number of Fourier frequencies", minimum=1)
    logf: bool | None = option(None, "space them evenly in their logarithm, over the same range")
    span_days: float | None = option(None, "the period of the lowest frequency")
    band: tuple[float, float] | None = option(None, "only the TOAs in this range", metavar=("LOW", "HIGH"))
    backend: str | None = option(None, "only the TOAs of this backend")
    backend_flag: str | None = option(None, "the flag that defines that backend")
    log10_A: Value | None = None
    gamma: Value | None = None
    log10_rho: Value | None = None

    def __post_init__(self) -> None:
        if self.frequencies > MOST_FREQUENCIES:
            raise InputError(f"frequencies is {self.frequencies}; it must be at most {MOST_FREQUENCIES}.")
        if self.span_days is not None and not 0 < self.span_days < 1e6:
            raise InputError(f"span_days is {self.span_days}; it must be a positive number of days.")
        if self.band is not None and not 0 <= self.band[0] < self.band[1] < 1e100:
            raise InputError(f"band is {self.band}; it must be two frequencies in MHz, the lower first.")
        if self.backend_flag is not None and self.backend is None:
            raise InputError("backend_flag says how to find one backend, so it needs backend.")
        for spectrum, keys in _PARAMETERS.items():
            if spectrum != self.spectrum and (
                unused := [key for key in keys if getattr(self, key) is not None]
            ):
                raise InputError(f'{unused[0]} needs spectrum = "{spectrum}".')

    @abstractmethod
    def basis(self, setup: PulsarSetup, **grid: Any) -> Any:
        """enterprise's function for the basis. `grid` holds its arguments that choose the frequencies."""

    def defaults(self, setup: PulsarSetup) -> dict[str, Any]:
        return {key: getattr(setup.ranges, key) for key in _PARAMETERS[self.spectrum]}

    def signals(self, setup: PulsarSetup) -> list[Any]:
        from enterprise.signals import gp_priors, gp_signals

        if self.spectrum == "powerlaw":
            spectrum = gp_priors.powerlaw(**self.parameters(setup, "log10_A", "gamma"))
        else:
            spectrum = gp_priors.free_spectrum(**self.parameters(setup, "log10_rho", size=self.frequencies))
        span = None if self.span_days is None else self.span_days * DAY
        basis = self.basis(setup, nmodes=self.frequencies, Tspan=span, logf=bool(self.logf))
        return [
            gp_signals.BasisGP(spectrum, basis, selection=selection({"": self._rows(setup)}), name=self.name)
        ]

    def _rows(self, setup: PulsarSetup) -> BoolArray:
        pulsar = setup.pulsar
        rows = np.ones(len(pulsar.toas), dtype=bool)
        if self.backend is not None:
            rows &= setup.rows_of(self.backend, self.backend_flag)
        if self.band is not None:
            rows &= (self.band[0] <= pulsar.freqs) & (pulsar.freqs < self.band[1])
        if not rows.any():
            raise InputError(
                f"No TOA is selected. The radio frequencies are from {np.min(pulsar.freqs):.0f} to "
                f"{np.max(pulsar.freqs):.0f} MHz."
            )
        if np.ptp(pulsar.toas[rows]) == 0:
            advice = "Use --red-noise none." if self.name == "red_noise" else "Leave this term out."
            raise InputError(f"All TOAs have one time, so there is no red noise to fit. {advice}")
        return rows
