"""Load a pulsar from a feather file, or from a par file and its tim files."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from enterprise_outliers._types import Table
from enterprise_outliers.errors import InputError
from enterprise_outliers.io.feather import read_feather

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class PulsarData:
    """A pulsar for enterprise, a table of its TOAs and where they came from, all in the input's order."""

    pulsar: Any
    table: Table
    metadata: dict[str, Any]


def input_digest(*paths: PathLike) -> str:
    """A SHA-256 of the inputs' content."""
    return hashlib.sha256(b"".join(Path(path).read_bytes() for path in paths)).hexdigest()


def load_pulsar(
    *paths: PathLike,
    timing_package: str = "pint",
    clock_dir: PathLike | None = None,
    ephem_file: PathLike | None = None,
) -> PulsarData:
    """Load ``FEATHER`` or ``PAR TIM...``."""
    if len(paths) != 1:
        raise InputError("Only feather files can be read so far.")
    pulsar = read_feather(Path(paths[0]))
    table: Table = {
        "index": np.arange(pulsar.toas.size),
        "mjd": pulsar.stoas / 86400,
        "freq_mhz": pulsar.freqs,
        "backend": pulsar.backend_flags,
        "residual_us": pulsar.residuals * 1e6,
        "error_us": pulsar.toaerrs * 1e6,
        "telescope": pulsar.telescope,
    }
    if "name" in pulsar.flags:
        table["observation"] = pulsar.flags["name"]
    metadata = {
        "kind": "pulsar",
        "name": pulsar.name,
        "wideband": pulsar.wideband,
        "spin_period": pulsar.spin_period,
        "inputs": [{"path": str(Path(paths[0]).absolute()), "sha256": input_digest(*paths)}],
        "notes": [],
    }
    return PulsarData(pulsar, table, metadata)
