"""A batch as users call it."""

import logging
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from .._types import PathLike
from .._version import __version__
from ..errors import InputError
from ..sampling.storage.folder_lock import claimed
from .actions import decide_actions
from .catalogue.driver import run_catalogue
from .catalogue.options import CatalogueOptions
from .catalogue.result import CatalogueResult
from .catalogue.source import Source, find_parts
from .executors.choice import ExecutorChoice
from .executors.dispatch import dispatch
from .folder import (
    read_batch_file,
    refuse_input_folder,
    refuse_other_results,
    remove_catalogue,
    write_batch_file,
)
from .inputs.config import read_config
from .inputs.folder_search import list_files
from .inputs.object_list import list_objects, shard_of
from .inputs.settings import checked_settings
from .objects import TOP_FILES, Action, BatchObject
from .result import BatchResult
from .summary.merge import write_merged
from .task import Task

log = logging.getLogger(__name__)

_ACTIONS_IN_WORDS: dict[Action, str] = {
    "run": "to run",
    "resume": "to resume",
    "redo": "to redo",
    "skip": "finished",
    "fail": "unusable",
}


def run_batch(
    source: PathLike,
    out: PathLike,
    *,
    exclude: str | Sequence[str] = (),
    workers: int | None = None,
    scheduler: Any = None,
    cluster: str | None = None,
    shard: tuple[int, int] | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    screen: bool = False,
    follow_up: bool = False,
    min_odds: float | None = None,
    max_candidates: int | None = None,
    folder_for: str | Sequence[str] | None = None,
    **settings: Any,
) -> BatchResult:
    """Analyse every object into `out/NAME`, and sum them up in `out`.

    What is finished is skipped, what was cut short is resumed, and what has changed is redone. An object that
    fails raises nothing: see `BatchResult.failed`. The objects of a catalogue, and any that are screened, get
    rows in a few tables and no folders.

    Args:
        source: a folder of feather files, of par and tim files or of light curves; a catalogue, which is a
            table of many light curves or a folder of such tables; or a TOML file.
        exclude: patterns, such as "*.t2.par", of files and folders to leave out.
        workers: the cores to use on this machine (default: as many as its limits on cores and memory allow).
        scheduler: a running Dask cluster to use instead: its address, or a client of it.
        cluster: "slurm", "pbs", ...: start Dask workers in that queue, as the TOML file's [cluster] says.
        shard: (I, N): do only the Ith of N shards, and leave the summing up to `merge_batch`.
        overwrite: redo every object.
        dry_run: write nothing; each row's status is what would be done.
        screen: give each light curve only an approximate period and Bayes factor.
        follow_up: screen, and then analyse in full those whose log10 Bayes factor is above `min_odds`
            (default 1), but no more than `max_candidates`.
        folder_for: the identifiers of a catalogue's objects that are to get a folder and a report.
        settings: the options of `run` and `lightcurve`, such as `model="t"`; and `report`, which by default
            is true for pulsars only. Each object's seed comes from `seed` (default 0) and its name.
    """
    folder, config = Path(os.path.abspath(out)), read_config(Path(source))
    choice = ExecutorChoice(
        workers=workers, scheduler=scheduler, cluster=cluster, cluster_table=config.cluster, out=folder
    )
    given, patterns = _checked(settings), _patterns(exclude)
    options = CatalogueOptions(
        screen=screen,
        follow_up=follow_up,
        min_odds=min_odds,
        max_candidates=max_candidates,
        folder_for=folder_for,
    )
    refuse_input_folder(folder, config.folder)
    listed = list_files(config.folder, folder, [*config.exclude, *patterns]) if config.folder else None
    parts = find_parts(config, listed, given, patterns)
    is_catalogue = bool(parts) or options.screens
    if is_catalogue and shard is not None:
        raise InputError("A catalogue or a screen is not split into shards. Use --cluster or --scheduler.")
    if folder_for and not is_catalogue:
        raise InputError("--folder-for is for a catalogue or a screen. Here every object gets a folder.")
    if not overwrite:
        refuse_other_results(folder, is_catalogue=is_catalogue)

    objects = [] if parts else list_objects(config, folder, given, patterns, listed)
    if is_catalogue:
        catalogue = Source(config, parts, objects, folder, given, options)
        if dry_run:
            return CatalogueResult(folder, planned=catalogue.count)
        with claimed(folder):
            write_batch_file(folder, given, patterns)
            return run_catalogue(catalogue, folder, options, choice, overwrite=overwrite)

    objects = objects if shard is None else shard_of(objects, shard)
    if dry_run:
        decide_actions(objects, folder, overwrite=overwrite, dry_run=True)
        return BatchResult(folder, objects, dry_run=True)
    with claimed(folder) if shard is None else nullcontext():  # shards hold only their objects' folders
        write_batch_file(folder, given, patterns)
        remove_catalogue(folder)
        _analyse_unfinished(objects, folder, choice, overwrite=overwrite)
        result = BatchResult(folder, objects)
        if shard is None:
            write_merged(result)
    return result


def merge_batch(
    source: PathLike, out: PathLike, *, exclude: str | Sequence[str] = (), **settings: Any
) -> BatchResult:
    """Sum up what the shards of `run_batch` have left in `out`. Nothing is analysed.

    The settings and `exclude` are those that the last shard was given, unless they are given here. An object
    that no shard has finished, with these files and settings, counts as failed.
    """
    folder, config = Path(os.path.abspath(out)), read_config(Path(source))
    stored, stored_patterns = read_batch_file(folder)
    refuse_other_results(folder, is_catalogue=False)
    objects = list_objects(config, folder, _checked(stored | settings), _patterns(exclude) or stored_patterns)
    with claimed(folder):
        decide_actions(objects, folder, overwrite=False, dry_run=False)
        result = BatchResult(folder, objects)
        write_merged(result)
    return result


def _patterns(exclude: str | Sequence[str]) -> list[str]:
    return [exclude] if isinstance(exclude, str) else list(exclude)


def _checked(settings: dict[str, Any]) -> dict[str, Any]:
    return checked_settings(settings, "The batch's settings", Path.cwd())


def _analyse_unfinished(
    objects: list[BatchObject], folder: Path, choice: ExecutorChoice, *, overwrite: bool
) -> None:
    decide_actions(objects, folder, overwrite=overwrite, dry_run=False)
    counts = Counter(obj.action for obj in objects)
    parts = [f"{counts[action]:,} {words}" for action, words in _ACTIONS_IN_WORDS.items() if action in counts]
    log.info("Objects: %s.", ", ".join(parts) or "none in this shard")
    if to_do := [obj for obj in objects if obj.action not in ("skip", "fail")]:
        with choice.open_for(to_do) as executor:
            for name in TOP_FILES:  # if this run is cut short, they must not pass for its own
                (folder / name).unlink(missing_ok=True)
            cores = executor.cores_each
            dispatch(
                to_do, executor, lambda obj: Task(obj, str(folder), choice.run, overwrite, cores, __version__)
            )
