"""How a batch over a catalogue went."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._text import count_of
from ..result import BatchResult, Statuses
from . import database
from .tables import COLUMNS, Tables, is_candidate

_MOST_NAMED = 10_000  # of the failed and of the unconverged, so that memory does not grow


class CatalogueResult(BatchResult):
    """`failed` and `unconverged` name at most the first 10,000 objects each; summary.csv has all."""

    def __init__(self, folder: Path, *, planned: int | None = None) -> None:
        super().__init__(folder, [])
        #: After a dry run, the number of objects.
        self.planned = planned
        #: The first rows of candidates.csv.
        self.best: list[dict[str, Any]] = []
        self.candidates = self.without_concerns = self.unchecked = self.with_warnings = 0
        self._statuses, self._reached_max_sweeps = Statuses(_MOST_NAMED), False

    def counted(self, row: dict[str, Any]) -> dict[str, Any]:
        """Take note of a row of summary.csv, and return it."""
        self._statuses.add(row)
        self._reached_max_sweeps |= row["status"] == "unconverged" and row["stops_at_convergence"]
        self.candidates += is_candidate(row)
        self.without_concerns += row["concerns"] == ""
        self.unchecked += is_candidate(row) and row["false_discovery_rate"] is None
        self.with_warnings += bool(row["warnings"])
        return row

    def __len__(self) -> int:
        return self.planned or self.counts.total()

    def rows(self) -> Iterator[dict[str, Any]]:
        if self.planned is None:
            with database.opened(self.folder, read_only=True) as stored:
                yield from ({name: row[name] for name in COLUMNS} for row in Tables(stored).summary())

    @property
    def outcome_of_checks(self) -> str:
        """A sentence on the candidates, for a batch that has any and has analysed some objects in full."""
        if not (checked := self.candidates - self.unchecked):
            return "The checks were made on none of them."
        passed = self.without_concerns or "none"
        return f"The checks were made on {checked} of them, and {passed} passed them all."

    def __str__(self) -> str:
        return f"A catalogue of {count_of(len(self), 'object')}" if self.planned else super().__str__()
