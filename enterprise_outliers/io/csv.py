"""Writing a table as CSV that scripts read exactly and spreadsheets open safely."""

import csv
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._files import atomic_write

# Where a formula would begin: at the start of a cell, or after what some spreadsheets take for a cell's end.
_FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')


def write_csv(path: str | os.PathLike[str], table: Mapping[str, ArrayLike]) -> None:
    """Write named columns of equal length in one step, as UTF-8.

    Numbers keep every digit, NaN and None are empty cells, and text that a spreadsheet would take for a
    formula gets an apostrophe in front.
    """
    # A list is read as objects, so that numbers and None may stand beside text.
    arrays = [c if isinstance(c, np.ndarray) else np.array(c, dtype=object) for c in table.values()]
    columns = [map(_cell, array.tolist()) for array in arrays]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, table))
    writer.writerows(zip(*columns, strict=True))
    atomic_write(Path(path), text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return None if value != value else float(value)
    if value is None or isinstance(value, int | np.integer):
        return value
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    # Before Python 3.13, the csv module leaves a lone carriage return unquoted, where it ends the row.
    return _FORMULA_START.sub(r"\1'", text.replace("\r\n", "\n").replace("\r", "\n"))
