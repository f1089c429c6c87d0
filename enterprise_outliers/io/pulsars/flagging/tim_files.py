"""Which tim files hold a run's TOAs, and reading them as the run did."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...._types import Table
from ....errors import InputError
from ....sampling.result import Result
from ..dialect import PINT, TEMPO2
from ..run_inputs import toa_rows
from ..tim.includes import TimTree
from ..tim.reader import read_tim
from ..tim.toas import TimData, Toa
from .matching import match_toas
from .runs import PulsarRun


def tims_by_pulsar(runs: Mapping[str, Callable[[], PulsarRun]], tims: list[Path]) -> dict[str, list[Path]]:
    """The pulsars to flag, each with its own among `tims`. Without any tim files, that is all pulsars."""
    if not tims or len(runs) == 1:
        return dict.fromkeys(runs, tims)
    chosen = defaultdict(list)
    for tim in tims:
        named = [name for name in runs if name in tim.name]
        named = named or [name for name in runs if name in tim.absolute().parent.name]
        named = named or [name for name, run in runs.items() if _holds_the_toas(tim, run().result)]
        if not named:
            raise InputError(f"Cannot tell which pulsar {tim} belongs to. Name that with --pulsar.")
        chosen[max(named, key=len)].append(tim)
    return dict(chosen)


def _holds_the_toas(tim: Path, run: Result) -> bool:
    try:
        read_analysed_toas([tim], toa_rows(run.data)[1], run.metadata)
    except InputError:
        return False
    return True


def recorded_tims(run: PulsarRun) -> list[Path]:
    paths = [Path(path) for path in run.result.metadata.get("tim_paths", [])]
    if not paths:
        raise InputError(
            f"{run.source} was not made from tim files. Name the tim files that hold its TOAs after the "
            "folder, as in `flag DIR A.tim B.tim`. If you have none, outliers.csv has the probabilities."
        )
    for path in paths:
        if not os.path.isfile(path):
            raise InputError(
                f"{path}, which the run read, is no longer there. Name the tim files in their new place."
            )
    return paths


def read_analysed_toas(
    paths: list[Path], table: Table, metadata: dict[str, Any]
) -> tuple[TimData, list[Toa]]:
    """Read the tim files as the run did, and return them with the TOA of each row of `table`.

    A run on a feather file does not record the dialect, so then both are tried.
    """
    known = metadata.get("dialect", metadata.get("timing_package"))
    errors = []
    for dialect in (PINT, TEMPO2):
        if known in (None, dialect.name):
            try:
                tim = read_tim(TimTree(paths, tempo2=dialect.is_tempo2), dialect)
                return tim, match_toas(tim, table, metadata)
            except InputError as error:
                errors.append(error)
    raise errors[0]
