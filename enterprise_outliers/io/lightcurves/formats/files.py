"""Open a file, and recognise its format by its content rather than its name."""

import codecs
import gzip
import hashlib
import io
import re
import zlib
from pathlib import Path

from ...._text import without_colour
from ....errors import InputError
from ..options import MAX_BYTES, MAX_ROWS, ReaderOptions
from . import containers, journals
from .raw_table import RawTable, check_size
from .text import read_text

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNSUPPORTED = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save the sheet as CSV",
    b"\x89HDF": "an HDF5 file. Save the table as CSV, ECSV or FITS",
    b"ARROW1": "a Feather file. For a pulsar use `enterprise-outliers run`; save a light curve as CSV",
    b"BZh9": "compressed with bzip2. Unpack it",
    b"\xfd7zXZ": "compressed with xz. Unpack it",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
}


def read_file(path: Path, options: ReaderOptions) -> tuple[RawTable, str]:
    """Return the table in a file, and the file's SHA-256."""
    origin = str(path)
    content = _read_bytes(path)
    digest = hashlib.sha256(content).hexdigest()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), origin)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{origin}: the gzip data are damaged ({error}). Download it again.") from None
    return _parse(content, path, options), digest


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return _read_within_limit(file, str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give the path of a file.") from None


def _read_within_limit(file: io.BufferedIOBase, origin: str) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(1 << 20):
        chunks.append(chunk)
        if (size := size + len(chunk)) > MAX_BYTES:
            raise InputError(
                f"{origin}: larger than the limit of {MAX_BYTES / 1e6:g} MB. "
                "Keep one object, and only the columns that are needed."
            )
    return b"".join(chunks)


def _parse(content: bytes, path: Path, options: ReaderOptions) -> RawTable:
    origin = str(path)
    if content.startswith(b"SIMPLE  ="):
        return containers.read_fits(content, origin, options.hdu)
    if content.startswith(b"PAR1"):
        return containers.read_parquet(content, origin)
    refuse_other_formats(content, origin)

    text, cautions = _decode(content, origin, options.encoding)
    text = without_colour(text)  # of output saved from a terminal
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    start = text.lstrip()[:2000].lower()
    if not start:
        raise InputError(f"{origin}: the file is empty. Check the query or export that made it.")
    if "\0" in text:
        raise InputError(
            f"{origin}: not a text, FITS or Parquet file. Save it as CSV; if it is text, give its --encoding."
        )
    if start.startswith("<") and "<votable" in start:
        return containers.read_votable(text, origin, options.hdu)
    if start.startswith(("<!doctype", "<html", "<?xml", '{"', "[{", "{\n", "[\n")):
        raise InputError(f"{origin}: this is a web page, XML or JSON, not a table. Download the data as CSV.")
    if (breaks := text.count("\n")) > 4 * MAX_ROWS:  # refuse it before splitting it into lines
        check_size(origin, rows=breaks)

    lines = text.split("\n")
    if start.startswith("# %ecsv"):
        table = containers.read_ascii(lines, origin, "ecsv")
    elif re.match(r"\\|\|", start) and re.search(r"^\|.*\n(?!\|).*\d", text[:100_000], re.MULTILINE):
        table = containers.read_ascii(lines, origin, "ipac")
    elif journals.is_described(lines):
        table = journals.read_described(lines, origin)
    elif description := _readme_description(path):
        table = journals.read_described(lines, origin, description)
        table.notes.append("took the columns from the ReadMe beside it")
    else:
        table = read_text(lines, origin, options)
    table.cautions += cautions
    return table


def refuse_other_formats(content: bytes, origin: str) -> None:
    for magic, what in _UNSUPPORTED.items():
        if content.startswith(magic):
            raise InputError(f"{origin}: this is {what}.")


def _readme_description(path: Path) -> list[str]:
    """Return the description of this file's columns from a CDS ReadMe in the same folder, if any."""
    for readme in (path.with_name("ReadMe"), path.with_name("ReadMe.txt")):
        if readme.is_file():
            lines = _read_bytes(readme).decode(errors="replace").splitlines()
            return journals.description_in(lines, path.name.removesuffix(".gz"))
    return []


def choose_encoding(content: bytes, encoding: str | None) -> str | None:
    """That of a byte-order mark, or else the given one, or else UTF-16 if the start looks like it."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), encoding)
    head = content[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding is None and high_bytes.count(0) > 0.4 * len(head) > head.count(0) - high_bytes.count(0):
            encoding = name
    return encoding


def _decode(content: bytes, origin: str, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text, with a caution if its encoding had to be guessed."""
    encoding = choose_encoding(content, encoding)
    try:
        return content.decode(encoding or "utf-8"), []
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{origin}: not {encoding} text ({error}). Give the right --encoding.") from None
    # Numbers read the same in every code page that extends ASCII; only labels can come out wrong.
    note = "not UTF-8, so read as Windows-1252; if labels look wrong, give --encoding"
    return content.decode("cp1252", errors="replace"), [note]
