"""Tell feather, par and tim files apart, and identify a set of them by its content."""

import contextlib
import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..._files import file_sha256
from ..._types import PathLike
from ...errors import InputError
from . import feather
from .dialect import choose_dialect
from .par.lines import read_par
from .text_files import check_file
from .tim.includes import TimTree

_USAGE = "Give one feather file, or one par file and its tim files."


def classify_paths(paths: Sequence[PathLike]) -> tuple[Path, list[Path]]:
    """Return the feather or par file, and the list of tim files, which may be given in any order."""
    files = [Path(path) for path in paths]
    if not files:
        raise InputError(f"No input. {_USAGE}")
    kinds = [_file_kind(path) for path in files]
    if len(files) == 1:
        if kinds[0] in ("par", "tim"):
            raise InputError(f"{files[0]} is a {kinds[0]} file, which is not enough. {_USAGE}")
        return files[0], []
    if "feather" in kinds:
        raise InputError(f"{files[kinds.index('feather')]} is a feather file, which comes alone. {_USAGE}")
    if kinds.count("par") > 1:
        raise InputError(
            f"{files[kinds.index('par', kinds.index('par') + 1)]} is a second par file. {_USAGE}"
        )
    if "par" not in kinds and kinds[0] == "tim":
        raise InputError(f"{files[0]} is a tim file, and there is no par file. {_USAGE}")
    par = files.pop(kinds.index("par") if "par" in kinds else 0)
    real = [os.path.realpath(path) for path in files]
    if len(set(real)) < len(real):
        raise InputError(
            f"{files[real.index(max(real, key=real.count))]} is given twice. Give each tim file once."
        )
    return par, files


def _file_kind(path: Path) -> str | None:
    """Return "feather", "par" or "tim", judging by the content and, failing that, by the suffix."""
    check_file(path, max_bytes=feather.MAX_BYTES)
    with path.open("rb") as stream:
        head = stream.read(65536)
    if not head.strip():
        raise InputError(f"{path} is empty. Copy or write it again.")
    if head.startswith(feather.MAGIC):
        return "feather"
    if re.search(rb"(?im)^[ \t]*FORMAT[ \t]+1", head):
        return "tim"
    if re.search(rb"(?im)^[ \t]*(F0|PSRJ?)[ \t]+\S+", head):
        return "par"
    return {".par": "par", ".tim": "tim"}.get(path.suffix.lower())


def input_digest(*paths: PathLike) -> str:
    """Return a SHA-256 of the content of `FEATHER` or `PAR TIM...`, with any included files."""
    first, tims = classify_paths(paths)
    if not tims:
        return file_sha256(first)
    return par_tim_digest(file_sha256(first), TimTree(tims, tempo2=written_for_tempo2(*paths)))


def names_among(names: Sequence[str], *paths: PathLike) -> list[str]:
    """Those of `names` that may be this pulsar's, since they stand in its feather or par file."""
    first, _ = classify_paths(paths)
    content = os.fsencode(first.name) + first.read_bytes().replace(b"\0", b"") if names else b""  # or UTF-16
    return [name for name in names if not name.isascii() or name.lstrip("BJ").encode() in content]


def par_tim_digest(par_sha256: str, tree: TimTree) -> str:
    """Hash the contents of the files and which includes which, so that moving them changes nothing."""
    position = {file: index for index, file in enumerate(tree.files)}
    files = [
        (file.text.sha256, [position[child] for _, child in file.includes.values()]) for file in tree.files
    ]
    return hashlib.sha256(
        repr([par_sha256, files, [position[root] for root in tree.roots]]).encode()
    ).hexdigest()


def written_for_tempo2(*paths: PathLike) -> bool:
    """Whether the par file among these is in tempo2's dialect. Bad input is left for the loader to report."""
    with contextlib.suppress(InputError):
        first, tims = classify_paths(paths)
        return bool(tims) and choose_dialect(read_par(first)).is_tempo2
    return False
