"""Read par and tim files as lines of text, in such a way that they can be written back byte for byte."""

import codecs
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it must be tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0x1A: None, 0x2212: "-"}
MAX_LINES = 1_000_000


@dataclass(frozen=True)
class TextFile:
    path: Path
    #: The lines keep their line endings. Bytes that are not valid UTF-8 are held as surrogates.
    lines: list[str]
    encoding: str
    byte_order_mark: bytes
    sha256: str
    size: int

    def encode(self, lines: Iterable[str]) -> bytes:
        """Encode edited lines with this file's encoding and byte-order mark."""
        return self.byte_order_mark + "".join(lines).encode(self.encoding, "surrogateescape")


def check_file(path: Path, *, max_bytes: int) -> None:
    """Raise `InputError` unless the path is a regular, readable file of at most `max_bytes`."""
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file. Check the name and the folder.")
        if not path.is_file():
            raise InputError(f"{path} is a folder, a pipe or a device. Give the name of a file.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its name and permissions."
        ) from error
    if size > max_bytes:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, over the limit of {max_bytes / 1e6:,.0f} MB. "
            "Is it the right file?"
        )


def read_text(path: Path, *, max_bytes: int) -> TextFile:
    check_file(path, max_bytes=max_bytes)
    try:
        return _decode(path.read_bytes(), path)
    except MemoryError:
        raise out_of_memory(path) from None


def out_of_memory(path: Path) -> InputError:
    return InputError(
        f"{path}: there is not enough memory to read it. If it is the right file, allow the job more memory."
    )


def _decode(content: bytes, path: Path) -> TextFile:
    marked = (pair for pair in _BYTE_ORDER_MARKS if content.startswith(pair[0]))
    byte_order_mark, encoding = next(marked, (b"", _guess_encoding(content)))
    # Counted in the bytes, since decoding a huge file needs as much memory again.
    if max(content.count(end.encode(encoding)) for end in "\n\r") > MAX_LINES:
        raise InputError(f"{path} has more than {MAX_LINES:,} lines, the limit. Is it the right file?")
    not_text = (
        f"{path} is not a text file: it is binary, compressed or damaged. Give a plain par or tim file."
    )
    try:
        errors = "surrogateescape" if encoding == "utf-8" else "strict"
        text = content.removeprefix(byte_order_mark).decode(encoding, errors)
    except UnicodeDecodeError as error:
        raise InputError(not_text) from error
    if "\0" in text:
        raise InputError(not_text)
    return TextFile(
        path,
        _LINE.findall(text),
        encoding,
        byte_order_mark,
        hashlib.sha256(content).hexdigest(),
        len(content),
    )


def _guess_encoding(content: bytes) -> str:
    """Recognise UTF-16 without a byte-order mark by its zero in every other byte, or assume UTF-8."""
    even, odd = content[0:16:2], content[1:16:2]
    if even and odd and all(even) and not any(odd):
        return "utf-16-le"
    if even and odd and all(odd) and not any(even):
        return "utf-16-be"
    return "utf-8"


def clean_line(line: str) -> str:
    """Strip the line ending and any invisible characters. A line that is not UTF-8 is read as Latin-1."""
    line = line.rstrip("\r\n")
    if line.isascii():
        return line.replace("\x1a", "")
    content = line.encode("utf-8", "surrogateescape")
    try:
        return content.decode().translate(_INVISIBLE)
    except UnicodeDecodeError:
        return content.decode("latin-1").translate(_INVISIBLE)
