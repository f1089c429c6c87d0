"""The executor that runs on Dask. Each thread of a Dask worker supervises one of our worker processes."""

import asyncio
import itertools
import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ...errors import InputError
from ..task import Call, Outcome, Task
from .interface import Executor, ExecutorLost
from .worker_pool import WorkerPool

log = logging.getLogger(__name__)

_POLL_SECONDS = 2.0
_REMINDER_SECONDS = 60.0

#: On a Dask worker: the processes of each batch that is using it.
_pools: dict[str, WorkerPool] = {}


def require_dask() -> None:
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue  # noqa: F401
        import distributed  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"Clusters need Dask ({error}). Install it with: pip install 'enterprise-outliers[cluster]'"
        ) from None
    # Importing dask-jobqueue makes Ctrl-C end the program without a word, and with the status of success.
    if signal.getsignal(signal.SIGINT) is not on_ctrl_c:
        signal.signal(signal.SIGINT, on_ctrl_c)


@contextmanager
def dask_executor(
    scheduler: Any, run: str, *, replace_lost_jobs: Callable[[], None] = lambda: None, advice: str = ""
) -> Iterator[Executor]:
    """Use `scheduler`: an address, a Dask cluster or a client. Only what was opened here is closed."""
    require_dask()
    from distributed import Client

    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            try:
                client = stack.enter_context(Client(scheduler, set_as_default=False))
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise InputError(
                    f"Cannot use the Dask scheduler at {scheduler} ({error}). Check its address, such as "
                    "tcp://HOST:8786, that it is running and, for tls://, Dask's certificates."
                ) from None
        executor = _DaskExecutor(client, replace_lost_jobs, advice)
        try:
            yield executor
        finally:
            # If the scheduler is gone, the processes exit by themselves once they are idle.
            with suppress(Exception):
                if client.status == "running":
                    client.cancel(list(executor.futures.values()))
                    client.run(_shut_down_pool, run, on_error="ignore")


class _DaskExecutor:
    cores_each = 1

    def __init__(self, client: Any, replace_lost_jobs: Callable[[], None], advice: str) -> None:
        self._client, self._replace_lost_jobs, self._advice = client, replace_lost_jobs, advice
        self._ranks = itertools.count()
        self._threads, self._next_poll, self._next_reminder = 0, 0.0, 0.0
        self.futures: dict[str, Any] = {}

    def capacity(self) -> int:
        if (now := time.monotonic()) >= self._next_poll:
            self._next_poll = now + _POLL_SECONDS
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._replace_lost_jobs()
            if not self._threads and now >= self._next_reminder:
                self._next_reminder = now + _REMINDER_SECONDS
                log.info("Waiting for Dask workers.%s", self._advice)
        return self._threads

    def submit(self, task: Task | Call) -> Any:
        rank = next(self._ranks)
        with self._connected():
            future = self._client.submit(
                _run_on_worker, task, key=f"outliers-{task.run}-{rank}", priority=-rank
            )
        self.futures = {key: other for key, other in self.futures.items() if not other.done()}
        self.futures[future.key] = future
        return future

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a lost connection shows in many ways
            raise ExecutorLost(f"Lost the Dask scheduler ({type(error).__name__}: {error}).") from error


def _run_on_worker(task: Task | Call) -> Outcome:
    """A Dask worker that is told to end, as at its job's time limit, must let go of the object's folder."""
    from distributed import Reschedule, get_worker

    worker = get_worker()

    def is_running() -> bool:
        return worker.status.name not in ("closing", "closed", "failed")

    outcome = _pools.setdefault(task.run, WorkerPool()).run_task(task, is_running)
    if outcome.cause and not is_running():
        raise Reschedule
    return outcome


async def _shut_down_pool(run: str) -> None:
    """A coroutine, as a plain function would hold up the Dask worker's event loop."""
    await asyncio.to_thread(_pools.setdefault(run, WorkerPool()).shut_down)
