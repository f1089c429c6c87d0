"""How a batch went."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from .._text import count_of
from ..analysis.kinds import data_kinds
from .object_record import ObjectRecord, read_record
from .objects import BatchObject

#: The entries of an object's record that summary.csv shows.
_RECORDED = (
    *("n_data", "n_suspects", "n_outliers", "n_certain", "converged", "min_ess", "max_rhat"),
    *("sweeps", "sampling_seconds"),
    *dict.fromkeys(column for kind in data_kinds().values() for column in kind.batch_columns),
)
#: The columns of summary.csv. Scripts rely on these names.
COLUMNS = ("name", "status", "cause", *_RECORDED, "seed", "kind", "folder", "warnings", "inputs")

_UNFINISHED = {
    "run": "Not run, or stopped before its first checkpoint. Run the batch, or its shard, again.",
    "resume": "Not finished. Run the batch, or its shard, again to carry on.",
    "redo": "Its results are of other files or settings. Run the batch, or its shard, again.",
}


@dataclass
class Statuses:
    #: Of the failed objects, and of the unconverged, no more than this are kept by name.
    most_named: float = math.inf
    counts: Counter[str] = field(default_factory=Counter)
    failed: dict[str, str] = field(default_factory=dict)
    unconverged: list[str] = field(default_factory=list)

    def add(self, row: dict[str, Any]) -> None:
        self.counts[row["status"]] += 1
        if row["cause"] and len(self.failed) < self.most_named:
            self.failed[row["name"]] = row["cause"]
        if row["status"] == "unconverged" and len(self.unconverged) < self.most_named:
            self.unconverged.append(row["name"])


class BatchResult:
    """Made by `run_batch` and `merge_batch`. It reads from disk what it is asked for."""

    def __init__(self, folder: Path, objects: list[BatchObject], *, dry_run: bool = False) -> None:
        self.folder = folder
        #: The rows of dates.csv on which several pulsars have outliers, the least likely by chance first.
        self.shared_dates: list[dict[str, Any]] = []
        self._objects = objects if dry_run else sorted(objects, key=lambda obj: obj.name)
        self._dry_run = dry_run

    def __len__(self) -> int:
        return len(self._objects)

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of summary.csv, one at a time; after a dry run, in the order in which they would start."""
        return (row for _, row, _ in self._entries())

    @property
    def counts(self) -> Counter[str]:
        """The number of objects with each status."""
        return self._statuses.counts

    @property
    def failed(self) -> dict[str, str]:
        """The cause for each object that has no results, by name."""
        return self._statuses.failed

    @property
    def unconverged(self) -> list[str]:
        """The objects that have results but did not converge."""
        return self._statuses.unconverged

    @property
    def exit_status(self) -> int:
        """1 if an object failed; else 3 if one reached `max_sweeps` without converging; else 0."""
        return 1 if self.failed else 3 if self._reached_max_sweeps else 0

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in sorted(self._statuses.counts.items()))
        return f"{count_of(len(self), 'object')}: {counts or 'nothing to do'}"

    def __repr__(self) -> str:
        return f"<BatchResult: {self}>"

    @cached_property
    def _statuses(self) -> Statuses:
        statuses = Statuses()
        for row in self.rows():
            statuses.add(row)
        return statuses

    @cached_property
    def _reached_max_sweeps(self) -> bool:
        unconverged = set(self.unconverged)
        return any(obj.name in unconverged and "sweeps" not in obj.settings for obj in self._objects)

    def _entries(self) -> Iterator[tuple[BatchObject, dict[str, Any], dict[str, Any]]]:
        """Each object, its row, and the summary in its record."""
        for obj in self._objects:
            status, cause, found = (obj.action, obj.cause, {}) if self._dry_run else self._state(obj)
            row = dict.fromkeys(COLUMNS) | {name: found.get(name) for name in _RECORDED}
            row |= {"name": obj.name, "status": status, "cause": cause, "seed": obj.seed, "kind": obj.kind}
            row |= {"folder": obj.folder, "warnings": " ".join(found.get("warnings", ()))}
            yield obj, row | {"inputs": " | ".join(obj.files)}, found

    def _state(self, obj: BatchObject) -> tuple[str, str, dict[str, Any]]:
        if obj.action == "fail":
            return "failed", obj.cause, {}
        record = read_record(self.folder / obj.folder) or ObjectRecord()
        if obj.action == "skip" and record.outputs_key:
            return "done" if record.found["converged"] else "unconverged", "", record.found
        cause = record.cause if obj.action != "redo" else ""
        return "failed", cause or _UNFINISHED.get(obj.action, _UNFINISHED["resume"]), {}
