"""The ranges of the uniform priors that a noise term has unless the user gives it others."""

from dataclasses import dataclass
from typing import Any

Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class DefaultRanges:
    """The values here are the paper's."""

    efac: Range = (0.1, 10)
    log10_equad: Range = (-10, -4)
    log10_ecorr: Range = (-10, -4)
    #: Of red, DM and chromatic noise, as power laws.
    log10_A: Range = (-18, -11)
    gamma: Range = (0, 7)
    #: Of a free spectrum.
    log10_rho: Range = (-10, -4)
    #: What the user should be told about the ranges.
    notes: tuple[str, ...] = ()


def default_ranges(pulsar: Any) -> DefaultRanges:
    """The ranges for an enterprise pulsar."""
    return DefaultRanges()
