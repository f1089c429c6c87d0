"""Handing objects to an executor, a few at a time, and recording their outcomes."""

import logging
import queue
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from ...sampling.progress import Progress
from ..objects import BatchObject
from ..task import Outcome, Task
from .interface import Executor, ExecutorLost

log = logging.getLogger(__name__)

#: In a batch of up to this many objects, each gets a line in the log.
_MOST_LISTED = 200


def dispatch(
    objects: Sequence[BatchObject], executor: Executor, task_for: Callable[[BatchObject], Task]
) -> None:
    """Run the objects in order, leaving each as "skip" (finished) or "fail", unless the executor is lost."""
    waiting, running = iter(objects), dict[Any, BatchObject]()
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    outcomes = _OutcomeLog(len(objects))
    try:
        while outcomes.ended < len(objects):
            # Enough are submitted that no worker waits, and so few that memory does not grow with the batch.
            most = 2 * max(1, executor.capacity())
            while len(running) < most and (obj := next(waiting, None)):
                future = executor.submit(task_for(obj))
                running[future] = obj
                future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=1.0)
            except queue.Empty:
                continue
            outcomes.add(running.pop(future), outcome_of(future))
    except ExecutorLost as error:
        log.warning("%s Run the same command again to carry on.", error)


def outcome_of(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except CancelledError as error:
        raise ExecutorLost(f"Dask cancelled the work ({error}).") from error
    except Exception as error:  # such as Dask's KilledWorker
        return Outcome(f"{type(error).__name__}: {error}")
    return outcome


class _OutcomeLog:
    """Marks each object with its outcome, and tells the user."""

    def __init__(self, total: int) -> None:
        self.ended, self._total = 0, total
        self._warned_of_cache = False
        self._started = time.monotonic()
        self._progress = Progress("Batch", enabled=total > _MOST_LISTED, unit="object", log=log)

    def add(self, obj: BatchObject, outcome: Outcome) -> None:
        self.ended += 1
        label = f"[{self.ended:,}/{self._total:,}] {obj.name}"
        for death in outcome.deaths:
            log.warning("%s: its worker %s; another took it up.", obj.name, death)
        if outcome.cache_warning and not self._warned_of_cache:
            self._warned_of_cache = True
            log.warning("%s", outcome.cache_warning)
        if outcome.cause:
            obj.fail(outcome.cause)
            log.info("%s: FAILED", label)
            return
        obj.action = "skip"
        if self._total <= _MOST_LISTED:
            log.info("%s: %s", label, outcome.summary)
        seconds_left = (time.monotonic() - self._started) * (self._total / self.ended - 1)
        self._progress.show(self.ended, self._total, f"about {seconds_left / 60:.0f} min to go")
