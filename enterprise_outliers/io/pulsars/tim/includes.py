"""Tim files and the files that they INCLUDE."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ....errors import InputError
from ..text_files import MAX_LINES, TextFile, clean_line, read_text

MAX_BYTES = 256_000_000
MAX_DEPTH = 32
MAX_FILES = 10_000
_TOO_DEEP = f"INCLUDEs are nested more than {MAX_DEPTH} deep, the limit. Flatten them."
_NOT_A_TOA = r"(?!\S+\s+[\d.]+\s+\d{5}\.)"
_STRUCTURE = re.compile(
    rf"\s*+{_NOT_A_TOA}(?:INCLUDE(?:\s+(?P<name>\S+))?|(?P<end>END)|(?P<skip>(?:NO)?SKIP))(?:\s.*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class TimFile:
    text: TextFile
    #: The absolute path. `text.path` is the path as the user would write it.
    path: Path
    #: For the line number of each INCLUDE, the name as written and the file that it refers to.
    includes: dict[int, tuple[str, "TimFile"]]
    #: The line number of the END command, if there is one.
    end: int | None
    #: The number of lines with every INCLUDE expanded.
    total_lines: int
    depth: int


class TimTree:
    """Some tim files (the roots) and all the files that they include, each read once.

    With `tempo2`, END and missing files are ignored inside SKIP, and the includes of a symbolic link are
    first looked for beside its target.
    """

    def __init__(self, paths: Sequence[Path], *, tempo2: bool = False) -> None:
        self._tempo2 = tempo2
        self._files_by_path: dict[Path, TimFile] = {}
        self._size = self._line_count = self._file_count = 0
        self.roots = [self._visit(path, ()) for path in paths]
        if sum(root.total_lines for root in self.roots) > MAX_LINES:
            raise InputError(
                f"{paths[0]}: with all that is included there are more than {MAX_LINES:,} lines, the limit. "
                "Look for files that are included many times."
            )
        #: Each file comes after those that it includes.
        self.files = list(self._files_by_path.values())
        #: The deepest folder that contains all the files.
        self.folder = Path(os.path.commonpath([file.path.parent for file in self.files]))

    def name(self, file: TimFile) -> str:
        return clean_line(file.path.relative_to(self.folder).as_posix())

    def _visit(self, path: Path, parents: tuple[str, ...]) -> TimFile:
        real = os.path.realpath(path)
        absolute = Path(os.path.abspath(path))
        if os.path.realpath(absolute) != real:  # ".." after a symbolic link
            absolute = Path(real)
        if absolute in self._files_by_path:
            return self._files_by_path[absolute]
        text = self._read(path)
        includes, end, skipping = {}, None, False
        for number, line in enumerate(text.lines, start=1):
            command = _STRUCTURE.fullmatch(clean_line(line))
            if not command:
                continue
            if command["skip"]:
                skipping = self._tempo2 and command["skip"].upper() == "SKIP"
            elif command["end"]:
                if not skipping:
                    end = number
                    break
            elif not skipping or os.path.isfile(self._target(path, command["name"] or "")):
                includes[number] = self._include(path, number, command["name"], (*parents, real))
        children = [child for _, child in includes.values()]
        total_lines = len(text.lines) + sum(child.total_lines for child in children)
        depth = max((child.depth + 1 for child in children), default=0)
        if depth > MAX_DEPTH:
            raise InputError(f"{path}: {_TOO_DEEP}")
        self._files_by_path[absolute] = TimFile(text, absolute, includes, end, total_lines, depth)
        return self._files_by_path[absolute]

    def _read(self, path: Path) -> TextFile:
        text = read_text(path, max_bytes=MAX_BYTES)
        self._size += text.size
        self._line_count += len(text.lines)
        self._file_count += 1
        if self._size > MAX_BYTES or self._line_count > MAX_LINES or self._file_count > MAX_FILES:
            raise InputError(
                f"{path}: with this one, the tim files together pass the limit of {MAX_BYTES / 1e6:.0f} MB, "
                f"{MAX_LINES:,} lines or {MAX_FILES:,} files. Check the INCLUDE lines."
            )
        return text

    def _target(self, path: Path, name: str) -> Path:
        if self._tempo2 and path.is_symlink() and os.path.isfile(path.resolve().parent / name):
            return path.resolve().parent / name
        return path.parent / name

    def _include(
        self, path: Path, number: int, name: str | None, parents: tuple[str, ...]
    ) -> tuple[str, TimFile]:
        location = f"{path}, line {number}"
        if name is None:
            raise InputError(f"{location}: INCLUDE names no file. Add the name or remove the line.")
        target = self._target(path, name)
        if not os.path.isfile(target):
            raise InputError(
                f"{location}: the included file {target} is not there. "
                "Names are relative to the file that includes them, and cannot hold spaces."
            )
        if os.path.realpath(target) in parents:
            raise InputError(
                f"{location}: INCLUDE {name} makes a loop, as that file leads here. Remove the line."
            )
        if len(parents) > MAX_DEPTH:
            raise InputError(f"{location}: {_TOO_DEEP}")
        return name, self._visit(target, parents)
