"""Pairing the par and tim files of a data release.

NANOGrav keeps them in `par/` and `tim/`, under names that share only the pulsar's. The EPTA has a folder for
each pulsar, with a tim file that includes those in `tims/`. The PPTA has `NAME.par` beside `NAME.tim`.
"""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .._text import count_of, listing
from ..errors import InputError
from ..io.pulsars.tim.includes import MAX_BYTES, TimTree
from .kinds.base import ObjectFiles

log = logging.getLogger(__name__)

# The letters are those of a cluster pulsar (J1824-2452A), or of one telescope's data (B1937+21ao).
_PULSAR = re.compile(
    r"(?<![A-Za-z0-9])[BJ]?\d{4}[+-]\d{2}(\d{2})?(ao|gbt|vla|[A-Z]{1,2}|[a-z]{1,2})?(?![a-zA-Z\d])"
)
_INCLUDE = re.compile(r"[\s\ufeff\ufffd]*INCLUDE\s+(\S+)", re.IGNORECASE)
_WAY_OUT = "Give the folder of one version, leave files out with --exclude, or name the files in a TOML file."


def pair_files(pars: Sequence[Path], tims: Sequence[Path], root: Path) -> Iterator[ObjectFiles]:
    """The files of each pulsar. Where they can be paired in no way, or in several, `problem` says so."""
    parts = {tim: included_by(tim) for tim in tims}
    included = {os.path.realpath(part) for found in parts.values() for part in found}
    part_folders = {
        part.parent for tim, found in parts.items() for part in found if part.parent != tim.parent
    }
    whole = [tim for tim in tims if os.path.realpath(tim) not in included]
    par_groups, tim_groups = _by_pulsar(pars), _by_pulsar(whole)
    left_out = []
    for name in sorted(par_groups.keys() | tim_groups.keys()):
        own_pars, own_tims = par_groups[name], tim_groups[name]
        # A backend's file that the pulsar's tim file leaves out is no second candidate for pairing.
        unused = [tim for tim in own_tims if not parts[tim] and _is_part(tim, part_folders, own_tims)]
        left_out += unused
        own_tims = [tim for tim in own_tims if tim not in unused]
        yield from _pairs_of_pulsar(name, own_pars, own_tims, root)
    if left_out:
        log.warning(
            "Left out %s that no INCLUDE line names: %s. If any should be analysed, add such a line to its "
            "pulsar's tim file.",
            count_of(len(left_out), "tim file"),
            relative_listing(left_out, root),
        )


def included_by(tim: Path) -> list[Path]:
    """The files that a tim file leads to. What is wrong with it is for its own analysis to say."""
    if not (names := _include_names(tim)):
        return []
    try:
        return [file.path for file in TimTree([tim]).files[:-1]]
    except InputError:  # its parts must still not pass for pulsars
        return [part for name in names if (part := Path(os.path.normpath(tim.parent / name))) != tim]


def _include_names(tim: Path) -> list[str]:
    """A quick look, which needs little memory whatever the file is."""
    try:
        if tim.stat().st_size > MAX_BYTES:
            return []
        with tim.open(encoding="utf-8", errors="replace") as file:
            lines = (line.replace("\0", "") for line in iter(lambda: file.readline(2**16), ""))  # or UTF-16
            return [found[1] for found in map(_INCLUDE.match, lines) if found]
    except OSError:
        return []


def relative_listing(paths: Sequence[str | Path], root: Path, most: int = 6) -> str:
    return listing((os.path.relpath(path, root) for path in paths), most)


def _is_part(tim: Path, part_folders: set[Path], siblings: Sequence[Path]) -> bool:
    """It lies among included files, below the folder of a whole tim file of the same pulsar."""
    return tim.parent in part_folders and any(other.parent in tim.parent.parents for other in siblings)


def _by_pulsar(paths: Iterable[Path]) -> dict[str, list[Path]]:
    groups = defaultdict(list)
    for path in paths:
        places = (path.name, path.parent.name, path.parent.parent.name)
        found = next(filter(None, map(_PULSAR.search, places)), None)
        groups[found[0] if found else path.stem.removesuffix(".gls").removesuffix("_all")].append(path)
    return groups


def _pairs_of_pulsar(name: str, pars: list[Path], tims: list[Path], root: Path) -> list[ObjectFiles]:
    files = tuple(map(str, [*pars, *tims]))
    if not files:
        return []
    if len(pars) == len(tims) == 1:
        return [ObjectFiles(name, files)]
    if not pars or not tims:
        problem = f"No {'tim' if pars else 'par'} file goes with {relative_listing(pars or tims, root)}."
        return [ObjectFiles(name, files, f"{problem} {_WAY_OUT}")]
    par_of, tim_of = ({path.stem: str(path) for path in paths} for paths in (pars, tims))
    if par_of.keys() == tim_of.keys() and len(pars) == len(tims) == len(par_of):
        return [ObjectFiles(stem, (par_of[stem], tim_of[stem])) for stem in par_of]
    problem = f"The pairing is ambiguous: {relative_listing(pars, root)} with {relative_listing(tims, root)}."
    return [ObjectFiles(name, files, f"{problem} {_WAY_OUT}")]
