"""Worker processes, each supervised by the thread that gave it an object.

A process pool of the standard library breaks as a whole when one process dies, and Dask cannot tell which of
a worker's tasks killed it. Here a death is known to be one object's, and every executor runs the same code.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing import Pipe
from pathlib import Path

from ...errors import InputError
from ...sampling.storage.folder_lock import claimed
from ..object_record import LOG_FILE, read_record
from ..task import Call, Outcome, Task

ATTEMPTS = 3
_POLL_SECONDS = 0.5
_ONE_THREAD = dict.fromkeys(
    [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")]
    + ["VECLIB_MAXIMUM_THREADS", "ARROW_IO_THREADS"],
    "1",
)


class _Worker:
    """A new interpreter: unlike a fork it is safe beside threads, and it needs no `__main__` guard."""

    def __init__(self, fallback_cache: Path) -> None:
        their_tasks, self.tasks = Pipe(duplex=False)
        self.outcomes, their_outcomes = Pipe(duplex=False)
        with their_tasks, their_outcomes:
            ends = their_tasks.fileno(), their_outcomes.fileno()
            self.process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-u",
                    "-m",
                    f"{__package__}.worker_process",
                    *map(str, ends),
                    fallback_cache,
                ],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=ends,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )

    def stop(self) -> None:
        self.tasks.close()

    def wait(self) -> str:
        """Wait for the process to end, and say how it did."""
        try:
            status = self.process.wait(15)
        except subprocess.TimeoutExpired:
            self.process.kill()
            status = self.process.wait()
        if status >= 0:
            return f"exited with status {status}"
        hint = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
        return f"was killed by signal {-status} ({signal.strsignal(-status)}){hint}"


class WorkerPool:
    """Keeps a process for each thread that calls `run_task`, and reuses it for the next task."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()
        self._closed = False

    def run_task(self, task: Task | Call, wanted: Callable[[], bool] = lambda: True) -> Outcome:
        """If the worker dies, another takes the object up from its checkpoint.

        Once the work is no longer `wanted`, the pool is shut down.
        """
        deaths: list[str] = []
        while len(deaths) < ATTEMPTS:
            worker = self._take(Path(task.out, ".numba")) if wanted() else None
            if worker is None:
                return Outcome("The batch was stopped.")
            try:
                worker.tasks.send(task)
                while not worker.outcomes.poll(_POLL_SECONDS):
                    if not wanted():
                        self.shut_down()
                outcome: Outcome = worker.outcomes.recv()
            except (EOFError, OSError):
                deaths.append(worker.wait())
                with self._lock:
                    self._all.discard(worker)
                continue
            with self._lock:
                self._idle.append(worker)
            return replace(outcome, deaths=tuple(deaths))
        if isinstance(task, Call):
            return Outcome(f"A worker died {ATTEMPTS} times; the last {deaths[-1]}.")
        cause = f"Its worker died {ATTEMPTS} times; the last {deaths[-1]}. See {task.obj.folder}/{LOG_FILE}."
        _record_failure(Path(task.out, task.obj.folder), cause)
        return Outcome(cause)

    def shut_down(self) -> None:
        """Stop every process. One that is at work first writes its checkpoint."""
        with self._lock:
            self._closed, workers = True, list(self._all)
            for worker in workers:
                worker.stop()
        for worker in workers:
            worker.wait()

    def _take(self, fallback_cache: Path) -> _Worker | None:
        with self._lock:
            if self._closed:
                return None
            while self._idle:
                if (worker := self._idle.pop()).process.poll() is None:
                    return worker
                self._all.discard(worker)
            self._all.add(worker := _Worker(fallback_cache))
            return worker


def _record_failure(folder: Path, cause: str) -> None:
    """For a later merge. If that cannot be done, the merge finds the object unfinished."""
    with suppress(InputError, OSError):
        if (record := read_record(folder)) is not None:
            with claimed(folder):
                replace(record, cause=cause).write(folder)
