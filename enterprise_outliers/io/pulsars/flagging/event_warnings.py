"""Warnings of cuts that lie inside a candidate event, where the TOAs may be good and the model at fault."""

import csv
from pathlib import Path
from typing import NamedTuple

from ...._text import count_of, listing
from ...._types import BoolArray
from ....likelihoods.pta.events.candidates import MARK_COLUMN, MARK_SEPARATOR, EventScan
from ....sampling.storage.output_files import EVENTS_NAME


class _Event(NamedTuple):
    name: str
    line: str
    toas: list[int]


def cuts_inside_events(source: EventScan | Path, is_cut: BoolArray) -> list[str]:
    """A message for each candidate with cut TOAs. `source` is a scan, or a run's folder or chain."""
    if isinstance(source, EventScan):
        events = [_Event(found.name, found.line, found.rows.tolist()) for found in source.candidates]
    else:
        folder = source.parent if source.is_file() else source
        try:
            events = _stored_events(folder)
        except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
            return [
                f"Cannot tell whether a cut TOA lies inside an event, as {EVENTS_NAME} or outliers.csv in "
                f"{folder} has been changed ({type(error).__name__}: {error}). `run --resume` restores it."
            ]
    cut = set(is_cut.nonzero()[0].tolist())
    return [
        f"Cutting {count_of(len(inside), 'TOA')} inside the candidate {event.name} (index "
        f"{listing(inside, 8)}). If the event is real, these are good data. To fit it instead, run again "
        f"with this line in the file of --noise-model: {event.line}"
        for event in events
        if (inside := sorted(cut.intersection(event.toas)))
    ]


def _stored_events(folder: Path) -> list[_Event]:
    if not (folder / EVENTS_NAME).exists() or not (candidates := _rows(folder / EVENTS_NAME)):
        return []
    # By index and not by position, since a user may have sorted the table.
    marks = [
        (int(row["index"]), row[MARK_COLUMN].split(MARK_SEPARATOR)) for row in _rows(folder / "outliers.csv")
    ]
    return [
        _Event(row["name"], row["line"], [index for index, names in marks if row["name"] in names])
        for row in candidates
    ]


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file))
