"""Load a pulsar from a feather file, or from a par file and its tim files."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._files import file_sha256, utf8_in_place_of_ascii
from ..._text import count_of
from ..._types import PathLike, Table
from ...errors import InputError
from ..notes import CAUTION, WARNING
from . import feather
from .checks import check_values, drop_empty_columns, fill_backend_names, prepare_wideband
from .dialect import Dialect, choose_dialect
from .flagging.local_parameters import local_parameters
from .flagging.matching import describe_lines
from .inputs import classify_paths, par_tim_digest
from .par.fit_summary import apply_start_finish, check_ntoa, check_tres, matches_ntoa
from .par.lines import ParFile, read_par
from .tim.includes import TimTree
from .tim.reader import check_toas, read_tim
from .tim.toas import TimData, jump_blocks
from .timed_pulsar import Pulsar, select_rows
from .timing.cache import CacheEntry
from .timing.options import TIMING_PACKAGES, TimingOptions
from .timing.resources import TimingResources
from .timing.with_tempo2 import time_with_tempo2

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PulsarData:
    """A pulsar for enterprise, a table with one row per TOA in the order of the input, and the metadata."""

    pulsar: Any
    table: Table
    metadata: dict[str, Any]


def load_pulsar(
    *paths: PathLike,
    timing_package: str = TimingOptions.timing_package,
    dialect: str | None = None,
    clock_dir: PathLike | None = None,
    ephem_file: PathLike | None = None,
) -> PulsarData:
    """Read a pulsar from a feather file, or compute its residuals from a par file and tim files.

    TOAs that are commented out or have a ``-cut`` flag stay out. Whatever is converted or left out is logged
    and listed in ``metadata["notes"]``. What may change the result is also in ``metadata["warnings"]``.

    Args:
        paths: one feather file, or one par file and one or more tim files.
        timing_package: "pint", or "tempo2" if libstempo is installed. It computes the residuals.
        dialect: "pint" or "tempo2", the program for which the files were written. By default the par file
            decides.
        clock_dir: a copy of the pulsar clock corrections.
        ephem_file: the solar-system ephemeris, a .bsp file. With this and `clock_dir`, PINT needs no network.
    """
    if timing_package not in TIMING_PACKAGES:
        raise InputError(f"The timing package is {timing_package!r}. It must be 'pint' or 'tempo2'.")
    first, tims = classify_paths(paths)
    if not tims:
        return _load_feather(first)
    if timing_package == "tempo2" and (clock_dir or ephem_file):
        raise InputError(
            "tempo2 takes clocks and ephemerides from $TEMPO2. Drop --clock-dir and --ephem-file."
        )
    resources = TimingResources(
        Path(clock_dir) if clock_dir else None, Path(ephem_file) if ephem_file else None
    )
    par = read_par(first)
    tim = _read_toas(par, tims, choose_dialect(par, dialect, timing_package))
    return _time_par_and_tim(par, tim, timing_package, resources)


def _load_feather(path: Path) -> PulsarData:
    pulsar = feather.read_feather(path)
    notes = list(pulsar.reader_notes)
    used = pulsar.flags.get("cut", np.full(pulsar.toas.size, "")) == ""
    if not used.any():
        raise InputError(
            f"{path} has no TOAs{' without a -cut flag' if used.size else ''}. Is it the right file?"
        )
    advice = "Remove or mend that TOA and write the file again."
    check_values(pulsar, lambda row: f"{path}, row {row} (counting from 0)", advice, used=used)
    if not used.all():
        pulsar = select_rows(pulsar, used)
        notes.append(f"Left out {count_of(np.sum(~used), 'TOA')} marked -cut.")
    columns = {"observation": pulsar.flags["name"]} if "name" in pulsar.flags else {}
    text = [""] * pulsar.toas.size
    for name, values in pulsar.flags.items():
        if name not in ("name", "format", "clkcorr"):  # PINT adds these; they were not in the tim file
            text = [
                f"{old} -{name} {new}" if new else old for old, new in zip(text, values.tolist(), strict=True)
            ]
    columns["flags"] = np.array([flags[1:] for flags in text], dtype=str)
    return _to_pulsar_data(pulsar, notes, columns, {"inputs": [_input_record(path, file_sha256(path))]})


def _read_toas(par: ParFile, paths: Sequence[Path], dialect: Dialect) -> TimData:
    """Read the tim files. If the dialect is unknown, try PINT's, and tempo2's if only that matches NTOA."""

    def read(dialect: Dialect) -> TimData:
        tim = read_tim(TimTree(paths, tempo2=dialect.is_tempo2), dialect)
        apply_start_finish(par, tim)
        return tim

    if dialect.is_known:
        return read(dialect)
    as_tempo2 = Dialect("tempo2", "only those give the par file's NTOA")
    try:
        tim = read(dialect)
    except InputError as error:
        try:
            read(as_tempo2)
        except InputError:
            raise error from None
        raise InputError(f"{error} If the file was written for tempo2, add --dialect tempo2.") from None
    is_doubtful = any(note.startswith(WARNING) for note in tim.notes) and not matches_ntoa(par, tim)
    if is_doubtful and par.value("UNITS"):  # without UNITS it may be tempo's, which is not in TCB
        with contextlib.suppress(InputError):
            if matches_ntoa(par, other := read(as_tempo2)):
                return other
    return tim


def _time_par_and_tim(
    par: ParFile, tim: TimData, timing_package: str, resources: TimingResources
) -> PulsarData:
    check_toas(tim)
    tree, toas = tim.tree, tim.toas
    notes = [tim.dialect.note(), *tim.notes, *check_ntoa(par, tim)]
    if jumps := jump_blocks(toas):
        notes.append(f"Gave {count_of(len(jumps), 'JUMP block')} in the tim files an offset of its own.")
    if timing_package == "tempo2":
        pulsar, timing_notes = time_with_tempo2(par, tim)
    else:
        pulsar, timing_notes = _time_with_cache(par, tim, resources)
    notes += timing_notes
    advice = f"Check the line, and the values in {par.text.path}."
    check_values(pulsar, lambda row: toas[row].location, advice, used=np.ones(len(toas), dtype=bool))
    notes += check_tres(par, pulsar)
    columns, metadata = describe_lines(tim)
    texts = (par.text, *(file.text for file in dict.fromkeys([*tree.roots, *tree.files])))
    metadata |= {
        "inputs": [_input_record(text.path, text.sha256) for text in texts],
        "timing_package": timing_package,
    }
    return _to_pulsar_data(pulsar, notes, columns, metadata)


def _time_with_cache(par: ParFile, tim: TimData, resources: TimingResources) -> tuple[Pulsar, list[str]]:
    # This text is part of the key of every stored entry, so it is spelled out rather than left to `repr`.
    dialect = f"Dialect(name={tim.dialect.name!r}, reason={tim.dialect.reason!r})"
    entry = CacheEntry(par_tim_digest(f"{par.text.sha256} {dialect}", tim.tree), resources)
    if cached := entry.read():
        log.info("Took the timing of these files from the cache.")
        return cached
    log.info("Timing %s with PINT.", count_of(len(tim.toas), "TOA"))
    with utf8_in_place_of_ascii():
        from .timing.with_pint import time_with_pint  # importing PINT takes seconds

        pulsar, notes = time_with_pint(par, tim, resources)
    entry.write(pulsar, notes)
    return pulsar, notes


def _input_record(path: Path, sha256: str) -> dict[str, str]:
    return {"path": str(path.absolute()), "sha256": sha256}


def _to_pulsar_data(pulsar: Pulsar, notes: list[str], columns: Table, metadata: dict[str, Any]) -> PulsarData:
    """Clean up the pulsar, and add the columns and metadata that every kind of input has."""
    pulsar = fill_backend_names(pulsar, notes)
    pulsar = drop_empty_columns(pulsar, notes)
    pulsar, wideband = prepare_wideband(pulsar, notes)
    table: Table = {
        "index": np.arange(pulsar.toas.size),
        "mjd": pulsar.stoas / 86400,
        "freq_mhz": pulsar.freqs,
        "backend": pulsar.backend_flags,
        "residual_us": pulsar.residuals * 1e6,
        "error_us": pulsar.toaerrs * 1e6,
        "telescope": pulsar.telescope,
    }
    description = {
        "kind": "pulsar",
        "name": pulsar.name,
        "wideband": wideband,
        "spin_period": pulsar.spin_period,
        "local_parameters": local_parameters(pulsar),
    }
    return PulsarData(pulsar, table | columns, description | metadata | _report_notes(pulsar.name, notes))


def _report_notes(name: str, notes: list[str]) -> dict[str, list[str]]:
    """Log the notes, and return them as metadata with the most serious first."""
    warnings = [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)]
    cautions = [CAUTION + text for text in warnings] + [note for note in notes if note.startswith(CAUTION)]
    notes = cautions + [note for note in notes if not note.startswith((WARNING, CAUTION))]
    for note in reversed(notes):  # on a terminal the last line is the one that is seen
        level = logging.WARNING if note.startswith(CAUTION) else logging.INFO
        log.log(level, "%s: %s", name, note.removeprefix(CAUTION))
    return {"notes": notes, "warnings": warnings}
