"""What a batch needs of an executor, which is whatever runs its tasks."""

from typing import Any, Protocol

from ..task import Call, Task


class ExecutorLost(Exception):
    """Nothing more can be run."""


class Executor(Protocol):
    #: The number of processes that one task may use.
    cores_each: int

    def capacity(self) -> int:
        """How many tasks can run at once just now. It is asked every few seconds at least."""

    def submit(self, task: Task | Call) -> Any:
        """Return a future of the task's `Outcome`. Tasks start in the order of their submission."""
