"""One object's analysis, inside a worker process."""

import logging
import os
import pickle
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._compile import cache_warning
from .._files import set_aside, system_error_text, utf8_in_place_of_ascii
from .._text import clean_output, count_of, listing
from .._version import __version__
from ..analysis.pipeline import FinishedAnalysis, analyse
from ..errors import InputError, SamplingWarning
from ..sampling.resume import DifferentRun
from ..sampling.storage import store
from ..sampling.storage.folder_lock import FolderInUse, claimed
from ..sampling.storage.output_files import OUTPUT_NAMES, clear_outputs
from .actions import keys_of, next_action
from .executors.compiling import compile_lock
from .inputs.settings import analysis_settings
from .object_record import LOG_FILE, ObjectRecord, read_record
from .objects import Action
from .summary.counts import object_summary
from .task import Call, Outcome, Task

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 30.0  # a worker that was cut off may still be writing its checkpoint


def run_task(message: bytes, cache: Path | None) -> Outcome:
    """Whatever goes wrong becomes the outcome's cause, unless a process was killed."""
    try:
        task: Task | Call = pickle.loads(message)
        if task.version != __version__:
            raise InputError(
                f"A worker has enterprise_outliers {__version__}, not {task.version}. Match them."
            )
        if isinstance(task, Call):
            with compile_lock(cache, task.kind), utf8_in_place_of_ascii():
                return Outcome(returned=task.function(*task.arguments))
        folder = Path(task.out, task.obj.folder)
        if not folder.parent.is_dir():
            raise InputError(f"A worker cannot see {task.out}. Choose a folder that all machines share.")
        next_action(task.obj, folder, keys_of(task.obj), overwrite=True)  # nothing is made for bad input
        with _locked(folder), clean_output(), _logged_to(folder / LOG_FILE), utf8_in_place_of_ascii():
            return replace(_attempt(task, folder, cache), cache_warning=cache_warning())
    except BrokenExecutor:
        raise
    except Exception as error:
        return Outcome(cause_of(error))


def _attempt(task: Task, folder: Path, cache: Path | None) -> Outcome:
    obj, earlier = task.obj, read_record(folder) or ObjectRecord()
    keys = keys_of(obj)
    overwrite = task.overwrite and earlier.run != task.run
    action = next_action(obj, folder, keys, overwrite=overwrite)
    if action == "skip":  # by a worker that died before it could say so
        return Outcome(summary=_progress_line(earlier.found))
    try:
        _prepare(folder, action, overwrite=overwrite)
    except InputError as error:
        return _failed(error, earlier, folder)
    record = ObjectRecord(chain_key=keys.chain, run=task.run)
    record.write(folder)
    log.info("%s, process %d: %s, seed %d.", time.strftime("%F %T"), os.getpid(), action, obj.seed)
    try:
        with compile_lock(cache, task.kind):
            try:
                result, findings = _analyse(task, folder)
            except DifferentRun as difference:
                _start_afresh(folder, difference)
                result, findings = _analyse(task, folder)
        found = object_summary(result, obj.data_kind) | obj.data_kind.batch_values(result, findings)
    except BrokenExecutor:
        raise
    except Exception as error:
        return _failed(error, record, folder)
    for message in result.warnings:
        log.warning("%s", message)
    log.info("Finished: %s.", _progress_line(found))
    replace(record, outputs_key=keys.outputs, found=found).write(folder)
    return Outcome(summary=_progress_line(found))


def _analyse(task: Task, folder: Path) -> FinishedAnalysis:
    obj = task.obj
    kind, sampler = analysis_settings(obj.data_kind, obj.settings, name=obj.name)
    sampler = sampler.replace(seed=obj.seed, workers=task.cores)
    resume = (folder / store.FILE_NAME).exists()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SamplingWarning)  # they go to the log and to summary.csv
        return analyse(obj.files, folder, kind, sampler, resume=resume, report=obj.report)


def _prepare(folder: Path, action: Action, *, overwrite: bool) -> None:
    """Remove what is to be redone. A checkpoint that cannot be read just now is an error, and stays."""
    checkpoint = folder / store.FILE_NAME
    if action == "resume":
        try:
            store.read(checkpoint)
        except store.Damaged as damage:
            _start_afresh(folder, damage)
        return
    if not overwrite:
        _refuse_newer_format(checkpoint)
    clear_outputs(folder)
    checkpoint.unlink(missing_ok=True)


def _refuse_newer_format(checkpoint: Path) -> None:
    """Another release means a redo, which a machine with an older one must not take as leave to delete."""
    try:
        store.read(checkpoint)
    except store.NewerFormat:
        raise
    except InputError:  # absent or unreadable, and of other files or settings in any case
        return


def _start_afresh(folder: Path, reason: InputError) -> None:
    """The earlier files are kept: they may hold days of sampling, and nobody has asked for them to go."""
    # The checkpoint goes last, so that a kill leaves no outputs without their chain.
    names = [name for name in (*OUTPUT_NAMES, store.FILE_NAME) if (folder / name).exists()]
    kept = [set_aside(folder / name).name for name in names]
    clear_outputs(folder)
    log.warning("Starting afresh, with the earlier files kept as %s. The reason: %s", listing(kept), reason)


def _failed(error: Exception, record: ObjectRecord, folder: Path) -> Outcome:
    log.error("%s", cause_of(error), exc_info=not isinstance(error, InputError))
    replace(record, cause=cause_of(error)).write(folder)
    return Outcome(cause_of(error))


def _progress_line(found: dict[str, Any]) -> str:
    outliers = f"{count_of(found['n_outliers'], 'outlier')} in " if "n_outliers" in found else ""
    convergence = "converged" if found["converged"] else "NOT converged"
    warned = len(found.get("warnings", ()))
    see = f"; {count_of(warned, 'warning')} in summary.csv" if warned else ""
    events = f"{count_of(found['n_events'], 'candidate event')}, " if found.get("n_events") else ""
    return (
        f"{outliers}{found['n_data']:,} points, {events}{convergence}, {found['sampling_seconds']:.1f} s{see}"
    )


def cause_of(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Ran out of memory. Use fewer workers, or ask for more memory."
    if isinstance(error, OSError):
        return f"{system_error_text(error)} Run the same command again to carry on."
    return f"{type(error).__name__}: {error}"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with ExitStack() as stack:
        while True:
            try:
                stack.enter_context(claimed(folder))
                break
            except FolderInUse:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)
        yield


@contextmanager
def _logged_to(path: Path) -> Iterator[None]:
    """Append all that this process prints to `path`, the last words of compiled code included."""
    logger, handler = logging.getLogger("enterprise_outliers"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
    logger.setLevel(logging.INFO)
    logger.propagate = False
    file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW, 0o666)
    originals = {stream: os.dup(stream) for stream in (1, 2)}
    for stream in originals:
        os.dup2(file, stream)
    os.close(file)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        sys.stderr.flush()
        for stream, original in originals.items():
            os.dup2(original, stream)
            os.close(original)
