"""One light curve from one or more sources."""

import csv
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from enterprise_outliers._types import Table


@dataclass(frozen=True)
class LightCurveData:
    """The points that were kept, and an account of where they came from."""

    table: Table
    metadata: dict[str, Any]


def load_lightcurve(*sources: Any, name: str | None = None) -> LightCurveData:
    """Read comma-separated files of MJD, value and error, or (time, value, error) tuples."""
    stems = [Path(s).stem for s in sources if not isinstance(s, tuple)]
    prefix = os.path.commonprefix(stems).rpartition("_")[0] if len(stems) > 1 else ""
    rows, inputs = [], []
    for source in sources:
        if isinstance(source, tuple):
            rows += [(t, "data", y, e, "", 0) for t, y, e in zip(*source, strict=True)]
            continue
        content = Path(source).read_bytes()
        inputs.append({"path": str(source), "sha256": hashlib.sha256(content).hexdigest()})
        label = Path(source).stem.removeprefix(prefix + "_")
        for line, cells in enumerate(list(csv.reader(content.decode().splitlines()))[1:], 2):
            survey = cells.pop(1) if len(cells) == 4 else label
            rows.append((float(cells[0]), survey, float(cells[1]), float(cells[2]), str(source), line))
    names = ["mjd", "survey", "value", "error"] + (["file", "line"] if inputs else [])
    columns = dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=False))
    name = name or prefix or (stems[0] if stems else "light curve")
    metadata = {"kind": "lightcurve", "name": name, "unit": "mag", "inputs": inputs, "notes": []}
    return LightCurveData({"index": np.arange(len(rows)), **columns}, metadata)
