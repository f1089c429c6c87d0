"""What a scan for events reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...._types import FloatArray, IntArray, Table

#: The key of a scan among a run's findings, and its column in outliers.csv.
FINDING, MARK_COLUMN = "events", "event"
#: The columns of events.csv. Scripts rely on these names and their order.
COLUMNS = (
    *("mjd", "kind", "snr", "robust_snr", "threshold", "peak_mjd", "end_mjd", "amplitude", "unit"),
    *("width_days", "idx", "backend", "n_toas", "n_suspects", "name", "line"),
)


class Curve(NamedTuple):
    """An event's fitted delay beside the data, in microseconds."""

    mjds: FloatArray
    delays: FloatArray
    #: Bins of TOAs: the time and the delay of each, its error, and the bin of each datum (-1 for none).
    bin_mjds: FloatArray
    bin_delays: FloatArray
    bin_errors: FloatArray
    bin_of: IntArray


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One event. docs/reference/outputs.md describes the fields, which are the columns of events.csv."""

    mjd: float
    kind: str
    snr: float
    robust_snr: float
    threshold: float
    peak_mjd: float
    end_mjd: float
    amplitude: float
    unit: str
    width_days: float
    idx: float
    backend: str
    line: str
    #: The rows of `Result.data` that lie inside it, and those of them that are suspects.
    rows: IntArray = field(repr=False)
    suspects: IntArray = field(repr=False)
    curve: Curve = field(repr=False)

    @property
    def name(self) -> str:
        """As `dip at 57511`."""
        return f"{self.kind.replace('_', ' ')} at {self.mjd:.0f}"

    @property
    def n_toas(self) -> int:
        return self.rows.size

    @property
    def n_suspects(self) -> int:
        return self.suspects.size

    def description(self) -> str:
        """Its size and shape in a few words."""
        if self.kind == "glitch":
            return f"a change of the spin frequency by the fraction {self.amplitude:.2g}"
        if self.unit != "us":
            where = "at every conjunction" if self.kind == "solar_wind" else f"around MJD {self.peak_mjd:.0f}"
            side = "more" if self.amplitude > 0 else "fewer"
            return f"{abs(self.amplitude):.3g} {side} electrons/cm^3 than in the model, {where}"
        words = [f"{self.amplitude:+.3g} us"]
        if self.kind == "step":
            words[0] += f" in {self.backend or 'all TOAs'}"
        elif self.kind == "dip":
            words.append(f"decaying in {self.width_days:.0f} d")
        else:
            words.append(f"centred on MJD {self.peak_mjd:.0f} with a sigma of {self.width_days:.0f} d")
        return ", ".join(words if math.isnan(self.idx) else [*words, f"chromatic index {self.idx:.2g}"])


@dataclass(frozen=True)
class EventScan:
    """Made by `find_events`."""

    #: In order of time.
    candidates: list[Candidate]
    #: What `robust_snr` had to pass. It is NaN if there was no scan, and then the notes say why.
    threshold: float
    #: What the scan could not look for, and advice.
    notes: list[str]

    def table(self) -> Table:
        """The columns of events.csv."""
        return {
            name: np.array([getattr(candidate, name) for candidate in self.candidates], dtype=object)
            for name in COLUMNS
        }

    def summary(self) -> dict[str, Any]:
        """The entry in summary.json."""
        candidates = [
            {name: getattr(candidate, name) for name in COLUMNS} | {"indices": _as_ranges(candidate.rows)}
            for candidate in self.candidates
        ]
        return {"threshold": self.threshold, "candidates": candidates, "notes": self.notes}

    def marks(self, size: int) -> Any:
        """For each of the data, the names of the candidates that it lies inside."""
        marks = np.full(size, "", dtype=object)
        for candidate in self.candidates:
            earlier = marks[candidate.rows]
            marks[candidate.rows] = np.where(earlier == "", "", earlier + " and ") + candidate.name
        return marks.astype(str)


def _as_ranges(rows: IntArray) -> str:
    """Sorted indices as `3-7 12-12`, which keeps thousands of them to one short line."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return " ".join(f"{run[0]}-{run[-1]}" for run in runs if run.size)


def index_ranges(text: str) -> list[range]:
    """Read a candidate's `indices` in summary.json."""
    ends = (map(int, word.split("-")) for word in text.split())
    return [range(first, last + 1) for first, last in ends]


def scan_among(findings: Mapping[str, Any] | None) -> EventScan | None:
    """The scan, if a run's findings hold one."""
    found = (findings or {}).get(FINDING)
    return found if isinstance(found, EventScan) else None
