"""Join several sources into one light curve, with one object, one unit and one time frame.

The `match_` functions convert the sources in place, and return notes on what they did.
"""

import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._text import listing
from ..._types import BoolArray, IntArray, Table
from ...errors import InputError
from .columns.objects import SAME_OBJECT_ARCSEC, separation_arcsec
from .columns.roles import ColumnRoles
from .measurements import Measurements, join_labels
from .options import ReaderOptions
from .quantities.barycentre import to_barycentre
from .quantities.times import is_too_early
from .quantities.units import unit_ratio

_PLURALS = {"mag": "magnitudes", "flux": "fluxes"}


def common_quantity(sources: list[ColumnRoles]) -> str | None:
    """Return "mag" or "flux", whichever every source has, or None if no source says what it holds."""
    available = {source.table.origin: set(source.values()) - {None} for source in sources}
    available = {origin: quantities for origin, quantities in available.items() if quantities}
    for quantity in _PLURALS:
        if all(quantity in quantities for quantities in available.values()):
            return quantity if available else None
    only = {str(*quantities): origin for origin, quantities in available.items() if len(quantities) == 1}
    raise InputError(
        f"{only['mag']} has only magnitudes and {only['flux']} only fluxes, but one signal needs one unit. "
        "Give --unit flux or --unit mag to convert; fluxes from difference images need --unit flux."
    )


def check_one_object(parts: list[Measurements]) -> None:
    """Raise `InputError` if the sources' sky positions show different objects."""
    placed = [(p.table.origin, p.selection.direction) for p in parts if p.selection.direction is not None]
    for (first, here), (second, there) in combinations(placed, 2):
        if (arcsec := float(separation_arcsec(here, there))) > SAME_OBJECT_ARCSEC:
            raise InputError(
                f"{first} and {second} are {arcsec:,.0f} arcseconds apart, so hold different objects. "
                "Analyse them one at a time, or say that they are the same with --object all."
            )


def match_units(parts: list[Measurements]) -> list[str]:
    """Convert all fluxes to the unit of the first source that states one."""
    by_quantity = {part.quantity: part.table.origin for part in parts}
    if len(by_quantity) > 1:
        raise InputError(
            f"{by_quantity['mag']} seems to hold magnitudes and {by_quantity['flux']} fluxes. "
            "If both hold the same, say which with --unit. If not, call the value columns mag and flux, "
            "and choose the one to convert to with --unit."
        )
    notes = [
        f"{part.table.origin}: values taken as {_PLURALS[part.quantity]} from their size "
        "(--unit overrides that)"
        for part in parts
        if part.is_guess
    ]
    if len(parts) == 1 or parts[0].quantity == "mag":
        return notes
    target = next((part for part in parts if part.flux_unit), None)
    if target is None:
        return [
            *notes,
            "no source states its flux unit, so all are taken to share one (--unit mag needs none)",
        ]
    for part in parts:
        ratio = unit_ratio(part.flux_unit, target.flux_unit)
        if ratio is None:
            advice = "Convert one of them" if part.flux_unit else "Name the missing unit with --flux-unit"
            raise InputError(
                f"{target.table.origin} has fluxes in {target.flux_unit}, and {part.table.origin} in "
                f"{part.flux_unit or 'no stated unit'}. {advice}, or compare magnitudes with --unit mag."
            )
        if ratio != 1:
            notes.append(f"{part.table.origin}: converted fluxes from {part.flux_unit} to {target.flux_unit}")
        part.value, part.error, part.flux_unit = part.value * ratio, part.error * ratio, target.flux_unit
    return notes


def check_time_origins(parts: list[Measurements], options: ReaderOptions) -> None:
    """Refuse dates such as MJD - 50000 if they are to be combined with full dates or barycentred."""
    dated = [part for part in parts if part.frame != "relative"]
    early = [part for part in dated if is_too_early(part.mjd)]
    if not early or options.time_format:
        return
    first, later = early[0], [part for part in dated if not is_too_early(part.mjd)]
    found = f"{first.table.origin}: its times run from MJD {first.mjd.min():.0f} to {first.mjd.max():.0f}"
    if later:
        found += f", but those of {later[0].table.origin} start at {later[0].mjd.min():.0f}"
    if later or options.position is not None:
        raise InputError(
            f"{found}. It seems to hold MJD - 50000 or the like. Give its origin, as in --time-format "
            "mjd-50000 or jd-2450000; or --time-format mjd if the dates are truly before 1900."
        )


