"""Write exported files, but never over a run or its inputs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._files import atomic_write
from ..errors import InputError
from ..io.pulsars.text_files import file_sha256
from ..sampling.result import Result
from ..sampling.storage.output_files import BASELINE_NAME, OUTPUT_NAMES
from ..sampling.storage.store import FILE_NAME


@dataclass(frozen=True)
class ProtectedFiles:
    paths: list[Path]
    #: An input that was moved is still known by its content.
    digests: set[str]

    @classmethod
    def of(cls, result: Result, place: Path, other: str | None) -> "ProtectedFiles":
        """The files of the run that is stored in `place`, its inputs, and any `other` file."""
        folder = place.parent if place.is_file() else place
        inputs = result.metadata.get("inputs", [])
        paths = [place, *(folder / name for name in (FILE_NAME, BASELINE_NAME, *OUTPUT_NAMES))]
        paths += [Path(path) for path in (other, *(entry.get("path") for entry in inputs)) if path]
        return cls(paths, {entry.get("sha256") for entry in inputs})

    def __contains__(self, file: Path) -> bool:
        same = any(os.path.isfile(path) and file.samefile(path) for path in self.paths)
        return same or file_sha256(file) in self.digests


def write_files(
    files: Sequence[tuple[Path, bytes | None]], protected: ProtectedFiles, *, overwrite: bool
) -> None:
    """Check every path before the first is written. A file whose content is None is removed."""
    places = [Path(os.path.realpath(path)) for path, _ in files]
    try:
        for (path, content), place in zip(files, places, strict=True):
            if sum(other.is_relative_to(place) for other in places) > 1:
                raise InputError(f"Two of the exports would go to {path}. Give each a name of its own.")
            _check(path, content, protected, overwrite)
        for path, content in files:
            path.parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                path.unlink(missing_ok=True)
            else:
                atomic_write(path, content, shared=True)
    except PermissionError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def _check(path: Path, content: bytes | None, protected: ProtectedFiles, overwrite: bool) -> None:
    if not path.exists():
        if not (parent := next(folder for folder in path.parents if folder.exists())).is_dir():
            raise InputError(f"{parent} is a file, where a folder should go. Choose another name.")
    elif not path.is_file():
        raise InputError(f"{path} is a folder, a pipe or a device, where a file should go. Name a file.")
    elif path in protected:
        raise InputError(
            f"{path} is an input or a file of the run, and is never replaced. Choose another name."
        )
    elif not overwrite and path.read_bytes() != content:
        raise InputError(f"{path} exists and differs. Choose another name, or add --overwrite.")
