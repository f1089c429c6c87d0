"""Read the TOAs of tim files in either dialect, and check that they can be analysed."""

import itertools
from collections import Counter

from ...._text import count_of
from ....errors import InputError
from ..dialect import UNKNOWN, Dialect
from .includes import TimTree
from .pint_reader import PintTimReader
from .tempo2_reader import Tempo2TimReader
from .toas import ADVICE, TimData, Toa

FIRST_MJD, LAST_MJD = 36934, 88069  # 1960, when UTC began, and 2100


def read_tim(tree: TimTree, dialect: Dialect = UNKNOWN) -> TimData:
    reader = (Tempo2TimReader if dialect.is_tempo2 else PintTimReader)(TimData(tree, dialect))
    for root in tree.roots:
        reader.read_root(root)
    return reader.finish()


def check_toas(data: TimData) -> None:
    """Raise `InputError` for TOAs that parse but cannot be analysed. Duplicates only get a note."""
    first = data.tree.roots[0].text.path
    if not data.toas:
        cause = " ".join(data.notes) or "Is it the right file?"
        raise InputError(f"{first} has no TOAs to analyse. {cause}")
    wideband = any("pp_dm" in toa.line.flags for toa in data.toas)
    for toa in data.toas:
        if problem := _problem(toa, wideband=wideband):
            raise InputError(f"{toa.location}: {problem}. {ADVICE}")
    _check_not_truncated(data.toas)
    seen = Counter((toa.line.day, toa.line.decimals, toa.line.freq_mhz, toa.line.site) for toa in data.toas)
    if duplicates := len(data.toas) - len(seen):
        data.notes.append(f"Kept {count_of(duplicates, 'TOA')} with the time, frequency and site of another.")


def _problem(toa: Toa, *, wideband: bool) -> str | None:
    line = toa.line
    if not (line.error_us >= 0 and toa.error_us > 0):
        return f"uncertainty is {min(line.error_us, toa.error_us):g}; TOA uncertainties must be positive"
    if not 1e-9 <= toa.error_us <= 1e15:
        return f"uncertainty is {toa.error_us:g}, which is not plausible in microseconds"
    if line.freq_mhz < 0:
        return f"frequency is {line.freq_mhz:g} MHz; it must be positive, or 0 for infinite"
    if not FIRST_MJD <= line.day <= LAST_MJD:
        return f"MJD {line.day} is not between the years 1960 and 2100"
    if wideband and not ("pp_dm" in line.flags and "pp_dme" in line.flags):
        return "other TOAs are wideband, but this one lacks -pp_dm or -pp_dme; the two kinds cannot be mixed"
    if wideband and float(line.flags["pp_dme"]) <= 0:
        return f"-pp_dme is {line.flags['pp_dme']}; DM uncertainties must be positive"
    return None


def _check_not_truncated(toas: list[Toa]) -> None:
    """Refuse a file that breaks off among the flags of its last TOA, whose backend could be wrong."""
    for before, last in itertools.pairwise(toas):
        if before.file is not last.file or last.text.endswith(("\n", "\r")):
            continue
        expected, found = list(before.line.flags), list(last.line.flags)
        if len(found) >= len(expected) or found != expected[: len(found)]:
            continue
        if not any(toa is not last and list(toa.line.flags) == found for toa in toas):
            raise InputError(
                f"{last.location}: the file stops in mid-line, before flag -{expected[len(found)]}, so it "
                "looks truncated. Copy it again or, if it is whole, end the line."
            )
