"""Where objects run, and the engine that needs nothing but this machine."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from .crew import Crew
from .job import Order


class EngineLost(Exception):
    """Nothing more can be run."""


class Engine(Protocol):
    #: The processes that one object may use.
    cores_each: int

    def capacity(self) -> int:
        """How many objects can run at once just now. It is asked every few seconds at least."""

    def submit(self, order: Order) -> Any:
        """A future of the `Outcome`. Orders start in the order in which they were given."""


class _Local:
    def __init__(self, cores: int, objects: int) -> None:
        self._workers = min(cores, objects)
        self.cores_each = cores // self._workers  # what is left over goes to the chains
        self.crew, self.threads = Crew(), ThreadPoolExecutor(self._workers)

    def capacity(self) -> int:
        return self._workers

    def submit(self, order: Order) -> Any:
        return self.threads.submit(self.crew.carry_out, order)


@contextmanager
def local_engine(cores: int, objects: int) -> Iterator[Engine]:
    engine = _Local(cores, objects)
    try:
        yield engine
    finally:
        engine.threads.shutdown(wait=False, cancel_futures=True)
        engine.crew.dismiss()
