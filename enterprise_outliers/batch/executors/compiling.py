"""Sharing numba's cache between workers, so that each kernel is compiled by one of them."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

import numba
from llvmlite import binding
from numba.core import event

from ..._compile import cache_warning
from ..._version import __version__


def numba_cache_folder(fallback: Path) -> Path | None:
    """A folder in numba's cache, which moves to `fallback` if need be. Call it before importing kernels."""
    for _ in range(2):
        try:
            return _folder_in_use()
        except RuntimeError:  # the package and the home folder are read-only
            os.environ["NUMBA_CACHE_DIR"] = str(fallback)
            numba.core.config.reload_config()
    return None


@contextmanager
def compile_lock(folder: Path | None, kind: str) -> Iterator[None]:
    """Until one object of this kind has finished on this type of processor, compile under a lock.

    numba looks in its cache only once it has its compiler's lock, so whoever waited finds the kernel there.
    Later workers only read, and need no lock.
    """
    if folder is None or (done := folder / _marker_name(kind)).exists():
        yield
        return
    with ExitStack() as stack:
        with suppress(OSError):  # it only saves work
            lock = stack.enter_context(open(folder / "compiling.lock", "ab"))
            stack.enter_context(event.install_listener("numba:compiler_lock", _FileLockListener(lock)))
        yield
    with suppress(OSError):
        done.touch()


def is_compiled(kind: str) -> bool:
    """Whether a worker is known to have finished a task of this kind on this type of processor."""
    try:
        return (_folder_in_use() / _marker_name(kind)).exists()
    except RuntimeError:
        return False


def _folder_in_use() -> Path:
    return Path(str(numba.njit(cache=True)(_probe).stats.cache_path))


def _marker_name(kind: str) -> str:
    machine = repr([__version__, numba.__version__, binding.get_host_cpu_name(), kind])
    return f"{hashlib.sha256(machine.encode()).hexdigest()[:16]}.compiled"


class _FileLockListener(event.Listener):
    """Extends numba's lock, which is re-entrant, from one process to all."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._depth = file, 0

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1 and not cache_warning():  # without a cache, waiting would gain nothing
            with suppress(OSError):  # a file system without locks
                fcntl.lockf(self._file, fcntl.LOCK_EX)

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            with suppress(OSError):
                fcntl.lockf(self._file, fcntl.LOCK_UN)


def _probe() -> None:
    """Never compiled: numba only finds a cache for it."""
