"""A timed pulsar as plain arrays, with the attributes that enterprise's signals ask for."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from enterprise_outliers._types import FloatArray, IntArray

TextArray = NDArray[np.str_]


@dataclass(eq=False, repr=False, kw_only=True)
class Pulsar:
    """Stands in for ``enterprise.pulsar.FeatherPulsar``, whose module takes seconds to import.

    Names and units are enterprise's: times in seconds, radio frequencies in MHz. Rows are never reordered.
    """

    name: str
    toas: FloatArray
    stoas: FloatArray
    residuals: FloatArray
    toaerrs: FloatArray
    freqs: FloatArray
    Mmat: FloatArray
    backend_flags: TextArray
    telescope: TextArray
    flags: dict[str, TextArray]
    pos: FloatArray
    pos_t: FloatArray
    sunssb: FloatArray
    planetssb: FloatArray
    theta: float
    phi: float
    pdist: tuple[float, float] = (1.0, 0.2)
    dm: float | None = None
    dmx: dict[str, dict[str, Any]] | None = None
    fitpars: list[str] = field(default_factory=list)
    setpars: list[str] = field(default_factory=list)
    noisedict: dict[str, float] = field(default_factory=dict)
    #: In seconds. enterprise's own feather files do not record it.
    spin_period: float | None = None

    @property
    def isort(self) -> IntArray:
        return np.arange(self.toas.size)

    @property
    def iisort(self) -> IntArray:
        return self.isort

    @property
    def wideband(self) -> bool:
        """Whether every TOA comes with a measurement of the dispersion measure."""
        return all(
            name in self.flags and bool(np.all(self.flags[name] != "")) for name in ("pp_dm", "pp_dme")
        )

    def __repr__(self) -> str:
        return f"<Pulsar {self.name}: {self.toas.size} TOAs, {self.Mmat.shape[1]} timing parameters>"
