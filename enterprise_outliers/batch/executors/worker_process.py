"""A worker process. It analyses one object after another, until its pipe closes or it has long been idle."""

import faulthandler
import os
import queue
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

_IDLE_SECONDS = 120.0  # on someone else's cluster, a driver that was killed cannot stop its workers
_GRACE_SECONDS = 5.0  # to write a checkpoint in


def serve(tasks: Connection, outcomes: Connection, fallback_cache: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process; the driver deals with it
    faulthandler.enable()
    with suppress(OSError):  # when memory runs out, Linux should kill a worker and not the driver
        Path("/proc/self/oom_score_adj").write_bytes(b"500")
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks, inbox), daemon=True).start()

    from .compiling import numba_cache_folder

    cache = numba_cache_folder(fallback_cache)
    from ..object_analysis import run_task

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # the sampler then writes its checkpoint
    try:
        while True:
            outcomes.send(run_task(inbox.get(timeout=_IDLE_SECONDS), cache))
    except (queue.Empty, BrokenPipeError):
        os._exit(0)
    except KeyboardInterrupt:
        _die_of(signal.SIGTERM)
    except BrokenExecutor:  # the process of one of the chains was killed
        _die_of(signal.SIGKILL)


def _listen(tasks: Connection, inbox: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes when the worker is told to stop, and also when whoever started it is killed."""
    with suppress(EOFError, OSError):
        while True:
            inbox.put(tasks.recv_bytes())
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


def _die_of(number: signal.Signals) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(number)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1]), writable=False), Connection(int(sys.argv[2])), Path(sys.argv[3]))
