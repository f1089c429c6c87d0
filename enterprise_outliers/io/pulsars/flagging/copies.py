"""The paths and contents of an edited copy of tim files and the files that they include."""

import logging
import os
from pathlib import Path

from ....errors import InputError
from ..tim.includes import TimFile, TimTree

log = logging.getLogger(__name__)


def copy_contents(copies: dict[TimFile, Path], edits: dict[TimFile, dict[int, str]]) -> dict[Path, bytes]:
    """The content of each copy, with `edits` in place of its numbered lines."""
    contents = {}
    for file, copy in copies.items():
        changed = edits.get(file, {}) | _redirected_includes(file, copies)
        lines = (changed.get(number, line) for number, line in enumerate(file.text.lines, start=1))
        contents[copy] = file.text.encode(lines)
    return contents


def copy_paths(tree: TimTree, out: str) -> dict[TimFile, Path]:
    """Return the path of each file's copy. The folder structure is kept, so INCLUDE lines still work.

    Included files come first, so that a copy that is written in this order never lacks one.
    """
    target = Path(out)
    if out.endswith(("/", os.sep)) or os.path.isdir(out) or not (target.suffix or os.path.exists(out)):
        return {file: target / file.path.relative_to(tree.folder) for file in tree.files}
    root = tree.roots[0]
    if len(tree.roots) > 1 or root.path.parent != tree.folder:
        cause = (
            "there are several tim files" if len(tree.roots) > 1 else "files outside its folder are included"
        )
        raise InputError(f"--out {out} names one file, but {cause}. Give --out a folder.")
    copies = {file: target.parent / file.path.relative_to(tree.folder) for file in tree.files}
    copies[root] = target
    if len(set(copies.values())) < len(copies):
        raise InputError(f"--out {out} is also the name of an included file. Give another name, or a folder.")
    return copies


def _redirected_includes(file: TimFile, copies: dict[TimFile, Path]) -> dict[int, str]:
    """Rewrite the INCLUDE lines that would lead from a copy back to an original, such as absolute paths."""
    edits = {}
    for number, (name, child) in file.includes.items():
        relative = Path(os.path.relpath(copies[child], copies[file].parent))
        if Path(name) != relative:
            line = file.text.lines[number - 1]
            if len(relative.as_posix().split()) > 1 or name not in line:
                raise InputError(
                    f"{file.text.path}, line {number}: cannot point the copy at {relative}. Rename it."
                )
            before, _, after = line.partition(name)
            edits[number] = before + relative.as_posix() + after
            log.warning("%s, line %d: INCLUDE now names the copy, %s.", copies[file], number, relative)
    return edits
