"""Warnings of cuts that lie inside a candidate event, where the TOAs may be good and the model at fault."""

import csv
from pathlib import Path

from ...._text import count_of, listing
from ...._types import BoolArray
from ....likelihoods.pta.events.candidates import MARK_COLUMN, MARK_SEPARATOR
from ....sampling.storage.output_files import EVENTS_NAME


def cuts_inside_events(run: Path, is_cut: BoolArray) -> list[str]:
    """A message for each candidate with cut TOAs. `run` is the run's folder, or its chain's file."""
    folder = run.parent if run.is_file() else run
    if not (folder / EVENTS_NAME).exists():
        return []
    try:
        lines = {row["name"]: row["line"] for row in _rows(folder / EVENTS_NAME)}
        if not lines:
            return []
        # By index, since a user may have sorted the table.
        inside: dict[str, set[int]] = {}
        for row in _rows(folder / "outliers.csv"):
            if row[MARK_COLUMN] and is_cut[index := int(row["index"])]:
                for name in row[MARK_COLUMN].split(MARK_SEPARATOR):
                    inside.setdefault(name, set()).add(index)
    except (OSError, ValueError, LookupError, TypeError, csv.Error) as error:
        return [
            f"Cannot tell whether a cut TOA lies inside an event: {EVENTS_NAME} or outliers.csv in {folder} "
            f"is not as the run wrote it ({error!r}). Run again with --resume to write them anew."
        ]
    return [
        f"Cutting {count_of(len(inside[name]), 'TOA')} inside the candidate {name} (index "
        f"{listing(sorted(inside[name]), 8)}). If the event is real, these are good data. To fit it instead, "
        f"run again with this line in the file of --noise-model: {line}"
        for name, line in lines.items()
        if name in inside
    ]


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file))
