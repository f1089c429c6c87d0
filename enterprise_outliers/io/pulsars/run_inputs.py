"""What a pulsar's run has recorded of its input."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._types import BoolArray, Table


def toa_rows(data: Table) -> tuple[BoolArray, Table]:
    """Which rows of a run's data are TOAs, and the table of those. Wideband data have DM measurements too."""
    is_toa = data.get("kind", np.full(data["mjd"].size, "toa")) == "toa"
    return is_toa, {name: column[is_toa] for name, column in data.items()}


def recorded_par(metadata: Mapping[str, Any]) -> dict[str, str] | None:
    """The path and sha256 of the par file that gave the residuals, or None for a feather file."""
    return metadata["inputs"][0] if "timing_package" in metadata else None
