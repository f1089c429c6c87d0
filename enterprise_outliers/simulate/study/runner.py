"""Many trials, on the cores at hand, kept on disk as they finish."""

import json
import logging
import os
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ... import likelihoods
from ..._options import require_whole_number
from ...errors import InputError
from ...io.outputs import write_json
from ...sampling.fork_pool import fork_pool
from ...sampling.progress import Progress
from ...sampling.storage.folder_lock import claimed
from ...sampling.workers import default_workers
from ..options import TrialOptions
from ..simulator import Simulator, checked_seed
from .summary import Study
from .trial import CLIPPING, ORACLE, Analysis, ChainLength, Trial, run_trial

log = logging.getLogger(__name__)

TRIALS_FOLDER = "trials"
_SETTINGS_NAME = "settings.json"
_FORMAT = 1


def run_trials(
    simulator: Simulator,
    trials: int,
    *,
    analyses: Mapping[str, Analysis] | None = None,
    sweeps: int = TrialOptions.sweeps,
    chains: int = TrialOptions.chains,
    warmup: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Study:
    """Draw `trials` data sets and analyse each.

    Args:
        analyses: for each label the keywords of `Gibbs`, and `epoch_outliers` if wanted. By default the
            mixture (with epoch outliers, if epochs are shifted) and the ordinary analysis without outliers.
        sweeps, chains, warmup: the length of each analysis. One that does not converge is run again, three
            times as long; `Study.convergence` counts these, and those that still do not.
        seed: the same seed gives the same study on any number of cores. Default: that in `out`, or a new one.
        workers: processes to use (default: the cores at hand).
        out: a folder in which to keep each trial. Those already there are not run again.
    """
    require_whole_number(1, trials=trials, workers=workers)
    analyses = default_analyses(simulator) if analyses is None else analyses
    if not analyses or {ORACLE, CLIPPING} & set(analyses):
        raise InputError('Give at least one analysis, and label none "oracle" or "sigma clipping".')
    length = ChainLength(sweeps, chains, warmup)
    folder = None if out is None else Path(out) / TRIALS_FOLDER
    with (
        nullcontext() if folder is None else claimed(folder.parent),
        threadpool_limits(1),
        _each_message_once(),
    ):
        stored = _stored_settings(folder)
        simulator = simulator.as_stored(stored)
        seed = checked_seed(stored.get("seed") if seed is None else seed)
        settings = _settings(simulator, analyses, length, seed)
        if stored and (
            changed := [name for name in settings | stored if settings.get(name) != stored.get(name)]
        ):
            raise InputError(
                f"{folder} holds trials that differ in: {', '.join(changed)}. Give the same settings as "
                "before, or choose another folder."
            )
        done: dict[int, Trial] = {}
        if folder is not None and stored:
            done = {n: Trial.load(_path(folder, n)) for n in range(trials) if _path(folder, n).exists()}
            log.info("Found %d of %d trials in %s.", len(done), trials, folder)
        missing = [number for number in range(trials) if number not in done]
        run = partial(run_trial, simulator, analyses, length, seed)
        with (
            closing(_finished_trials(run, missing, workers or default_workers(len(missing)))) as finished,
            closing(Progress("Simulating", enabled=progress, unit="trial")) as reporter,
        ):
            reporter.show(len(done), trials)
            for number, trial in finished:
                if folder is not None:
                    if not stored:  # only now, so that settings which the sampler refuses leave nothing
                        folder.mkdir(exist_ok=True)
                        write_json(folder / _SETTINGS_NAME, stored := settings)
                    trial.save(_path(folder, number))
                done[number] = trial
                reporter.show(len(done), trials)
    study = Study([done[number] for number in range(trials)], settings | {"name": simulator.name})
    for message in study.warnings:
        log.warning("%s", message)
    return study


def default_analyses(simulator: Simulator, **settings: Any) -> dict[str, Analysis]:
    """The analysis that `settings` describe, and the one without outliers."""
    label = settings.get("model", "mixture")
    settings |= simulator.analysis_settings()
    if settings.get("epoch_outliers"):
        label += " + epochs"
    return {label: settings, "none": {"model": "none"}}


def _finished_trials(
    run: Callable[[int], Trial], numbers: list[int], workers: int
) -> Generator[tuple[int, Trial], None, None]:
    """Each of `numbers` with its trial, as they finish."""
    # The first runs in this process: bad settings then fail at once, and kernels are compiled only once.
    first, others = numbers[:1], numbers[1:]
    yield from ((number, run(number)) for number in first)
    with fork_pool(run, min(workers, len(others))) as run_all:
        for position, trial in run_all(others):
            yield others[position], trial


def _settings(
    simulator: Simulator, analyses: Mapping[str, Analysis], length: ChainLength, seed: int
) -> dict[str, Any]:
    truth = {name: None if np.isinf(value) else value for name, value in (simulator.truth or {}).items()}
    settings = {"format": _FORMAT, "seed": seed, **asdict(length), "injection": asdict(simulator.injection)}
    settings |= {"truth": truth or "prior", "analyses": {label: dict(a) for label, a in analyses.items()}}
    return json.loads(json.dumps(settings | simulator.fingerprint(), default=repr))


def _stored_settings(folder: Path | None) -> dict[str, Any]:
    if folder is None:
        return {}
    path = folder / _SETTINGS_NAME
    if not path.exists() and not any(folder.glob("*.npz")):
        return {}
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError, RecursionError):
        raise InputError(
            f"{path} is missing or damaged, so these trials cannot be used. Start afresh."
        ) from None


def _path(folder: Path, number: int) -> Path:
    return folder / f"{number:05d}.npz"


@contextmanager
def _each_message_once() -> Iterator[None]:
    """Every trial builds the same model, which need not describe itself each time."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in seen
        seen.add(record.getMessage())
        return new

    prefix = f"{likelihoods.__name__}."
    loggers = [
        logging.getLogger(name) for name in list(logging.root.manager.loggerDict) if name.startswith(prefix)
    ]
    for logger in loggers:
        logger.addFilter(is_new)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_new)
