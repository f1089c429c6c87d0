"""Find the runs in the folder of a batch, for the commands that take a finished run."""

import logging
from pathlib import Path

from .._text import did_you_mean, some_of
from .._types import PathLike
from ..errors import InputError
from ..sampling.storage.store import FILE_NAME

log = logging.getLogger(__name__)


def batch_runs(results: PathLike, only: str | None = None) -> dict[str, Path]:
    """The folder of each run by its name, or of `only` one. There are none unless `results` is a batch's."""
    if Path(results, FILE_NAME).exists():
        return {}
    runs = {chain.parent.name: chain.parent for chain in sorted(Path(results).glob(f"*/{FILE_NAME}"))}
    if runs and only is not None:
        if only not in runs:
            advice = did_you_mean(only, runs) or f"It has {some_of(runs, limit=12)}."
            raise InputError(f"{results} holds no run of {only!r}. {advice}")
        return {only: runs[only]}
    begun = sorted(path.parent.name for path in Path(results).glob("*/log.txt"))
    if runs and (failed := [name for name in begun if name not in runs]):
        log.warning("%s holds no results for %s. See the log.txt of each.", results, some_of(failed))
    return runs
