"""Find and read a table's times, and work out their format."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np

from ...._types import BoolArray, FloatArray, IntArray
from ....errors import InputError
from ..columns import names
from ..formats.numbers import MISSING
from ..formats.raw_table import RawColumn, RawTable
from ..options import ReaderOptions
from .time_formats import (
    DURATIONS,
    JD_OF_MJD_ZERO,
    TIME_FORMATS,
    USUAL_MJD,
    TimeFormat,
    format_from_description,
    format_from_header,
    format_from_name,
    parse_format,
    within,
)

_LONGEST_GAP = 30_000.0  # days; even plate archives have no longer gap
_POSSIBLE_MJD = (-100_000.0, 200_000.0)


_YEARS = ("yr", "year", "years", "a")
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:([.,]\d+)|([T ].*))?")
_LOCAL_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}(?!\d)")
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_ADVICE = "Say what they are with --time-format: mjd, jd, hjd, bjd, one with an offset such as hjd-2450000, "
_ADVICE += "year, unix, iso, spreadsheet, or days, hours, minutes or seconds from any origin."


def choose_time_column(table: RawTable, columns: list[RawColumn]) -> list[RawColumn]:
    """Return the columns that could be the time, or only the best if the others are vaguer or agree."""
    dated = [
        (column, time_format)
        for column in columns
        if names.day_count(column.key) and (time_format := format_from_name(column))
    ]
    if not dated:
        vague = [column for column in columns if column.key in names.TIME]
        unusual = [column for column in columns if names.mentions_date(column.key)]
        return vague or unusual or [column for column in columns if column.key == "x" and len(columns) <= 3]
    if len(dated) > 1:
        dated.sort(key=lambda pair: (pair[1].frame != "observer", pair[1].name != "mjd"))
        first, *others = (time_format.to_mjd(table.numbers(column)) for column, time_format in dated)
        with np.errstate(invalid="ignore", over="ignore"):
            # Light takes 0.006 days from the Sun, and a time may mark an exposure's start or middle.
            agree = all(np.mean(abs(other - first) > 0.02) < 0.5 for other in others)
        if agree and np.isfinite(first).any():
            return [dated[0][0]]
    return [column for column, _ in dated]


def read_times(table: RawTable, column: RawColumn, options: ReaderOptions) -> tuple[FloatArray, bool]:
    """Return the times as numbers (NaN if missing), and whether they were calendar dates, now MJDs."""
    cells = column.cells
    if isinstance(cells, np.ndarray):
        if cells.dtype.itemsize <= 4 and cells.dtype.kind == "f" and np.any(cells > USUAL_MJD[0]):
            table.warnings.append("the times are in single precision, which rounds them to minutes or hours")
        return table.numbers(column), False
    first = next((cell.strip() for cell in cells if cell.strip().lower() not in MISSING), "")
    compact = (options.time_format or "").lower() == "iso" and re.fullmatch(r"\d{8}(T.*)?", first)
    if not (compact or _DATE.fullmatch(first) or _LOCAL_DATE.match(first)):
        return table.numbers(column), False
    mjd = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            if cell.strip().lower() not in MISSING:
                mjd[row] = _date_to_mjd(cell.strip())
        except (ValueError, OverflowError):
            raise InputError(
                f"{table.place(row, column)}: {cell.strip()[:40]!r} is not a date with the year first. "
                "Write dates as 2024-01-31 or 2024-01-31T23:59:59, or name another --time-column."
            ) from None
    return mjd, True


def _date_to_mjd(text: str) -> float:
    fraction = 0.0
    if match := _DATE.fullmatch(text):
        year, month, day, decimals, clock = match.groups()
        text = f"{year}-{month:0>2}-{day:0>2}{(clock or '').removesuffix('UTC').rstrip()}"
        fraction = float((decimals or "0").replace(",", "."))
    moment = datetime.fromisoformat(text)
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _MJD_ZERO) / timedelta(days=1) + fraction


def placeholder_times(
    table: RawTable, column: RawColumn, numbers: FloatArray, options: ReaderOptions
) -> BoolArray:
    """Find placeholders such as 0 or -99 among dates. An elapsed time may really start at 0."""
    suspect = np.isin(numbers, (0, -1, -99, -99.99, -999, -9999, 99.99, 99.999))
    others = numbers[~suspect & np.isfinite(numbers)]
    if not others.size or others.min() <= USUAL_MJD[0]:
        return np.zeros_like(suspect)
    if options.time_format:
        time_format: TimeFormat | None = parse_format(options.time_format)
    else:
        duration = DURATIONS.get(column.unit.lower(), "")
        time_format = format_from_header(table, column) or TIME_FORMATS.get(duration)
    like_dates = within(others, USUAL_MJD) | within(others - JD_OF_MJD_ZERO, _POSSIBLE_MJD)
    elapsed = (
        (time_format.frame == "relative" or time_format.days < 1) if time_format else like_dates.mean() < 0.5
    )
    if elapsed and others.min() < 100 * np.ptp(others):
        return suspect & (numbers != 0)
    return suspect


def find_format(
    table: RawTable,
    column: RawColumn,
    numbers: FloatArray,
    kept: BoolArray,
    options: ReaderOptions,
    survey_default: str | None,
) -> TimeFormat:
    """Take the format from the option, the header or the name, and check it against the kept times.

    `survey_default` is the survey's own format, which applies unless the times were already converted to full
    dates.
    """
    times, rows = numbers[kept], np.flatnonzero(kept)
    named = (
        format_from_header(table, column)
        or format_from_description(column, times)
        or format_from_name(column)
    )
    too_small_for_mjd = times.min() > 0 and is_too_early(times)
    if survey_default and too_small_for_mjd and (not named or named.frame == "observer"):
        named = parse_format(survey_default)
    stated = parse_format(options.time_format) if options.time_format else None
    where = f"{table.origin}, column {column}: the times run from {times.min():.10g} to {times.max():.10g}"
    if stated and named and options.several_sources and _name_overrides_option(named, stated, times):
        table.notes.append(f"--time-format does not apply, as column {column} is {named.name.upper()}")
        stated = None
    if stated and stated.name == "iso":
        raise InputError(f"{where}, which are not calendar dates. {_ADVICE}")

    julian = within(times - JD_OF_MJD_ZERO, _POSSIBLE_MJD)
    if julian.any() and not julian.all() and (julian | within(times, USUAL_MJD)).all() and not stated:
        culprits = table.name_rows(rows[julian if julian.mean() < 0.5 else ~julian])
        raise InputError(f"{where}, mixing JD with MJD (see {culprits}). Put each kind in a file of its own.")
    time_format = stated or named or _format_from_values(times, column, where)
    bounds = (-1e6, 1e6) if time_format.name == "mjd" else _POSSIBLE_MJD  # simulations may run for long
    possible = within(time_format.to_mjd(times), bounds)
    if time_format.frame != "relative" and not possible.all():
        culprits = table.name_rows(rows[~possible])
        raise InputError(f"{where}, which cannot be {time_format.name.upper()} (see {culprits}). {_ADVICE}")

    if time_format.frame != "relative":
        _check_era(table, time_format.to_mjd(times), rows, stated=stated is not None)
    _note_format(table, time_format, is_guess=not (stated or named))
    return time_format


def _note_format(table: RawTable, time_format: TimeFormat, *, is_guess: bool) -> None:
    name = time_format.name.upper()
    if time_format.frame == "relative":
        how = "converted to days" if time_format.days != 1 else "read as days"
        table.notes.append(f"times {how} from an unknown origin (--time-format gives one)")
    elif is_guess:
        table.notes.append(f"times taken as {name} from their size (--time-format overrides that)")
    elif time_format.name != "mjd":
        frame = f", still {time_format.frame}" if time_format.frame != "observer" else ""
        table.notes.append(f"times converted from {name} to MJD{frame}")


def is_too_early(mjd: FloatArray) -> bool:
    """Whether all the dates are before 1900, as they are if a number such as 50000 was subtracted."""
    return bool(mjd.max() < USUAL_MJD[0])


def _check_era(table: RawTable, mjd: FloatArray, rows: IntArray, *, stated: bool) -> None:
    early = mjd < USUAL_MJD[0]
    if early.all() and not stated:
        table.notes.append(
            "the dates are before 1900; if a number was subtracted, say so as in --time-format mjd-50000"
        )
    elif early.any() and not early.all() and (gap := mjd[~early].min() - mjd[early].max()) > _LONGEST_GAP:
        table.warnings.append(
            f"{table.name_rows(rows[early])}: these times are {gap / 365.25:.0f} years before the others. "
            "If they have a number such as 50000 subtracted, add it back"
        )


def _name_overrides_option(named: TimeFormat, stated: TimeFormat, times: FloatArray) -> bool:
    """Whether the column's name fits its values so well that --time-format must be for another file."""
    differs = (stated.zero, stated.days) != (named.zero, named.days)
    return differs and bool(within(named.to_mjd(times), USUAL_MJD).all())


def _format_from_values(times: FloatArray, column: RawColumn, where: str) -> TimeFormat:
    unit = column.unit.lower()
    like_years = within(times, (1800, 2100)).all()
    if unit in DURATIONS:
        return TIME_FORMATS[DURATIONS[unit]]
    if unit in _YEARS or column.key.startswith("year"):
        return TIME_FORMATS["year"] if like_years else TimeFormat("years", days=365.25, frame="relative")
    if unit not in ("", "d", "day", "days", "utc"):
        raise InputError(f"{where}, in the unknown unit {column.unit!r}. {_ADVICE}")
    if within(times - JD_OF_MJD_ZERO, _POSSIBLE_MJD).all():
        return TIME_FORMATS["jd"]
    if "date" in column.key and within(times, (30_000, 50_000)).all():
        raise InputError(f"{where}, which may be MJD or a spreadsheet's day numbers. {_ADVICE}")
    if within(times, USUAL_MJD).all():
        return TIME_FORMATS["mjd"]
    says_days = unit.startswith("d") or column.key.startswith("day")
    if abs(times).max() > 1e6 or (like_years and not says_days):
        raise InputError(f"{where}, which may not be days. {_ADVICE}")
    return TIME_FORMATS["days"]
