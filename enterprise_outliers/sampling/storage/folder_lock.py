"""One run at a time in an output folder."""

import errno
import fcntl
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...errors import InputError

log = logging.getLogger(__name__)

# The system's lock tells processes apart and dies with its holder. This tells threads apart.
_holders: dict[Path, int] = {}
os.register_at_fork(after_in_child=_holders.clear)


class FolderInUse(InputError):
    def __init__(self, folder: Path) -> None:
        super().__init__(
            f"{folder}: another run is using this folder. Wait for it, or choose another folder."
        )


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create `folder` and keep other runs out of it. The holder may claim it again."""
    key, thread = folder.resolve(), threading.get_ident()
    if _holders.get(key) == thread:
        yield
        return
    if _holders.setdefault(key, thread) != thread:
        raise FolderInUse(folder)
    try:
        with _open_lock_file(folder) as file:
            _lock(file, folder)
            yield
    finally:
        del _holders[key]


def _open_lock_file(folder: Path) -> IO[bytes]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return open(folder / ".lock", "ab")
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):  # the folder is right, and may hold a run to resume
            raise
        raise InputError(
            f"{folder}: cannot write results there ({error.strerror}). Choose another folder."
        ) from error


def _lock(file: IO[bytes], folder: Path) -> None:
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise FolderInUse(folder) from None
        log.warning(
            "%s: this file system has no locks (%s); keep other runs out of it.", folder, error.strerror
        )
