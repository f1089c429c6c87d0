"""The executor that runs tasks on this machine."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain
from typing import Any

from ...sampling.limits import workers_that_fit
from ...sampling.options import DEFAULT_CHAINS
from ...sampling.workers import FORKED_FRACTION
from ..objects import BatchObject
from ..task import Call, Task
from .interface import Executor
from .worker_pool import WorkerPool


class _LocalExecutor:
    def __init__(self, cores: int, objects: int) -> None:
        self._workers = min(cores, objects)
        self.cores_each = cores // self._workers  # what is left over goes to the chains
        self.pool, self.threads = WorkerPool(), ThreadPoolExecutor(self._workers)

    def capacity(self) -> int:
        return self._workers

    def submit(self, task: Task | Call) -> Any:
        return self.threads.submit(self.pool.run_task, task)


def _peak_memory(obj: BatchObject) -> int:
    fixed, per_input_byte = obj.data_kind.worker_memory
    return fixed + per_input_byte * obj.size


def default_cores(objects: Sequence[BatchObject]) -> int:
    """How many processes this machine has room for, even when the largest objects run at once."""
    needs = sorted(map(_peak_memory, objects), reverse=True)
    # Cores that are left over go to the objects' chains, which run in forks.
    forks = (
        FORKED_FRACTION * needs[0]
        for obj in objects
        for _ in range(obj.settings.get("chains", DEFAULT_CHAINS) - 1)
    )
    return workers_that_fit(chain(needs, forks))


@contextmanager
def local_executor(cores: int, objects: int) -> Iterator[Executor]:
    executor = _LocalExecutor(cores, objects)
    try:
        yield executor
    finally:
        executor.threads.shutdown(wait=False, cancel_futures=True)
        executor.pool.shut_down()
