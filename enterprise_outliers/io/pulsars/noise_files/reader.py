"""Read noise parameters from a JSON noise dictionary, or from a noise file of the NANOGrav 9-year release."""

import glob
import json
import logging
import os
import re
import reprlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...._types import PathLike
from ....errors import InputError
from ..par.lines import read_par
from .equad import ambiguous_equads, convention_from_par, with_equad_convention

log = logging.getLogger(__name__)

_MAX_BYTES = 50_000_000
_NINE_YEAR_WHITE = {"efac": "efac", "equad": "log10_equad", "jitter_q": "log10_ecorr"}
_NINE_YEAR_RED = {"RN-Amplitude": "red_noise_log10_A", "RN-spectral-index": "red_noise_gamma"}
CONVENTIONS = {"t2": "tempo2's (t2)", "tn": "TempoNest's (tn)"}


def read_noise_file(path: str | os.PathLike[str], pulsar_name: str) -> dict[str, Any]:
    """Return the file's values under enterprise's names. Each is a finite number or a list of them.

    The EQUADs of a 9-year file are returned in TempoNest's convention. They are converted if a par file in
    the same folder shows that they were written in tempo2's.
    """
    path = Path(path)
    values, nine_year = read_values(path, pulsar_name)
    if not nine_year:
        return values
    written, par_used = find_convention(path, values, pulsar_name, None)
    if written == "t2":
        log.info("%s", _convention_note(path, par_used, written, "tn"))
    return with_equad_convention(values, pulsar_name, written=written or "tn", wanted="tn")


def read_white_noise(
    path: PathLike, pulsar_name: str, *, par: PathLike | None, equad: str, equad_given: bool
) -> tuple[dict[str, Any], str]:
    """Return the values with EQUADs in the convention `equad`, and a note if the file's was inferred.

    It is inferred from `par`, or else from a par file in the same folder. Failing that, it is taken to be
    `equad`, but only if the user chose that (`equad_given`).
    """
    path = Path(path)
    values = read_values(path, pulsar_name)[0]
    if not ambiguous_equads(values, pulsar_name):
        return values, ""
    written, par_used = find_convention(path, values, pulsar_name, par)
    if written:
        note = _convention_note(path, par_used, written, equad)
    elif equad_given:
        note = f"Took the EQUADs of {path} as {CONVENTIONS[equad]}, by --equad. No par file confirms that."
    else:
        raise InputError(
            f"{path} does not say which convention its EQUADs follow, and no par file's EFAC and EQUAD lines "
            "tell. Add --equad tn if the variance is EFAC^2 sigma^2 + EQUAD^2, as in the NANOGrav 9-year "
            "files other than B1937+21's, or --equad t2 if it is EFAC^2 (sigma^2 + EQUAD^2)."
        )
    return with_equad_convention(values, pulsar_name, written=written or equad, wanted=equad), note


def find_convention(
    path: Path, values: dict[str, Any], pulsar_name: str, par: PathLike | None
) -> tuple[str | None, Path | None]:
    """Return the convention of the file's ambiguous EQUADs, and the first par file that shows it."""
    nearby = sorted(path.parent.glob(glob.escape(pulsar_name.replace("/", "_")) + "*.par"))
    for candidate in [Path(par), *nearby] if par else nearby:
        try:
            found = convention_from_par(values, pulsar_name, read_par(candidate))
        except InputError as error:
            log.info("Did not use %s to tell the EQUAD convention: %s", candidate.name, error)
            continue
        if found:
            return found, candidate
    return None, None


def _convention_note(path: Path, par: Path | None, written: str, wanted: str) -> str:
    converted = f" Converted them to {CONVENTIONS[wanted]}." if written != wanted else ""
    return f"The EQUADs of {path} are {CONVENTIONS[written]}, as the noise lines of {par} show.{converted}"


