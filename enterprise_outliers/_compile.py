"""The one way in which kernels are compiled."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions; infinities and NaNs keep their meaning.
# But `isfinite(x)` tests x - x, which reordering turns into 0: write `abs(x) < np.inf`.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` when first called, and keep the machine code on disk if any folder allows it."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found no folder that it can write to
        log.debug("No writable cache for %s; set NUMBA_CACHE_DIR to keep compiled code.", function.__name__)
        return cast(Function, numba.njit(**_OPTIONS)(function))


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: event.Event) -> None:
        if not self.announced:
            log.info("Compiling the sampler for this machine. It takes up to a minute, and is then cached.")
        self.announced = True

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announce_compilation() -> Iterator[None]:
    """Say so, once, if anything inside has to be compiled."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
