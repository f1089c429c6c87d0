"""Tables in plain text: finding the separator, the header and the rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.lightcurves.names import is_known, split_name
from enterprise_outliers.io.lightcurves.numbers import MISSING, SPREADSHEET_ERRORS, decimal_marks, is_number
from enterprise_outliers.io.lightcurves.options import MAX_ROWS, Options
from enterprise_outliers.io.lightcurves.raw import Column, RawTable, check_size

_SEPARATORS = ("\t", ";", ",", "|", " ")  # a space stands for any run of white space
_SAMPLE_LINES = 16
_MAX_PREAMBLE = 1000
_MAX_LINE_LENGTH = 100_000
_COMMENT = re.compile(rf'\s*"?(?!{"|".join(map(re.escape, SPREADSHEET_ERRORS))})(?:#|%|!|//)+', re.IGNORECASE)
_NO_CONTENT = re.compile(r'[\s,;|"=+:-]*')  # empty rows and ruled lines
_DATE = re.compile(r"\s*\d{1,4}[-/.]\d\d?[-/.]\d")
_SPACED_NAME = re.compile(
    r"(?:UT\s+Date|(?:mag|flux)\s+error|\S+)(?:\s+[(\[][^()\[\]]*[)\]])?", re.IGNORECASE
)


@dataclass(frozen=True)
class _Shape:
    separator: str
    start: int  # the first line that may be a row, counted from 0
    names: list[str] | None
    width: int  # of a typical row

    @property
    def fits(self) -> bool:
        return self.names is None or len(self.names) == self.width


def read_text(lines: list[str], origin: str, options: Options) -> RawTable:
    """The table in the lines of a text file."""
    content = ["" if _COMMENT.match(line) or _NO_CONTENT.fullmatch(line) else line for line in lines]
    filled = [line for line in content if line]
    if len(filled) > MAX_ROWS + _MAX_PREAMBLE:
        check_size(origin, rows=len(filled))
    if len(longest := max(lines, key=len)) > _MAX_LINE_LENGTH:
        raise InputError(
            f"{origin}, line {lines.index(longest) + 1}: {len(longest):,} characters; the limit is "
            f"{_MAX_LINE_LENGTH:,}. A light curve has one line a point."
        )
    sample = filled[:: len(filled) // _SAMPLE_LINES + 1] + filled[-2:]
    named = {
        split_name(name)[0] for names in options.columns.values() for name in names if not name.isdigit()
    }
    shapes = [_find_shape(lines, content, *guess, named) for guess in _likely_separators(sample)]
    if not shapes:
        raise InputError(
            f"{origin}: found no rows of numbers. A light curve has one line a point, with a time, a value "
            "and an error separated by commas, semicolons, tabs or spaces."
        )
    shape = next((shape for shape in shapes if shape.names and shape.fits), shapes[0])
    check_size(origin, columns=shape.width)

    cautions: list[str] = []
    numbers, rows = _read_rows(content, shape, origin, cautions)
    names = shape.names or [str(number + 1) for number in range(shape.width)]
    if shape.names is None and any(content[: shape.start]):
        cautions.append(f"took the text above line {shape.start + 1} for a title")
    if hidden := _commented_rows(lines, content, shape):
        cautions.append(f"skipped rows that are commented out: {len(hidden)}, the first on line {hidden[0]}")
    cells = [cell for row in rows[:: len(rows) // 200 + 1] for cell in row]
    return RawTable(
        origin,
        [Column(name, column) for name, column in zip(names, zip(*rows, strict=True), strict=False)],
        lines=np.array(numbers),
        has_header=shape.names is not None,
        decimal_marks=decimal_marks(cells) if "," in "".join(cells) else set(),
        cautions=cautions,
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        if '"' in line:
            return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        return line.partition(" #")[0].split()
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _is_datum(cell: str) -> bool:
    return is_number(cell) or bool(_DATE.match(cell))


def _likely_separators(sample: list[str]) -> list[tuple[str, int]]:
    """The separators that yield the most numbers in rows of equal width, each with that width."""
    scores: Counter[tuple[str, int]] = Counter()
    for separator in _SEPARATORS:
        for line in sample:
            cells = _split(line, separator)
            if len(cells) > 1 and (count := sum(map(_is_datum, cells))) > 1:
                scores[separator, len(cells)] += count
    # Spaces also occur inside cells (dates, grouped thousands, padding), so they must win clearly.
    weighted = {guess: score * (0.5 if guess[0] == " " else 1) for guess, score in scores.items()}
    if any("," in cell.strip(",") for line in sample for cell in line.split() if is_number(cell)):
        weighted = {**weighted, **{g: s for g, s in scores.items() if g[0] == " "}}
    best = max(weighted.values(), default=0)
    likely = [guess for guess, score in weighted.items() if score >= 0.5 * best]
    return sorted(likely, key=lambda guess: -weighted[guess])


def _find_shape(lines: list[str], content: list[str], separator: str, width: int, named: set[str]) -> _Shape:
    """Find the first row of numbers, then the header above it."""
    rows = ((number, _split(line, separator)) for number, line in enumerate(content) if line)
    likely = [(n, cells) for n, cells in islice(rows, _MAX_PREAMBLE) if len(cells) == width]
    first_row = _first_row(likely, default=len(lines) - 1)

    misfit = unknown = None
    for number in range(first_row - 1, max(first_row - _MAX_PREAMBLE, 0) - 1, -1):
        for names in _header_readings(lines[number], separator, width):
            keys = [key for name in names if (key := split_name(name)[0])]
            known = {key for key in keys if is_known(key) or key in named}
            shape = _Shape(separator, number + 1, names, width)
            if sum(map(is_number, names)) * 2 >= len(keys) or _is_units(names):
                continue
            if shape.fits and len(known) > 1:
                return shape
            if len(known) > 1 and len(known) * 2 > len(keys):
                misfit = misfit or shape
            elif any(map(_is_datum, names)):
                continue
            elif shape.fits and len(keys) > 1 and (content[number] or known - {"time", "date"}):
                unknown = unknown or shape
    if found := misfit or unknown:
        return found
    # With no header, a damaged first row must not pass for a title.
    starts = (
        n for n, line in enumerate(content) if line and any(map(_is_datum, _split(line, separator)[:1]))
    )
    return _Shape(separator, min(next(starts, first_row), first_row), None, width)


def _first_row(rows: list[tuple[int, list[str]]], default: int) -> int:
    """The first line with nearly as many numbers as the last lines have. A title may hold a few."""
    most = max((sum(map(_is_datum, cells)) for _, cells in rows[-5:]), default=0)
    return next((n for n, cells in rows if sum(map(_is_datum, cells)) >= max(2, 0.7 * most)), default)


def _is_units(names: list[str]) -> bool:
    """Whether a line such as `d, mag, mag` or `[MJD] [mag] [mag]` gives units rather than names."""
    words = [name.strip("()[] ").lower() for name in names if name]
    return len(words) > 1 and any(
        words.count(unit) > 1 and not any("err" in word for word in words) for unit in ("mag", "mjy", "ujy")
    )


def _header_readings(line: str, separator: str, width: int) -> Iterator[list[str]]:
    """The ways to split a line into names. Some surveys separate the names otherwise than the numbers."""
    if (comment := _COMMENT.match(line)) and not line.lstrip("# ").startswith(separator):
        line = '"' * ('"' in comment[0]) + line[comment.end() :]
    readings = [_split(line, separator)]
    if separator in " \t":
        readings += [_split(line, ","), re.split(r"\s{2,}|\t", line.strip()), _SPACED_NAME.findall(line)]
    for reading in readings:
        names = [name.strip() for name in reading]
        while len(names) > width and not names[-1]:
            names.pop()
        yield names


def _records(content: list[str], shape: _Shape, origin: str) -> Iterator[tuple[int, list[str]]]:
    """Each record below the header, with the line on which it starts."""
    body = content[shape.start :]
    if shape.separator == " " or not any('"' in line for line in body):
        yield from (
            (n, _split(line, shape.separator)) for n, line in enumerate(body, shape.start + 1) if line
        )
        return
    padding = re.compile(rf'(?<=") +(?={re.escape(shape.separator)}|$)')
    text = (padding.sub("", line) + "\n" for line in body)
    reader = csv.reader(text, delimiter=shape.separator, skipinitialspace=True, strict=True)
    number = shape.start + 1
    try:
        for cells in reader:
            if cells:
                yield number, cells
            number = shape.start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{origin}, line {number}: a quotation mark is unmatched ({error}). Remove it."
        ) from None


def _read_rows(
    content: list[str], shape: _Shape, origin: str, cautions: list[str]
) -> tuple[list[int], list[list[str]]]:
    records = list(_records(content, shape, origin))
    while records and _is_prose(records[-1][1], shape):
        cautions.append(f"skipped line {records.pop()[0]}, which is text below the table")
    while records and _is_subheading(records[0][1]):
        cautions.append(f"skipped line {records.pop(0)[0]}, which is text below the header")

    width = len(shape.names) if shape.names else shape.width
    header = [name.lower() for name in shape.names or []]
    numbers, rows = [], []
    for number, cells in records:
        if _repeats(header, cells):  # files joined end to end
            continue
        if len(cells) != width:
            if len(cells) > width and not "".join(cells[width:]).strip():
                cells = cells[:width]
            elif header and len(cells) < width and not "".join(header[len(cells) :]):
                cells = cells + [""] * (width - len(cells))
            else:
                raise InputError(_ragged(origin, number, len(cells), width, shape))
        numbers.append(number)
        rows.append(cells)
    return numbers, rows


def _commented_rows(lines: list[str], content: list[str], shape: _Shape) -> list[int]:
    """The comments among the rows that look like rows: the # may be the start of a label."""
    comments = (n for n in range(shape.start, len(lines)) if lines[n] and not content[n])
    split = ((n, _split(lines[n].lstrip("#% "), shape.separator)) for n in comments)
    return [n + 1 for n, cells in split if len(cells) == shape.width and sum(map(_is_datum, cells)) > 1]


