"""Write the files that `flag` and `export` make of a run, but never over the run or its inputs."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .._files import atomic_write, file_sha256
from .._types import PathLike
from ..errors import InputError
from ..sampling.result import Result
from ..sampling.storage.output_files import BASELINE_NAME, OUTPUT_NAMES
from ..sampling.storage.store import FILE_NAME


@dataclass
class ProtectedFiles:
    """The files that no option allows a command to replace."""

    #: The SHA-256 of inputs that are to be recognised even after they have been moved.
    digests: set[str] = field(default_factory=set)
    _inodes: set[tuple[int, int] | None] = field(default_factory=set)

    def add(self, *paths: PathLike) -> None:
        self._inodes.update(filter(None, map(_inode, paths)))

    def add_run(self, result: Result, place: Path | None) -> None:
        """Add a run's inputs and, if it is stored in the folder or chain `place`, its own files."""
        self.add(*filter(None, (entry.get("path") for entry in result.metadata.get("inputs", []))))
        if place is not None:
            folder = place.parent if place.is_file() else place
            self.add(place, *(folder / name for name in (FILE_NAME, BASELINE_NAME, *OUTPUT_NAMES)))

    def __contains__(self, file: Path) -> bool:
        return _inode(file) in self._inodes or bool(self.digests and file_sha256(file) in self.digests)


def write_files(
    files: Sequence[tuple[Path, bytes | None]], protected: ProtectedFiles, *, overwrite: bool
) -> None:
    """Check every path before the first is written. A file whose content is None is removed."""
    places = [Path(os.path.realpath(path)) for path, _ in files]
    uses = Counter(used for place in places for used in (place, *place.parents))
    try:
        for (path, content), place in zip(files, places, strict=True):
            if uses[place] > 1:
                raise InputError(f"Two of the exports would go to {path}. Give each a name of its own.")
            _check(path, place, content, protected, overwrite)
        for path, content in files:
            path.parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                path.unlink(missing_ok=True)
            else:
                atomic_write(path, content, shared=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def _check(
    path: Path, place: Path, content: bytes | None, protected: ProtectedFiles, overwrite: bool
) -> None:
    """`place` is where `path` leads."""
    if not place.exists():
        if not (parent := next(folder for folder in path.parents if folder.exists())).is_dir():
            raise InputError(f"{parent} is a file, where a folder should go. Choose another name.")
    elif not place.is_file():
        raise InputError(f"{path} is a folder, a pipe or a device, where a file should go. Name a file.")
    elif place in protected:
        raise InputError(
            f"{path} is an input or a file of the run, and is never replaced. Write to another folder."
        )
    elif not overwrite and place.read_bytes() != content:
        raise InputError(f"{path} exists and differs. Choose another name, or add --overwrite.")


def _inode(path: PathLike) -> tuple[int, int] | None:
    """Identify a file regardless of the name, link or letter case by which it is reached."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino
