"""Handling files so that a crash, a full disk or a failed read loses nothing."""

import codecs
import errno
import hashlib
import itertools
import locale
import logging
import os
import re
import sys
import uuid
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeGuard

log = logging.getLogger(__name__)

_UTF8_LOCALES = ("C.UTF-8", "UTF-8", "en_US.UTF-8")

_LONGEST_FOLDER_NAME = 100  # bytes
_UNSAFE = re.compile(r"[^\w+. -]|^[-+. ]|[. ]$")


def atomic_write(path: Path, content: bytes | str, *, shared: bool = False) -> None:
    """Replace `path` with `content` in one step, or leave it as it was. See `replacing` for `shared`."""
    with replacing(path, shared=shared) as file:
        file.write(content.encode(errors="surrogateescape") if isinstance(content, str) else content)


@contextmanager
def replacing(path: Path, *, shared: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole.

    The partial file has a fixed name, so that the next write clears what a kill left: one writer at a time.
    If `shared`, it has a name of its own, and any number may write at once.
    """
    partial = path.with_name(f".{uuid.uuid4().hex if shared else path.name}.partial")
    try:
        with open(partial, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if error.filename not in (None, partial, str(partial)):  # the caller's trouble with another file
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def is_system_error(error: BaseException) -> TypeGuard[OSError]:
    """Whether the system failed to read a file, which says nothing about what the file holds."""
    # An invalid argument is a seek to an impossible place, which only wrong content asks for.
    return isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)


def system_error_text(error: OSError) -> str:
    """The file, the system's reason, and the way out if that is known."""
    advice = " Free some space." if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
    return f"{error.filename or 'system'}: {error.strerror or error}.{advice}"


def file_sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def set_aside(path: Path) -> Path:
    """Rename `NAME.EXT` to the first free `NAME.old-N.EXT`, and return that."""
    names = (path.with_stem(f"{path.stem}.old-{number}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


@contextmanager
def utf8_in_place_of_ascii() -> Iterator[None]:
    """Libraries open text files in the locale's encoding, and in ASCII, PINT cannot even read its own."""
    before = locale.setlocale(locale.LC_CTYPE)
    is_ascii = codecs.lookup(locale.getpreferredencoding(False)).name == "ascii"
    if is_ascii and not any(map(_set_locale, _UTF8_LOCALES)):
        log.warning("This system has no UTF-8 locale. If a file cannot be decoded, set PYTHONUTF8=1.")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_CTYPE, before)


def _set_locale(name: str) -> bool:
    try:
        locale.setlocale(locale.LC_CTYPE, name)
    except locale.Error:  # not installed
        return False
    return True


def plain_name(name: str, reserved: Container[str] = ()) -> str:
    """A folder's name: `name` if it is plain; else a likeness of it, with a digest that keeps it apart."""
    storable = name.encode(sys.getfilesystemencoding(), "replace").decode(sys.getfilesystemencoding())
    plain = _UNSAFE.sub("_", storable).encode()[:_LONGEST_FOLDER_NAME].decode(errors="ignore")
    if plain == name and name and name.casefold() not in reserved:
        return name
    return (
        f"{plain}-{hashlib.sha256(name.encode(errors='surrogatepass')).hexdigest()[:8]}"
        if plain
        else "unnamed"
    )
