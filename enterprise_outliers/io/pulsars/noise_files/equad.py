"""The two conventions for EQUAD, and how a par file tells which one a noise file follows.

    t2:  N = EFAC^2 (sigma^2 + EQUAD^2)     tempo2's T2EQUAD and PINT's EQUAD, in microseconds
    tn:  N = EFAC^2 sigma^2 + EQUAD^2       TempoNest's and tempo2's TNEQ, as log10 of seconds

PINT treats a TNEQ line as t2, but such lines are written for tempo2, so here they are tn.
"""

import math
from collections.abc import Mapping
from typing import Any

from ..par.lines import ParFile
from ..tim.lines import LineError, parse_number
from .units import convert_equad

_AMBIGUOUS_SUFFIX = "_log10_equad"

# The conventions differ by a factor of EFAC, so they cannot be told apart if that is close to 1.
_MIN_LN_EFAC = 0.05
# A par file holds a rounded copy of the values, or another estimate from the same fit.
_MAX_LN_MISMATCH = 0.05


def ambiguous_equads(values: Mapping[str, Any], pulsar_name: str) -> list[str]:
    """Return `PULSAR_BACKEND` for each of this pulsar's EQUADs whose name does not give its convention."""
    stems = [
        name.removesuffix(_AMBIGUOUS_SUFFIX)
        for name, value in values.items()
        if name.startswith(f"{pulsar_name}_")
        and name.endswith(_AMBIGUOUS_SUFFIX)
        and not isinstance(value, list)
    ]
    return [s for s in stems if f"{s}_log10_t2equad" not in values and f"{s}_log10_tnequad" not in values]


def convention_from_par(values: Mapping[str, Any], pulsar_name: str, par: ParFile) -> str | None:
    """Return the convention in which the ambiguous EQUADs match the par file's, or None if that is unclear.

    An EQUAD that the data do not constrain can match by chance. So at least two backends must agree, if there
    are two, and none may disagree.
    """
    par_noise, votes, compared = _par_noise(par), [], 0
    for stem in ambiguous_equads(values, pulsar_name):
        backend, efac = stem.removeprefix(f"{pulsar_name}_"), _efac(values, stem)
        if backend not in par_noise or efac is None:
            continue
        compared += 1
        ln_efac, ln_equad = math.log(efac), math.log(10) * values[stem + _AMBIGUOUS_SUFFIX]
        par_ln_efac, par_ln_equad = par_noise[backend]
        tolerance = min(abs(ln_efac) / 3, _MAX_LN_MISMATCH)
        if abs(ln_efac) >= _MIN_LN_EFAC and abs(ln_efac - par_ln_efac) <= _MAX_LN_MISMATCH:
            candidates = {"tn": ln_equad, "t2": ln_equad + ln_efac}
            votes += [
                name for name, candidate in candidates.items() if abs(candidate - par_ln_equad) <= tolerance
            ]
    return votes[0] if len(set(votes)) == 1 and len(votes) >= min(2, compared) else None


def with_equad_convention(
    values: Mapping[str, Any], pulsar_name: str, *, written: str, wanted: str
) -> dict[str, Any]:
    """Convert the ambiguous EQUADs from the convention `written` to `wanted`, and name them accordingly."""
    result = dict(values)
    for stem in ambiguous_equads(values, pulsar_name):
        value, efac = result.pop(stem + _AMBIGUOUS_SUFFIX), _efac(values, stem) or 1.0
        result[f"{stem}_log10_{wanted}equad"] = convert_equad(value, efac, written=written, wanted=wanted)
    return result


def _efac(values: Mapping[str, Any], stem: str) -> float | None:
    efac = values.get(f"{stem}_efac")
    return efac if isinstance(efac, int | float) and efac > 0 else None


def _par_noise(par: ParFile) -> dict[str, tuple[float, float]]:
    """Return ln EFAC and ln EQUAD for each backend that has an EQUAD, in seconds and the tn convention."""
    efacs, t2, tn = {}, {}, {}
    for line in par.lines:
        if len(line.fields) < 3 or not line.fields[0].startswith("-"):
            continue
        try:
            backend, value = line.fields[1], parse_number(line.fields[2], line.name)
        except LineError:  # the timing ignores noise lines, so a bad one is not an error
            continue
        if line.name in ("EFAC", "T2EFAC", "TNEF") and value > 0:
            efacs[backend] = math.log(value)
        elif line.name in ("EQUAD", "T2EQUAD") and value > 0:
            t2[backend] = math.log(1e-6) + math.log(value)
        elif line.name == "TNEQ":
            tn[backend] = math.log(10) * value
    ln_equads = tn | {backend: ln_equad + efacs.get(backend, 0.0) for backend, ln_equad in t2.items()}
    return {backend: (efacs.get(backend, 0.0), ln_equad) for backend, ln_equad in ln_equads.items()}
