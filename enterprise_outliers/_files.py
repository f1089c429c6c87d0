"""Writing files so that a crash or a full disk loses nothing."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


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