def _repeats(header: list[str], cells: list[str]) -> bool:
    return bool(header) and all(
        cell.strip().lower() == name for cell, name in zip_longest(cells, header, fillvalue="")
    )


def _is_subheading(cells: list[str]) -> bool:
    """Whether the line below the header gives units or types, rather than a row, sound or damaged."""
    words = [cell for cell in cells if cell.strip().lower() not in MISSING]
    return bool(words) and not any(map(_is_datum, words)) and not re.match(r"\s*\d", words[0])


def _is_prose(cells: list[str], shape: _Shape) -> bool:
    """Whether the last line is a footer such as `Total;32;;`, rather than a row, whole or cut."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not filled or _is_datum(filled[0]) or filled[0].lower() in MISSING:
        return False
    is_summary = filled[0].lower().rstrip(":") in ("total", "sum", "mean", "average", "median")
    return is_summary or (len(filled) < shape.width and sum(map(_is_datum, filled)) < 2)


def _ragged(origin: str, number: int, found: int, width: int, shape: _Shape) -> str:
    model = f"the header on line {shape.start} has" if shape.names else "the other rows have"
    advice = "Correct the line, or comment it out with #."
    if found > width and shape.separator == ",":
        advice += " If the numbers have decimal commas, save the file with semicolons between the cells."
    return f"{origin}, line {number}: {found} cell{'s' * (found != 1)}, but {model} {width}. {advice}"
