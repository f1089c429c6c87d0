"""Advancing chains in parallel. A chain's draws depend on its state alone, not on its process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import repeat

from .._types import FloatArray
from .chain import Chain
from .fork_pool import fork_pool
from .limits import own_memory, workers_that_fit
from .record import ChainState

#: Takes each chain's state and a number of sweeps; returns each chain's new state and its draws.
Advance = Callable[[list[ChainState], int], list[tuple[ChainState, FloatArray]]]

#: The part of a process's memory that a fork needs anew. It shares the libraries, and most of the data.
FORKED_FRACTION = 0.5


def default_workers(tasks: int) -> int:
    """How many forks of this process the cores and the memory allow, for so many tasks."""
    return workers_that_fit(repeat(FORKED_FRACTION * own_memory(), tasks))


def advance_chain(chain: Chain, state: ChainState, sweeps: int) -> tuple[ChainState, FloatArray]:
    chain.restore(state)
    draws = chain.run(sweeps)
    return chain.save(), draws


@contextmanager
def chain_runner(chain: Chain, workers: int) -> Iterator[Advance]:
    """Run states through `chain`, or through its copies in `workers` processes."""

    def advance_one(task: tuple[ChainState, int]) -> tuple[ChainState, FloatArray]:
        return advance_chain(chain, *task)

    def advance(states: list[ChainState], sweeps: int) -> list[tuple[ChainState, FloatArray]]:
        finished = dict(run_all((state, sweeps) for state in states))
        return [finished[position] for position in range(len(states))]

    with fork_pool(advance_one, workers) as run_all:
        yield advance
