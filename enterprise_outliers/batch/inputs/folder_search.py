"""The objects in a folder."""

import logging
import os
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ..._text import count_of
from ...analysis.kinds import kind_of_files
from ...analysis.par_tim_pairs import relative_listing
from ...errors import InputError
from ..object_record import BATCH_FILE
from ..objects import BatchObject

log = logging.getLogger(__name__)


class FileList(NamedTuple):
    files: list[str]
    #: For the log, each with its level.
    remarks: list[tuple[int, str]]

    def log_remarks(self) -> None:
        for level, remark in self.remarks:
            log.log(level, "%s", remark)


def find_objects(
    root: Path, out: Path, exclude: Sequence[str], listed: FileList | None = None
) -> list[BatchObject]:
    """The objects of the first kind that recognises a file in `root`. What is passed over is logged."""
    listed = listed or list_files(root, out, exclude)
    listed.log_remarks()
    kind = kind_of_files(listed.files)
    found, others = kind.find_objects(listed.files, root)
    if others:
        log.info(
            "Found %s besides the %ss: %s.",
            *(count_of(len(others), "file"), kind.noun, relative_listing(others, root, most=3)),
        )
    objects = []
    for name, paths, problem in found:
        objects.append(BatchObject(name, kind.name, paths, kind.input_size(paths)))
        if problem:
            objects[-1].fail(problem)
    return objects


def list_files(root: Path, out: Path, exclude: Sequence[str]) -> FileList:
    """Every file below `root` that is not left out."""
    unmatched, alternates = set(exclude), list[str]()
    seen = {os.path.realpath(out), os.path.realpath(root)}
    files = list(_walk(str(root), "", exclude, (unmatched, alternates), seen))
    remarks = [
        (logging.INFO, f"Passed over {x}, where NANOGrav keeps other versions of its files.")
        for x in alternates
    ]
    remarks += [
        (logging.WARNING, f"Nothing in {root} matches the pattern to exclude, {x!r}.")
        for x in sorted(unmatched)
    ]
    return FileList(files, remarks)


def _walk(
    folder: str, prefix: str, exclude: Sequence[str], found: tuple[set[str], list[str]], seen: set[str]
) -> Iterator[str]:
    unmatched, alternates = found
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be listed ({error.strerror}). Mend that, or --exclude it."
        ) from None
    for name in names:
        path = os.path.join(folder, name)
        matches = [p for p in exclude if fnmatchcase(name, p) or fnmatchcase(prefix + name, p.rstrip("/"))]
        unmatched.difference_update(matches)
        if matches or name.startswith(".") or name == "__MACOSX":
            continue
        if not os.path.isdir(path):
            yield path
        elif name == "alternate":
            alternates.append(prefix + name)
        elif (real := os.path.realpath(path)) not in seen and not os.path.exists(f"{path}/{BATCH_FILE}"):
            yield from _walk(path, f"{prefix}{name}/", exclude, found, seen | {real})
