"""Detect the structure of a plain-text table: its separator, its header and where its rows start."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ....errors import InputError
from ..columns.names import DAY_COUNT, day_count, is_known, split_name
from ..options import ReaderOptions
from .numbers import SPREADSHEET_ERRORS, is_number

SEPARATORS = ("\t", ";", ",", "|", " ")  # a space stands for any run of white space
_SAMPLE_LINES = 16
MAX_PREAMBLE = 1000
COMMENT = re.compile(rf'\s*"?(?!{"|".join(map(re.escape, SPREADSHEET_ERRORS))})(?:#|%|!|//)+', re.IGNORECASE)
UNIT = re.compile(rf"[(\[]?(d|days?|s|sec|min|hr?|yr|{DAY_COUNT}|m?mag|[munµμ]?jy|%)[)\]]?", re.IGNORECASE)
_DATE = re.compile(r"\s*\d{1,4}[-/.]\d\d?[-/.]\d")
_SPACED_NAME = re.compile(
    r"(?:(?:UT|Julian)\s+Date|(?:mag|flux) err(?:or)?\b|\S+)(?:\s+[(\[][^()\[\]]*[)\]])?", re.IGNORECASE
)


@dataclass(frozen=True)
class TextStructure:
    """How the lines of a file divide into a header and cells."""

    separator: str
    start: int  # the first line that may be a row, counted from 0
    names: list[str] | None
    width: int  # the number of cells in a typical row

    @property
    def header_fits(self) -> bool:
        """Whether the header, if any, is as wide as the rows."""
        return self.names is None or len(self.names) == self.width


def find_structure(
    lines: list[str], content: list[str], origin: str, options: ReaderOptions
) -> TextStructure:
    """Find the most plausible structure. `content` is `lines` with comments and empty rows blanked."""
    filled = [line for line in content if line]
    sample = filled[:: len(filled) // _SAMPLE_LINES + 1] + filled[-2:]
    named = {
        split_name(name)[0] for names in options.columns.values() for name in names if not name.isdigit()
    }
    candidates = [_find_header(lines, content, *guess, named) for guess in _likely_separators(sample)]
    if not candidates:
        raise InputError(
            f"{origin}: found no rows of numbers. A light curve has one line a point, with a time, a value "
            "and an error separated by commas, semicolons, tabs or spaces."
        )
    return next((found for found in candidates if found.names and found.header_fits), candidates[0])


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        if '"' in line:
            return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        return line.partition(" #")[0].split()
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def is_number_or_date(cell: str) -> bool:
    return is_number(cell) or bool(_DATE.match(cell))


def _likely_separators(sample: list[str]) -> list[tuple[str, int]]:
    """Return (separator, width) pairs, ranked by how many numbers they find in rows of that width."""
    scores: Counter[tuple[str, int]] = Counter()
    for separator in SEPARATORS:
        for line in sample:
            cells = split_line(line, separator)
            if len(cells) > 1 and (count := sum(map(is_number_or_date, cells))) > 1:
                scores[separator, len(cells)] += count
    # Spaces also occur inside cells (dates, grouped thousands, padding), so they must win clearly.
    weighted = {guess: score * (0.5 if guess[0] == " " else 1) for guess, score in scores.items()}
    if any("," in cell.strip(",") for line in sample for cell in line.split() if is_number(cell)):
        weighted = {**weighted, **{g: s for g, s in scores.items() if g[0] == " "}}
    best = max(weighted.values(), default=0)
    likely = [guess for guess, score in weighted.items() if score >= 0.5 * best]
    return sorted(likely, key=lambda guess: -weighted[guess])


def _find_header(
    lines: list[str], content: list[str], separator: str, width: int, named: set[str]
) -> TextStructure:
    """Find the first row of numbers, then the header above it."""
    rows = ((number, split_line(line, separator)) for number, line in enumerate(content) if line)
    likely = [(n, cells) for n, cells in islice(rows, MAX_PREAMBLE) if len(cells) == width]
    first_row = _first_row(likely, default=len(lines) - 1)

    wrong_width = unrecognised = None
    for number in range(first_row - 1, max(first_row - MAX_PREAMBLE, 0) - 1, -1):
        for names in _header_splits(lines[number], separator, width):
            keys = [key for name in names if (key := split_name(name)[0])]
            known = {key for key in keys if is_known(key) or key in named}
            structure = TextStructure(separator, number + 1, names, width)
            if sum(map(is_number, names)) * 2 >= len(keys) or _is_units(names):
                continue
            if structure.header_fits and len(known) > 1:
                return structure
            if len(known) > 1 and len(known) * 2 > len(keys):
                wrong_width = wrong_width or structure
            elif any(map(is_number_or_date, names)):
                continue
            elif structure.header_fits and len(keys) > 1 and (content[number] or any(map(day_count, known))):
                unrecognised = unrecognised or structure
    if found := wrong_width or unrecognised:
        return found
    # With no header, a damaged first row must not pass for a title.
    starts = (
        n
        for n, line in enumerate(content)
        if line and any(map(is_number_or_date, split_line(line, separator)[:1]))
    )
    return TextStructure(separator, min(next(starts, first_row), first_row), None, width)


def _first_row(rows: list[tuple[int, list[str]]], default: int) -> int:
    """Return the first line with nearly as many numbers as the last lines, since a title may have a few."""
    most = max((sum(map(is_number_or_date, cells)) for _, cells in rows[-5:]), default=0)
    return next((n for n, cells in rows if sum(map(is_number_or_date, cells)) >= max(2, 0.7 * most)), default)


def _is_units(names: list[str]) -> bool:
    """Whether a line such as `d, mag, mag` or `[MJD] [mag] [mag]` gives units rather than names."""
    filled = [name for name in names if name.strip("-")]
    units = [name for name in filled if UNIT.fullmatch(name)]
    bracketed = all(name[0] in "([" for name in filled)
    names_an_error = any("err" in name.lower() for name in filled)
    return not names_an_error and len(units) > (1 if bracketed else max(2, len(filled) / 2))


def _header_splits(line: str, separator: str, width: int) -> Iterator[list[str]]:
    """Yield the ways to split a header. Some surveys separate the names differently from the numbers."""
    if (comment := COMMENT.match(line)) and not line.lstrip("# ").startswith(separator):
        line = ('"' if '"' in comment[0] else "") + line[comment.end() :]
    splits = [split_line(line, separator)]
    if separator in " \t":
        splits += [split_line(line, ","), re.split(r"\s{2,}|\t", line.strip()), _SPACED_NAME.findall(line)]
    for split in splits:
        names = [name.strip().rstrip(",") for name in split]
        while len(names) > width and not names[-1]:
            names.pop()
        yield names
