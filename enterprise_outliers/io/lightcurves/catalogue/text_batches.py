"""A text table of any size as Arrow tables. Cells stay text, so that a bad one spoils only its own object."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from ...._text import count_of, without_colour
from ....errors import InputError
from ..columns.names import is_known, split_name
from ..formats.files import choose_encoding, refuse_other_formats
from ..formats.nested import written_array
from ..formats.text_structure import COMMENT, MAX_PREAMBLE, SEPARATORS, UNIT, split_line
from ..options import MAX_BYTES, ReaderOptions
from .layout import is_time_column

_BATCH_CHARACTERS = 1_000_000
_RECORD = re.compile(r"\{[^{}]*\}")
_FIELD = re.compile(r"""["']?(\w+)["']?\s*:\s*["']?([^,"'}]*)""")


def text_batches(
    path: str, opener: Callable[..., Any], options: ReaderOptions, columns: Sequence[str] | None
) -> Iterator[pa.Table]:
    with opener(path, "rb") as file:
        head = file.read(1 << 20)
        refuse_other_formats(head, path)
        file.seek(0)
        text = io.TextIOWrapper(file, _encoding(head, options), errors="strict")
        lines = _numbered_lines(text, path)
        names, separator = _header(lines, path, options)
        rows, parsers, size = [], dict[int, Any](), 0
        for number, row in enumerate(_rows(lines, names, separator, path)):
            if number == 0 and (units := _units(row)):
                names = [f"{name} ({units[n]})" if n in units else name for n, name in enumerate(names)]
                continue
            rows.append(row)
            if (size := size + sum(map(len, row)) + len(row)) > _BATCH_CHARACTERS:
                yield _table(names, rows, parsers, columns)
                rows, size = [], 0
        if rows:
            yield _table(names, rows, parsers, columns)


def _encoding(head: bytes, options: ReaderOptions) -> str:
    if encoding := choose_encoding(head, options.encoding):
        return encoding
    try:
        head[: head.rfind(b"\n") + 1].decode()
    except UnicodeError:
        return "cp1252"
    return "utf-8"


def _numbered_lines(text: io.TextIOWrapper, path: str) -> Iterator[tuple[int, str]]:
    for number in itertools.count(1):
        try:
            line = text.readline(MAX_BYTES)
        except UnicodeError:
            raise InputError(
                f"{path}: not {text.encoding} text after line {number - 1}. Give its --encoding."
            ) from None
        if len(line) >= MAX_BYTES:
            raise InputError(f"{path}, line {number}: longer than the limit of {MAX_BYTES / 1e6:g} MB.")
        if not line:
            return
        yield number, without_colour(line).replace("\ufeff", "").rstrip("\x1a\0")


def _header(lines: Iterator[tuple[int, str]], path: str, options: ReaderOptions) -> tuple[list[str], str]:
    """The first line that names a time, or two known things. A comment counts only if it names both."""
    for _, line in itertools.islice(lines, MAX_PREAMBLE):
        comment = COMMENT.match(line)
        line = line[comment.end() if comment else 0 :].strip("\n")
        for separator in SEPARATORS if len(line) < 100_000 else ():
            names = [name.strip() for name in split_line(line, separator)]
            known = sum(is_known(split_name(name)[0]) or is_time_column(name, options) for name in names)
            is_plain = all(re.fullmatch(r"[^\W\d][\w.]*", name) for name in names)
            if known > (2 if comment or separator == " " else 1) and not re.search("[:{]", line):
                return names, separator
            if len(names) > 1 and is_plain and not comment and (known or separator != " "):
                return names, separator
    raise InputError(f"{path}: found no header. A catalogue's first line names its columns.")


def _rows(
    lines: Iterator[tuple[int, str]], names: list[str], separator: str, path: str
) -> Iterator[list[str]]:
    number, width = 0, max(n for n, name in enumerate(names, 1) if name)

    def content() -> Iterator[str]:
        nonlocal number
        for number, line in lines:  # noqa: B007
            if not (line.lstrip().startswith("#") and COMMENT.match(line)):  # but #N/A is a cell
                yield line

    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))
    rows: Iterator[list[str]] = (split_line(line, " ") for line in content())
    if separator != " ":
        rows = csv.reader(content(), delimiter=separator, skipinitialspace=True)
    for row in rows:
        if row == names or not any(cell.strip() for cell in row):
            continue
        if len(row) < width or "".join(row[width:]).strip():
            raise InputError(
                f"{path}, line {number}: {count_of(len(row), 'cell')}, but the header has {width}. "
                "Correct the line, or comment it out with #."
            )
        yield row[:width]


def _units(row: list[str]) -> dict[int, str]:
    """The units in a row that has no digits, by column."""
    if any(re.search(r"\d", cell) for cell in row):
        return {}
    return {n: match[1] for n, cell in enumerate(row) if (match := UNIT.fullmatch(cell.strip()))}


def _table(
    names: list[str], rows: list[list[str]], parsers: dict[int, Any], columns: Sequence[str] | None
) -> pa.Table:
    """The first batch settles which columns hold lists or records, and `parsers` remembers that."""
    fields = {}
    for number, (name, cells) in enumerate(zip(names, zip(*rows, strict=True), strict=False)):
        if name in fields:
            raise ValueError(f"two columns are called {name!r}")
        if columns is None or name in columns:
            if number not in parsers:
                parsers[number] = _parser(cells)
            fields[name] = parsers[number](cells)
    return pa.table(fields)


def _parser(cells: Sequence[str]) -> Callable[[Sequence[str]], pa.Array]:
    first = next((cell for cell in cells if cell.strip(" []()")), "")
    if written_array(first) is None:
        return lambda cells: pa.array([cell.strip() for cell in cells], pa.string())
    if not (record := _RECORD.search(first)):
        return lambda cells: pa.array([_as_list(cell) for cell in cells], pa.list_(pa.string()))
    kind = pa.list_(pa.struct(dict.fromkeys(dict(_FIELD.findall(record[0])), pa.string())))
    return lambda cells: pa.array(
        [[dict(_FIELD.findall(x)) for x in _RECORD.findall(c)] for c in cells], kind
    )


def _as_list(cell: str) -> list[str]:
    return (written_array(cell) or [cell]) if cell.strip(" []()") else []
