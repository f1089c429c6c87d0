"""Reading noise values: a JSON noise dictionary, or a noise file of the NANOGrav 9-year release."""

import json
import math
import os
from pathlib import Path
from typing import Any

from ..errors import InputError

_MAX_BYTES = 50_000_000
_NINE_YEAR_WHITE = {"efac": "efac", "equad": "log10_tnequad", "jitter_q": "log10_ecorr"}
_NINE_YEAR_RED = {"RN-Amplitude": "red_noise_log10_A", "RN-spectral-index": "red_noise_gamma"}


def read_noise_file(path: str | os.PathLike[str], pulsar_name: str) -> dict[str, Any]:
    """The values in the file under enterprise's names: each a finite number, or a list of them."""
    path = Path(path)
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path}: too large to be a noise file (the limit is {_MAX_BYTES:,} bytes).")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the noise file ({error.strerror}).") from error
    text = raw.decode(json.detect_encoding(raw), errors="replace").strip()
    values = _from_json(path, text) if text.startswith(("{", "[")) else _from_lines(path, text, pulsar_name)
    if not values:
        raise InputError(f"{path}: the noise file is empty.")
    for name, value in values.items():
        numbers = value if isinstance(value, list) else [value]
        if not all(type(number) in (int, float) and math.isfinite(number) for number in numbers):
            raise InputError(f"{path}: {name} is {value!r}; noise values must be finite numbers.")
    return values


def _from_json(path: Path, text: str) -> dict[str, Any]:
    def without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, value in pairs:
            _add(values, name.strip(), value, str(path))
        return values

    try:
        values = json.loads(text, object_pairs_hook=without_conflicts)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Is it cut short?"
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
        _add(values, name, value, f"{path}, line {number}")
    return values


def _add(values: dict[str, Any], name: str, value: Any, place: str) -> None:
    if name in values and values[name] != value:
        raise InputError(f"{place}: {name} is given twice, as {values[name]} and {value}. Keep one.")
    values[name] = value
