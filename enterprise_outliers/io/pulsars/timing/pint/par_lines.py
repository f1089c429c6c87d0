"""Prepare the lines of a par file in PINT's dialect for PINT."""

import re

from ....._text import some_of
from .....errors import InputError
from ....notes import CAUTION
from ...dialect import UNKNOWN, Dialect
from ...par.lines import PULSAR_NAME, SOLAR_WIND, ParFile, ParLine, without_noise
from ...par.short_forms import expand_short_forms

#: These record the last fit or set the zero of phase, which the fitted offset absorbs.
NO_EFFECT = re.compile(
    r"NTOA|NITS|TRES|DMRES|CHI2R?|MODE|INFO|EPHVER|START|FINISH|TZR[A-Z]+|PHOFF|DMX(EP|F1|F2)_\d+"
)
_SYNONYMS = (PULSAR_NAME, SOLAR_WIND, ("CLK", "CLOCK"))


def timing_lines(par: ParFile, notes: list[str], dialect: Dialect = UNKNOWN) -> list[ParLine]:
    """Return the lines to give to PINT, and note those that were dropped or added."""
    lines = without_noise(par, notes)
    dropped: set[int] = set()
    for synonyms in _SYNONYMS:  # PINT refuses a second line
        same = [line for line in par.lines if line.name in synonyms]
        dropped |= {line.number for line in same[:-1]}
        if len({line.fields[:1] for line in same}) > 1:
            notes.append(
                f"{CAUTION}Took the last line, {same[-1]}, and ignored {some_of(map(str, same[:-1]))}."
            )
    kept = {
        str(line): in_upper_case(line)
        for line in lines
        if line.number not in dropped and line.name != "UNITS" and not NO_EFFECT.fullmatch(line.name)
    }
    from_tempo2 = par.value("EPHVER") == "5"
    units = par.value("UNITS") or ("TCB" if from_tempo2 else "TDB")
    if par.value("UNITS") is None:
        reason = "tempo2 wrote it (EPHVER 5)" if from_tempo2 else "PINT does; --dialect tempo2 takes TCB"
        notes.append(f"{CAUTION}The par file has no UNITS line: took {units}, as {reason}.")
    added = [units_line(par, units, notes)]
    if par.value(*SOLAR_WIND) is None:
        if from_tempo2:  # PINT's default is no wind, which would make outliers of the TOAs near the Sun
            added.append(ParLine(0, "NE_SW", ("4",)))
            notes.append(
                "Took tempo2's default solar wind, NE_SW 4, as tempo2 wrote the par file (EPHVER 5)."
            )
        elif not dialect.is_known:
            notes.append(
                f"{CAUTION}The par file has no NE_SW line: took no solar wind, as PINT does. --dialect "
                "tempo2 takes 4 per cm^3, which moves TOAs near the Sun by microseconds."
            )
    return expand_short_forms([*kept.values(), *added], notes)


def in_upper_case(line: ParLine) -> ParLine:
    if line.name not in ("BINARY", "CLK", "CLOCK", "ECL", "EPHEM", "TIMEEPH", "T2CMETHOD"):
        return line
    fields = tuple("ELL1k" if word.upper() == "ELL1K" else word.upper() for word in line.fields)
    return line if "PIECEWISE" in str(fields) else ParLine(line.number, line.name, fields)


def units_line(par: ParFile, units: str, notes: list[str]) -> ParLine:
    if units.upper() not in ("TDB", "TCB", "SI"):
        raise InputError(f"{par.text.path}: UNITS is {units.upper()}. It must be TDB or TCB.")
    if units.upper() == "TDB":
        return ParLine(0, "UNITS", ("TDB",))
    notes.append(
        "Converted the par file from TCB to TDB. The timing-model fit absorbs what that leaves over."
    )
    return ParLine(0, "UNITS", ("TCB",))
