"""What is left to do for an object, judged by comparing its files and settings with those in its record."""

import hashlib
import json
import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from .._version import __version__
from ..analysis.kinds.base import file_checksum
from ..errors import InputError
from ..sampling.storage import store
from ..sampling.storage.output_files import REPORT_NAME, SUMMARY_NAME
from .inputs.settings import analysis_settings, batch_options
from .object_record import read_record
from .objects import Action, BatchObject

log = logging.getLogger(__name__)

_OUTPUTS = (store.FILE_NAME, "outliers.csv", "noise.json", SUMMARY_NAME)


@dataclass(frozen=True)
class Keys:
    """Digests of an object's files and settings. Records hold them, so their recipe must not change."""

    #: Of all that determines the draws. While it is the same, a checkpoint can be carried on.
    chain: str
    #: Of that, of where the chains stop, of the paths that the outputs hold, and of changes to the reader.
    outputs: str
    #: What `outputs` was before those changes to the reader.
    outputs_of_earlier_reader: str


def keys_of(obj: BatchObject) -> Keys:
    """Only the settings that were given count, so an option that a release adds changes no key."""
    settings: dict[str, Any] = {**obj.settings, "seed": obj.seed}
    try:
        inputs = obj.data_kind.input_identity(obj.files)
        if others := obj.data_kind.other_files(settings):
            settings["other_files"] = [_content(path) for path in others]
        for name in [name for name in obj.settings if batch_options()[name].is_path(settings[name])]:
            path = settings.pop(name)
            if name not in inputs.unread_paths:
                settings[name] = obj.data_kind.relevant_content(name, path, obj.files) or _content(path)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}).") from None
    settings.pop("report", None)
    without_scan = [] if settings.pop("events", True) else ["no events"]  # the scan changes no draw
    length = settings.pop("sweeps", None), settings.pop("max_sweeps", None)
    chain = _digest(__version__, inputs.content, settings, length[0] is None)
    outputs = (chain, length, obj.files, *without_scan)
    return Keys(chain, _digest(*outputs, *inputs.reader_changes), _digest(*outputs))


def decide_actions(objects: Iterable[BatchObject], out: Path, *, overwrite: bool, dry_run: bool) -> None:
    """Set each object's action from what is in its folder."""
    for obj in objects:
        if obj.action != "fail":
            try:
                folder = out / obj.folder
                obj.action = next_action(obj, folder, keys_of(obj), overwrite=overwrite, dry_run=dry_run)
            except (InputError, OSError) as error:
                obj.fail(str(error))


def next_action(
    obj: BatchObject, folder: Path, keys: Keys, *, overwrite: bool, dry_run: bool = False
) -> Action:
    """Unless `dry_run`, results of an earlier reader that still hold are marked so in their record."""
    if folder.is_symlink():
        raise InputError(f"{folder} is a link, which could lead outside the batch's folder. Remove it.")
    record, present = read_record(folder), {name for name in _OUTPUTS if (folder / name).exists()}
    if not present:
        return "run"
    if overwrite:
        return "redo"
    if record is None:
        raise InputError(f"{folder} holds results that no batch wrote. Move them, or add --overwrite.")
    # With no key to go by, the checkpoint itself tells whether it can be carried on.
    if record.chain_key not in ("", keys.chain):
        keys = keys_of(_without_defaults(obj))
        if record.chain_key != keys.chain:
            return "redo"
    if len(present) == len(_OUTPUTS) and (not obj.report or (folder / REPORT_NAME).exists()):
        if record.outputs_key == keys.outputs:
            return "skip"
        if record.outputs_key == keys.outputs_of_earlier_reader and _reads_as_stored(obj, folder):
            if not dry_run:  # so that the files are compared once only
                replace(record, outputs_key=keys.outputs).write(folder)
            return "skip"
    return "resume" if store.FILE_NAME in present else "redo"


def _without_defaults(obj: BatchObject) -> BatchObject:
    """Spelling out a default changes nothing in the analysis."""
    options = batch_options() | obj.data_kind.options()
    settings = {name: value for name, value in obj.settings.items() if value != options[name].default}
    return replace(obj, settings=settings)


def _reads_as_stored(obj: BatchObject, folder: Path) -> bool:
    kind, _ = analysis_settings(obj.data_kind, obj.settings, name=obj.name)
    if kind.reads_as_stored(obj.files, folder / store.FILE_NAME):
        return True
    log.warning(
        "%s: its files are now read differently than when it was analysed, so it counts as unfinished. "
        "Results that no longer hold are kept in its folder, as *.old-N.*.",
        obj.name,
    )
    return False


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()


def _content(path: str) -> Any:
    """The checksums of a file or a folder that many objects share."""
    if not os.path.isdir(path):
        status = os.stat(path)
        return _cached_checksum(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    inside = (file for file in sorted(Path(path).rglob("*")) if file.is_file())
    named = ((file.relative_to(path).as_posix(), str(file)) for file in inside)
    return [(name, _content(file)) for name, file in named if "/." not in f"/{name}"]


@lru_cache(maxsize=4096)
def _cached_checksum(path: str, *_size_and_times: int) -> str:
    return file_checksum(path)
