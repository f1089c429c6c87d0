"""The executor that runs tasks on this machine."""

import logging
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
from .compiling import is_compiled
from .interface import Executor
from .worker_pool import WorkerPool

log = logging.getLogger(__name__)


class _LocalExecutor:
    def __init__(self, cores: int, objects: int) -> None:
        self._workers = min(cores, objects)
        self.cores_each = cores // self._workers  # what is left over goes to the chains
        self.pool, self.threads = WorkerPool(), ThreadPoolExecutor(self._workers)
        self._kinds: set[str] = set()

    def capacity(self) -> int:
        return self._workers

    def submit(self, task: Task | Call) -> Any:
        if task.kind not in self._kinds:
            self._kinds.add(task.kind)
            if not is_compiled(task.kind):  # the workers themselves would say so only in their logs
                log.info("The first results may wait a minute for code to be compiled, which is then cached.")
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
