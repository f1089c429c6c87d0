"""Drop the rows that are not measurements: upper limits, placeholders and those that the survey flags."""

import numpy as np
from numpy.typing import NDArray

from ..._text import count_of
from ..._types import BoolArray, FloatArray
from ...errors import InputError
from .columns import names
from .columns.roles import ColumnRoles
from .formats.numbers import MISSING, is_number
from .formats.raw_table import RawColumn, RawTable
from .surveys import QualityFlag, SurveyFormat

_NINES = (9.99, 9.999, 29.999, 99.9, 99.99, 99.999, 99.9999, 999.9, 999.99, 999.999, 9999.9, 9999.99)
_WHOLE_NINES = (99, 999, 9999, 99_999, 999_999)
# In single precision, so that those from FITS files match as well.
_PLACEHOLDERS = np.array([*_NINES, *_WHOLE_NINES], dtype=np.float32)
_IMPOSSIBLE_MAGNITUDE = 90.0
MAX_ABS_VALUE = 1e100  # beyond this, or below its inverse, squares and their ratios overflow
_UNSET = {"false", "f", "no", "n", "g", "good", "ok", "valid"} | MISSING
_SET = {"true", "t", "yes", "y", "b", "bad", "<", ">"}


class RowFilter:
    """Tracks which rows of a table are still kept, and why the others were dropped."""

    def __init__(self, table: RawTable) -> None:
        self.table = table
        self.kept = np.ones(len(table), dtype=bool)
        self.reasons: list[str] = []

    def set_aside(self, rows: BoolArray, reason: str) -> None:
        """Drop rows. Each is counted once, under the first reason that applies."""
        dropped = np.flatnonzero(rows & self.kept)
        if dropped.size:
            self.kept[dropped] = False
            count = f"{dropped.size} of {len(self.table)} rows"
            self.reasons.append(f"set aside {count}: {reason} ({self.table.name_rows(dropped)})")

    def require_rows(self) -> None:
        """Raise `InputError` if no row is left."""
        if not self.kept.any():
            raise InputError(
                f"{self.table.origin}: no usable row is left; {'; '.join(self.reasons)}. "
                "Check the columns and options, or leave this one out."
            )


def _looks_like_placeholder(numbers: FloatArray) -> BoolArray:
    """Whether each number is one of those that stand for "no value", such as 99.99 or -999."""
    with np.errstate(over="ignore"):
        return np.isin(abs(numbers).astype(np.float32), _PLACEHOLDERS)


def _placeholders(
    value: FloatArray, error: FloatArray, kept: BoolArray, *, magnitudes: bool
) -> tuple[BoolArray, BoolArray]:
    """Return which values and which errors are placeholders. A flux of 99.99 among others near 100 is not."""
    suspect_value, suspect_error = _looks_like_placeholder(value), _looks_like_placeholder(error)
    no_value = suspect_value & suspect_error & (abs(value) == abs(error))
    no_error = suspect_error & (error < 0)
    if magnitudes:
        suspect_value |= value == 0
        no_value |= abs(value) >= _IMPOSSIBLE_MAGNITUDE
        no_error |= error >= _IMPOSSIBLE_MAGNITUDE
    usual = kept & ~(suspect_value | suspect_error | no_value | no_error) & np.isfinite(value) & (error > 0)
    if usual.any() and (suspect_value | suspect_error).any():
        low, high = np.percentile(value[usual], (2, 98))
        typical_error = np.median(error[usual])
        margin = 3 * (high - low) + 10 * typical_error
        no_value |= suspect_value & ((value < low - margin) | (value > high + margin))
        no_error |= suspect_error & (error > 20 * typical_error)
    return no_value, no_error


def marked_limits(columns: ColumnRoles, value: RawColumn) -> BoolArray:
    """Return the rows marked by a boolean column such as `upper_limit`, but not by limiting magnitudes."""
    table = columns.table
    marked = np.zeros(len(table), dtype=bool)
    if columns.is_known_survey:
        return marked
    # Journals put the < or > of a column `Vmag` in a column `l_Vmag`.
    for column in table.find([*names.LIMIT, "l" + value.key]):
        words = np.strings.lower(table.text(column))
        if set(words.tolist()) <= _SET | _UNSET | {"0", "1", "0.0", "1.0"}:
            marked |= np.isin(words, [*_SET, "1", "1.0"])
            columns.used.add(column)
    return marked


