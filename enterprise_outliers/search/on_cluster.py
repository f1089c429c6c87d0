"""A search's chains on other machines. Each worker builds the likelihood once, and takes any chain's turn."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .._types import FloatArray
from .._version import __version__
from ..analysis.sampler_settings import SamplerSettings
from ..batch.executors.choice import ExecutorChoice
from ..batch.executors.dispatch import outcomes_of
from ..batch.executors.interface import Executor, ExecutorLost
from ..batch.task import Call
from ..errors import InputError
from ..likelihoods.array.likelihood import ArrayLikelihood
from ..sampling.chain import Chain
from ..sampling.gibbs import Gibbs
from ..sampling.record import ChainState, RunRecord
from ..sampling.workers import Advance, advance_chain
from .array import ArrayInput

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Model:
    """What a worker needs to build a chain like ours, and to check that it has."""

    array: ArrayInput
    correlations: str
    outlier_settings: dict[str, Any]
    warmup: int
    fingerprint: dict[str, str]
    run: str


class ClusterGibbs(Gibbs):
    """`Gibbs`, with its sweeps taken by the executor that `executor` opens when it is first needed."""

    def __init__(
        self,
        likelihood: ArrayLikelihood,
        sampler: SamplerSettings,
        array: ArrayInput,
        executor: Callable[[], Executor],
        choice: ExecutorChoice,
    ) -> None:
        super().__init__(likelihood, seed=sampler["seed"], **sampler.outlier_settings)
        self._sampler, self._array, self._executor, self._choice = sampler, array, executor, choice

    @contextmanager
    def _runner(self, chain: Chain, record: RunRecord, workers: int | None) -> Iterator[Advance]:
        correlations, warmup = record.metadata["common"][0]["correlations"], record.settings["warmup"]
        settings, out, run = self._sampler.outlier_settings, str(self._choice.out), self._choice.run
        model = _Model(self._array, correlations, settings, warmup, record.fingerprint, run)

        def advance(states: list[ChainState], sweeps: int) -> list[tuple[ChainState, FloatArray]]:
            calls = [
                Call(_advance_on_worker, (model, state, sweeps), out, run, __version__) for state in states
            ]
            try:
                return _results(self._executor, calls)
            except ExecutorLost as error:
                raise OSError(0, str(error).rstrip("."), "the cluster") from error

        yield advance


def _results(executor: Callable[[], Executor], calls: list[Call]) -> list[Any]:
    results: dict[int, Any] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # a chain's state is needed just once
        for position, outcome in outcomes_of(enumerate(calls), executor):
            for death in outcome.deaths:
                log.warning("A chain's worker %s; another took it up.", death)
            if outcome.cause:
                raise ExecutorLost(outcome.cause)
            results[position] = outcome.returned
    return [results[position] for position in range(len(calls))]


#: On a worker: the array of the latest search, and a chain for each of its correlations.
_arrays: dict[str, tuple[ArrayLikelihood, dict[str, Chain]]] = {}


def _advance_on_worker(model: _Model, state: ChainState, sweeps: int) -> tuple[ChainState, FloatArray]:
    if model.run not in _arrays:
        _arrays.clear()
        logging.getLogger("enterprise_outliers").setLevel(logging.ERROR)  # the driver has said it all
        _arrays[model.run] = model.array.likelihood(1, progress=False), {}
    array, chains = _arrays[model.run]
    if model.correlations not in chains:
        likelihood = array.with_correlations(model.correlations)
        if different := [
            key for key, x in likelihood.fingerprint().items() if model.fingerprint.get(key) != x
        ]:
            raise InputError(
                f"A worker found other values of {different[0]}. All machines must see the same files, clock "
                "corrections and versions"
            )
        posterior = Gibbs(likelihood, **model.outlier_settings)._posterior
        chains[model.correlations] = Chain(posterior, seed=0, number=0, warmup=model.warmup)
    return advance_chain(chains[model.correlations], state, sweeps)
