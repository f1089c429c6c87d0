"""A table as it was found, before anything is known about what its columns mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._types import BoolArray, FloatArray, IntArray
from ....errors import InputError
from ..columns.names import quantity, split_name
from ..options import MAX_COLUMNS, MAX_LABEL_LENGTH, MAX_ROWS
from .numbers import parse_numbers


class RawColumn:
    """A named column of text cells or of numbers. `key` is its normalised name (see `columns/names.py`)."""

    def __init__(
        self,
        name: str,
        cells: Sequence[str] | NDArray[Any],
        unit: str = "",
        *,
        key: str = "",
        description: str = "",
    ) -> None:
        self.name = name
        self.cells = cells
        own_key, unit_in_name = split_name(name)
        self.key = key or own_key
        self.unit = unit or unit_in_name
        self.description = description

    def __str__(self) -> str:
        return repr(self.name[:80])


@dataclass
class RawTable:
    """Columns of equal length, the origin of each row, and the notes made so far (see `io/notes.py`)."""

    origin: str  # the name of the source in messages
    columns: list[RawColumn]
    lines: IntArray | None = None  # each row's line number, if the source is a text file
    source_rows: IntArray | None = None  # each row's index in the source, if it was reshaped
    array_columns: list[str] = field(default_factory=list)  # left out because their cells hold arrays
    has_header: bool = True
    keywords: dict[str, Any] = field(default_factory=dict)  # a FITS header, or a table's `meta`
    decimal: str | None = None
    decimal_marks: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.columns or not len(self):
            raise InputError(f"{self.origin}: the table has no rows. Check the query or export that made it.")
        check_size(self.origin, rows=len(self), columns=len(self.columns))

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def find(self, keys: Iterable[str]) -> list[RawColumn]:
        """Return the columns that have one of these keys, in the order of the keys."""
        return [column for key in keys for column in self.columns if column.key == key]

    def rows(self) -> IntArray:
        """Return each row's index in the source."""
        return np.arange(len(self)) if self.source_rows is None else self.source_rows

    def place(self, row: int, column: RawColumn) -> str:
        """Say where a cell is, for the start of a message."""
        return f"{self.origin}, {self.name_rows([row])}, column {column}"

    def name_rows(self, rows: Sequence[int] | IntArray) -> str:
        """Refer to rows in a message, as in `line 7` or `rows 3, 4, 9, ...`."""
        places = np.unique((self.rows() if self.lines is None else self.lines)[rows]).tolist()
        word = "row" if self.lines is None else "line"
        shown = ", ".join(map(str, places if len(places) <= 3 else [*places[:3], "..."]))
        return f"{word}s {shown}" if len(places) > 1 else f"{word} {shown}"

    def numbers_and_limits(self, column: RawColumn) -> tuple[FloatArray, BoolArray]:
        """Parse a column as numbers, with NaN where one is missing, and say which cells are limits."""
        if isinstance(column.cells, np.ndarray):
            return column.cells.astype(float), np.zeros(len(self), dtype=bool)
        return parse_numbers(
            column.cells,
            decimal=self.decimal,
            marks_nearby=self.decimal_marks,
            small=quantity(column.key) == "mag" and column.unit.lower() != "mmag",
            place=lambda row: self.place(row, column),
        )

    def numbers(self, column: RawColumn) -> FloatArray:
        return self.numbers_and_limits(column)[0]

    def text(self, column: RawColumn) -> NDArray[np.str_]:
        """Return a column as strings, which are empty where a value is missing."""
        if isinstance(column.cells, np.ndarray):
            cells = column.cells.tolist()
            return np.array(["" if cell != cell else str(cell).removesuffix(".0") for cell in cells])
        labels = [cell.strip().replace("\xa0", " ") for cell in column.cells]
        longest = max(labels, key=len)
        if len(longest) > MAX_LABEL_LENGTH:
            raise InputError(
                f"{self.place(labels.index(longest), column)}: the cell has {len(longest):,} characters; "
                f"the limit for a label is {MAX_LABEL_LENGTH}. Shorten it, or remove a stray quotation mark."
            )
        return np.array(labels)


def check_size(origin: str, *, rows: int = 0, columns: int = 0) -> None:
    """Refuse a table that is too large. Readers call this early, before they allocate the table."""
    if rows > MAX_ROWS:
        raise InputError(f"{origin}: {rows:,} rows; the limit is {MAX_ROWS:,}. Keep one object, or bin it.")
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{origin}: {columns:,} columns; the limit is {MAX_COLUMNS:,}. A light curve has one row a point."
        )