def set_aside_flagged(row_filter: RowFilter, columns: ColumnRoles, value: RawColumn) -> None:
    """Drop the rows that the survey's flags, or a column such as `flag`, mark as bad."""
    table, before = columns.table, row_filter.kept.sum()
    for column, flag in _flag_columns(columns, value):
        bad, understood = read_flags(table.text(column))
        if flag.is_bad:
            bad = flag.is_bad(table.numbers(column))
        elif flag.bits:
            bad = _has_bits(row_filter, column, flag.bits)
        if not columns.has_known_flags and (not understood or bad[row_filter.kept].mean() > 0.5):
            if column.key not in names.FLAG:
                continue  # `check_columns` reports it among the unused columns
            raise InputError(
                f"{table.origin}: it is not clear that column {column} marks bad rows; it would set aside "
                f"{bad[row_filter.kept].sum()} of {row_filter.kept.sum()}. Give --flag-column {column} to "
                "keep only rows where it is 0, empty, false or good, or --keep-flagged to ignore it."
            )
        columns.used.add(column)
        row_filter.set_aside(bad, f"flagged in column {column}, which --keep-flagged keeps")
        row_filter.require_rows()
    if 2 * row_filter.kept.sum() < before and "flag" not in columns.named:
        table.warnings.append(
            f"the survey's flags leave only {row_filter.kept.sum()} of {before} usable rows; "
            "--keep-flagged keeps the others"
        )


def _has_bits(row_filter: RowFilter, column: RawColumn, bits: int) -> BoolArray:
    numbers = row_filter.table.numbers(column)
    codes = np.where(abs(numbers) < 2**53, numbers, 0).astype(np.int64)
    bad = (codes & bits) != 0
    if mild := int(np.sum(row_filter.kept & ~bad & (codes != 0))):
        row_filter.table.notes.append(
            f"kept {count_of(mild, 'row')} with only mild flags in column {column} "
            f"(--flag-column {column} sets aside every flagged row)"
        )
    return bad


def _flag_columns(columns: ColumnRoles, value: RawColumn) -> list[tuple[RawColumn, QualityFlag]]:
    """Return the flag columns that apply to this column of values, each with its meaning."""
    if "flag" in columns.named:
        return [(columns.named["flag"], QualityFlag(columns.named["flag"].key))]
    flags = columns.survey_format.flags
    if not columns.is_known_survey:
        flags = tuple(map(QualityFlag, (*names.FLAG, value.key + "flag")))
    return [
        (column, flag)
        for flag in flags
        for column in columns.table.find([flag.key])
        if column not in columns.named.values() and (not flag.values or value.key in flag.values)
    ]


def read_flags(cells: NDArray[np.str_]) -> tuple[BoolArray, bool]:
    """Return which rows are flagged, and whether every entry is a number or a word that we know."""
    words, inverse = np.unique(np.strings.lower(cells), return_inverse=True)
    unset = np.array([word in _UNSET or not word.strip("0.,+-") for word in words.tolist()])
    understood = all(word in _SET or is_number(word) for word in words[~unset].tolist())
    return ~unset[inverse], understood


def set_aside_unmeasured(
    row_filter: RowFilter,
    survey_format: SurveyFormat,
    value: FloatArray,
    error: FloatArray,
    *,
    magnitudes: bool,
    unit: str,
) -> None:
    """Drop the rows that lack a value or an error, whether the cell is empty or a placeholder."""
    limits_lack_errors = survey_format.limits_lack_errors and magnitudes
    row_filter.set_aside(~(abs(value) < MAX_ABS_VALUE), "no value")
    row_filter.set_aside(
        ~(abs(error) < MAX_ABS_VALUE), "upper limits, with no error" if limits_lack_errors else "no error"
    )
    if survey_format.has_placeholders:
        no_value, no_error = _placeholders(
            value, error, row_filter.kept, magnitudes=magnitudes and unit == "mag"
        )
        if limits_lack_errors:
            row_filter.set_aside(no_error & ~no_value, "upper limits, marked by an error of 99.99")
        row_filter.set_aside(no_value | no_error, "placeholders such as 99.99")
    if survey_format.negative_magnitudes and magnitudes:
        row_filter.set_aside(value < 0, "magnitudes of negative fluxes")
    row_filter.set_aside(error < 1 / MAX_ABS_VALUE, "errors that are zero or negative")
