"""The pulsars that there are to flag in the results of `run`, `search` or `batch`."""

import logging
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...._types import PathLike
from ....errors import InputError
from ....sampling.parts import part_names
from ....sampling.result import Result, load_result, pulsar_result
from ...batch_runs import batch_runs

log = logging.getLogger(__name__)


class PulsarRun(NamedTuple):
    result: Result
    #: What messages call it.
    source: str
    #: Its folder or chain, if it is stored.
    place: Path | None


def pulsar_runs(results: Result | PathLike, pulsar: str | None) -> dict[str, Callable[[], PulsarRun]]:
    """For each pulsar, or for the one named, what reads its run. An array's are thus held one at a time."""
    if not isinstance(results, Result) and (folders := batch_runs(results, pulsar)):
        return {name: partial(_finished_run, folder) for name, folder in folders.items()}
    whole = _finished_run(results)
    names = part_names(whole.result.metadata) if pulsar is None else [pulsar]
    return {name: partial(_part, whole, name) for name in names} or {"": lambda: whole}


def _part(whole: PulsarRun, name: str) -> PulsarRun:
    return PulsarRun(pulsar_result(whole.result, name), f"{name} in {whole.source}", whole.place)


def _finished_run(results: Result | PathLike) -> PulsarRun:
    if isinstance(results, Result):
        run = PulsarRun(results, "The result", None)
    else:
        run = PulsarRun(load_result(results), os.fspath(results), Path(results))
    _check_run(run.result, run.source)
    return run


def _check_run(run: Result, source: str) -> None:
    has_toas = {"mjd", "freq_mhz", "error_us"} <= set(run.data)
    if run.metadata.get("kind") not in ("pulsar", "array") or not has_toas:
        raise InputError(f"{source} is not the analysis of a pulsar, so it has no tim file to flag.")
    if run.model in ("t", "none"):
        raise InputError(
            f"{source} used the model {run.model!r}, which gives no outlier probabilities. "
            "Run again with --model mixture."
        )
    if not run.finished:
        raise InputError(f"{source} was cut short. Finish it: give the same command with --resume.")
    if not run.converged:
        log.warning("%s did not converge, so the flags may be wrong. Consider more sweeps.", source)
    for message in run.warnings:
        log.warning("%s: %s", source, message)