def match_time_frames(parts: list[Measurements], position: Sequence[float] | None) -> list[str]:
    """Refer the times to the barycentre if a position is given. Otherwise, report differing frames."""
    frames = {part.frame: part.table.origin for part in parts}
    if "relative" in frames and (len(frames) > 1 or position is not None):
        purpose = "combined with dates" if len(frames) > 1 else "corrected for --position"
        raise InputError(
            f"{frames['relative']}: its times count from an unknown origin, so cannot be {purpose}. "
            "Give the origin with --time-format, as in hjd-2450000 or mjd-55000."
        )
    if position is not None:
        for part in parts:
            part.mjd = to_barycentre(part.mjd, part.frame, position, part.survey_format.time_scale)
            part.frame = "barycentric"
        return ["times referred to the barycentre, in TDB"]
    if len(frames) > 1:
        found = listing(f"{frame} in {origin}" for frame, origin in frames.items())
        return [
            f"the times are on different clocks ({found}), which disagree by up to 10 minutes; "
            "for periods below about a day, give --position RA DEC to put them on one"
        ]
    if "relative" in frames and len(parts) > 1:
        return ["the times of all sources are taken to count from the same origin"]
    return []


def _find_duplicates(table: Table, source: IntArray) -> tuple[BoolArray, list[str]]:
    """Find the rows that an earlier source has under the same label, as in overlapping downloads."""
    count = len(source)
    if len(np.unique(table["mjd"])) == count:
        return np.zeros(count, dtype=bool), []
    numbers = np.c_[table["mjd"], table["value"], table["error"]]
    label = np.unique(table["survey"], return_inverse=True)[1]
    repeated = source[_first_equal(np.c_[numbers, label])] != source
    notes = []
    if count_equal := np.sum(_first_equal(numbers[~repeated]) != np.arange(count - repeated.sum())):
        notes.append(
            f"rows with the time, value and error of an earlier row, kept as new data: {count_equal}"
        )
    return repeated, notes


def _first_equal(rows: NDArray[np.float64]) -> IntArray:
    """Return, for each row, the index of the first row that is equal to it."""
    _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first[inverse.ravel()]


def name_sources(paths: list[Path | None]) -> tuple[str, list[str]]:
    """Name the object and label each source: `Q1_CRTS` and `Q1_LINEAR` give Q1, CRTS and LINEAR."""
    stems = {n: Path(path.name.removesuffix(".gz")).stem for n, path in enumerate(paths) if path}
    name = next(iter(stems.values()), "light curve")
    shared = re.match(r"(.+)[_. ]", os.path.commonprefix(list(stems.values())))  # noqa: RUF071
    if shared and len(set(stems.values())) > 1:
        name, rests = shared[1], {n: stem[shared.end() :] for n, stem in stems.items()}
        if all(rest[:1].isalpha() for rest in rests.values()):
            stems = rests
    labels = [stems.get(n, f"data{n + 1}" if len(paths) > 1 else "data") for n in range(len(paths))]
    folders = [path.absolute().parent.name if path else "" for path in paths]
    if len(set(zip(labels, folders, strict=True))) < len(paths):
        folders = [str(n + 1) for n in range(len(paths))]
    counts = Counter(labels)
    labels = [f"{label}_{folders[n]}" if counts[label] > 1 else label for n, label in enumerate(labels)]
    return name, labels


def join_sources(
    parts: list[Measurements], paths: list[Path | None], labels: list[str], cautions: list[str]
) -> Table:
    """Concatenate the sources into the output table, dropping rows that an earlier source also has."""
    pieces = []
    for part, path, label in zip(parts, paths, labels, strict=True):
        count, lines = len(part.rows), part.table.lines
        # With a single source, the band alone is enough of a label.
        unlabelled = (part.survey == "") & ((part.band == "") | (len(parts) > 1))
        pieces.append(
            {
                "mjd": part.mjd,
                "survey": join_labels(np.where(unlabelled, label, part.survey), part.band),
                "value": part.value,
                "error": part.error,
                "file": np.full(count, str(path or "")),
                "line": np.zeros(count, dtype=int) if lines is None else lines[part.rows],
                "row": part.table.rows()[part.rows],
            }
        )
    has_lines = [part.table.lines is not None for part in parts]
    wanted = {"file": any(paths), "line": any(has_lines), "row": not all(has_lines)}
    table = {key: np.concatenate([p[key] for p in pieces]) for key in pieces[0] if wanted.get(key, True)}

    source = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])
    repeated, notes = _find_duplicates(table, source)
    for number, count in Counter(source[repeated].tolist()).items():
        cautions.append(
            f"{parts[number].table.origin}: set aside {count} rows that an earlier source also has"
        )
    cautions += notes
    surveys = np.unique(table["survey"]).tolist()
    spellings = Counter(survey.casefold() for survey in surveys)
    if alike := [survey for survey in surveys if spellings[survey.casefold()] > 1]:
        cautions.append(f"the labels {listing(alike)} differ only in case, and each has its own offset")
    table = {key: column[~repeated] for key, column in table.items()}
    return {"index": np.arange(len(table["mjd"])), **table}