def read_values(path: Path, pulsar_name: str, *, allow_null: bool = False) -> tuple[dict[str, Any], bool]:
    """Return the values, and whether the file has EQUADs in the format of the 9-year release."""
    try:
        text = read_noise_text(path)
        is_json = text.lstrip().startswith(("{", "[")) or (path.suffix.lower() == ".json" and "{" in text)
        values = _from_json(path, text) if is_json else _from_lines(path, text, pulsar_name)
    except MemoryError:
        raise InputError(
            f"{path}: there is not enough memory to read it. Is it the right file? If so, keep only this "
            "pulsar's values, or allow more memory."
        ) from None
    if not values:
        raise InputError(f"{path}: the noise file is empty.")
    check_numbers({name: x for name, x in values.items() if not (allow_null and x is None)}, path)
    return values, not is_json and "equad-" in text


def is_par_file(path: Path) -> bool:
    return re.search(r"(?im)^[ \t]*(F0|PSR[JB]?)[ \t]+\S", read_noise_text(path)) is not None


def check_numbers(values: Mapping[str, Any], path: Path | str) -> None:
    for name, value in values.items():
        numbers = value if isinstance(value, list) else [value]
        if not all(type(number) in (int, float) and abs(number) <= sys.float_info.max for number in numbers):
            quotes = ", without quotation marks" if isinstance(value, str) else ""
            raise InputError(
                f"{path}: {name[:200]} is {reprlib.repr(value)}; noise values must be finite numbers{quotes}."
            )


def read_noise_text(path: Path) -> str:
    try:
        with path.open("rb") as stream:  # in pieces, since a device or a pipe has no size to check first
            raw = bytearray()
            while len(raw) <= _MAX_BYTES and (piece := stream.read(2**20)):
                raw += piece
    except OSError as error:
        raise InputError(f"{path}: cannot read the noise file ({error.strerror}). Check its name.") from error
    if len(raw) > _MAX_BYTES:
        raise InputError(
            f"{path}: too large to be a noise file (the limit is {_MAX_BYTES / 1e6:.0f} MB). "
            "Is it the right file?"
        )
    return raw.decode(json.detect_encoding(raw), errors="replace")


def _from_json(path: Path, text: str) -> dict[str, Any]:
    def without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, value in pairs:
            _add_once(values, name.strip(), value, str(path))
        return values

    try:
        values = json.loads(text, object_pairs_hook=without_conflicts)
    except json.JSONDecodeError as error:
        advice = "Mend that line." if "}" in text[error.pos :] else "Is it cut short?"
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}). {advice}") from None
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        cause = "is nested too deeply" if isinstance(error, RecursionError) else "has a number far too long"
        raise InputError(
            f"{path}: its JSON {cause}. A noise file is one object of names and numbers."
        ) from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: a noise file is one JSON object of names and values.")
    return values


def _from_lines(path: Path, text: str, pulsar_name: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for number, line in enumerate(text.splitlines(), start=1):
        if not (words := line.partition("#")[0].split()):
            continue
        try:
            name, value = words[0], float(*words[1:] or [""])
        except (TypeError, ValueError):
            raise InputError(
                f"{path}, line {number}: expected a name and a number, not {line[:60]!r}."
            ) from None
        kind, _, backend = name.partition("-")
        if name in _NINE_YEAR_RED:
            name = f"{pulsar_name}_{_NINE_YEAR_RED[name]}"
        elif kind in _NINE_YEAR_WHITE:
            name = f"{pulsar_name}_{backend}_{_NINE_YEAR_WHITE[kind]}"
        _add_once(values, name, value, f"{path}, line {number}")
    return values


def _add_once(values: dict[str, Any], name: str, value: Any, place: str) -> None:
    if name in values and values[name] != value:
        first, second = reprlib.repr(values[name]), reprlib.repr(value)
        raise InputError(f"{place}: {name} is given twice, as {first} and {second}. Keep one.")
    values[name] = value
