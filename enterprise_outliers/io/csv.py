"""Writing a table as CSV that scripts read exactly and spreadsheets open safely."""

import codecs
import csv
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._files import replacing

_ROWS_AT_ONCE = 10_000  # as Python's objects, cells take many times the memory of an array
_FORMULA = re.compile(r'[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20]')
# Some spreadsheets take these for the end of a cell, so a formula could begin after one.
_AFTER_SEPARATOR = re.compile(rf"[;\t\n](?={_FORMULA.pattern})")


def write_csv(path: str | os.PathLike[str], table: Mapping[str, ArrayLike]) -> None:
    """Write named columns of equal length in one step, as UTF-8.

    Numbers keep every digit, NaN and None are empty cells, and text that a spreadsheet would take for a
    formula gets an apostrophe in front.
    """
    # In a list, numbers and None may stand beside text.
    columns = [x if isinstance(x, np.ndarray) else np.array(x, dtype=object) for x in table.values()]
    with replacing(Path(path)) as file:
        writer = csv.writer(codecs.getwriter("utf-8")(file, "surrogateescape"), lineterminator="\n")
        writer.writerow(map(_cell, table))
        for start in range(0, max(map(len, columns), default=0), _ROWS_AT_ONCE):
            writer.writerows(zip(*(_cells(x[start : start + _ROWS_AT_ONCE]) for x in columns), strict=True))


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """As `write_csv`, a row at a time, for a table that is too long to hold in memory."""
    with replacing(path) as file:
        writer = csv.writer(codecs.getwriter("utf-8")(file, "backslashreplace"), lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_cell(row[name]) for name in columns] for row in rows)


def _cells(column: np.ndarray) -> list[Any]:
    if column.dtype.kind in "iuf" and not np.isnan(column).any():
        return column.tolist()
    return [_cell(value) for value in column.tolist()]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return _inert(value)
    if isinstance(value, float | np.floating):
        return None if value != value else float(value)
    if value is None or isinstance(value, int | np.integer):
        return value
    return _inert(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def _inert(text: str) -> str:
    if ";" in text or "\t" in text or "\n" in text or "\r" in text:  # rare, and far quicker than a search
        # Before Python 3.13, the csv module leaves a lone carriage return unquoted, where it ends the row.
        text = _AFTER_SEPARATOR.sub(r"\g<0>'", text.replace("\r\n", "\n").replace("\r", "\n"))
    return f"'{text}" if _FORMULA.match(text) else text
