"""Translate a par file in tempo2's dialect into the lines that make PINT compute the same model."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace

from ....._text import some_of
from ....notes import CAUTION, WARNING
from ...par.both_programs import said_once
from ...par.lines import LinesByName, ParFile, ParLine, without_noise
from ...par.selectors import JUMPS
from ...par.short_forms import as_decimal, expand_short_forms, with_value
from .. import tempo2_keywords as keywords
from ..pint import par_lines as pint_par_lines
from .binary import translate_binary

_ALIASES = {
    "PSRJ": "PSR", "PSRB": "PSR", "RA": "RAJ", "DEC": "DECJ", "LAMBDA": "ELONG", "BETA": "ELAT",
    "PMLAMBDA": "PMELONG", "PMBETA": "PMELAT", "SOLARN0": "NE_SW", "NE1AU": "NE_SW", "CLOCK": "CLK",
    "E": "ECC", "XDOT": "A1DOT", "A2DOT": "X2DOT", "ECCDOT": "EDOT", "NHARM": "NHARMS",
    "DTHETA": "DTH", "CHROM_INDEX": "TNCHROMIDX", "PB_1": "PB", "A1_1": "A1", "T0_1": "T0", "OM_1": "OM",
    "ECC_1": "ECC",
}  # fmt: skip
_DEFAULTS = {
    "UNITS": "TCB", "NE_SW": "4", "CLK": "TT(TAI)", "EPHEM": "DE405", "PLANET_SHAPIRO": "Y",
    "CORRECT_TROPOSPHERE": "Y", "DILATEFREQ": "Y",
}  # fmt: skip
#: With EPHVER 2 or TEMPO1, tempo2 imitates tempo, whatever else the file says.
_TEMPO_SETTINGS = {
    "UNITS": "TDB", "NE_SW": "9.961", "PLANET_SHAPIRO": "N", "CORRECT_TROPOSPHERE": "N", "DILATEFREQ": "N",
    "T2CMETHOD": "TEMPO",
}  # fmt: skip
_REPEATABLE = re.compile(rf"{JUMPS.pattern}|TOFFSET|PHASE|DMOFF|_DM|_NE_SW|TNSHAPELETEVENT")
_NOT_VALUE_AND_FLAG = re.compile(r"PSR|BINARY|CLK|EPHEM|ECL|DMMODEL|FJUMP|(WAVE|IFUNC)\d+|SIFUNC")
_GLITCH = re.compile(r"GL(?P<part>EP|PH|F[012]|F0D[23]?|TD[23]?)_(?P<index>\d+)")
_GLITCH_STEPS = ("EP", "PH", "F0", "F1", "F2")
_BLANK = ParLine(0, "", ())


@dataclass(frozen=True)
class TranslatedPar:
    for_pint: list[ParLine]
    #: The lines that we apply ourselves, of the kinds that occur once.
    emulated: LinesByName
    #: The lines that may occur many times, such as JUMP, in their order.
    repeated: list[ParLine]
    #: F0 in the par file's units, before any conversion from TCB.
    spin_frequency: float
    #: DILATEFREQ: whether radio frequencies are converted to the barycentre's time scale.
    dilated: bool
    tcb: bool
    troposphere: bool


def translate(par: ParFile, notes: list[str]) -> TranslatedPar:
    lines = without_noise(said_once(par), notes)
    lines = [replace(line, name=_ALIASES.get(line.name, line.name)) for line in lines]
    lines = _supported_lines(lines, notes)
    repeated = expand_short_forms([line for line in lines if _REPEATABLE.fullmatch(line.name)], notes)
    by_name = _last_line_of_each([line for line in lines if not _REPEATABLE.fullmatch(line.name)], notes)
    _apply_settings(par, by_name, notes)
    dilated = _is_yes(by_name.pop("DILATEFREQ"))
    troposphere = _is_yes(by_name.pop("CORRECT_TROPOSPHERE"))
    by_name = translate_binary(par, by_name, notes)
    by_name = {line.name: line for line in expand_short_forms(list(by_name.values()), notes)}
    _as_taylor_series(par, by_name)
    _add_braking(par, by_name)
    emulated = {name: by_name.pop(name) for name in list(by_name) if keywords.EMULATED.fullmatch(name)}
    for_pint = [line for line in by_name.values() if not _GLITCH.fullmatch(line.name)]
    for_pint += [*_glitch_lines(par, by_name), *(line for line in repeated if line.name == "DMJUMP")]
    tcb = by_name["UNITS"].fields == ("TCB",)
    return TranslatedPar(
        for_pint, emulated, repeated, float(as_decimal(by_name["F0"])), dilated, tcb, troposphere
    )


def _supported_lines(lines: list[ParLine], notes: list[str]) -> list[ParLine]:
    kept, unsupported = [], defaultdict(list)
    for line in lines:
        if line.name == "JUMP" and " ".join(line.fields[:1]).upper() == "SCALED":
            unsupported["a jump that grows with a flag's value"].append("JUMP SCALED")
        elif line.name == "SWM" and line.fields[:1] != ("0",):
            unsupported["the solar wind from the Sun's magnetic field, microseconds near the Sun"].append(
                "SWM"
            )
        elif keywords.UNKNOWN_TO_TEMPO2.fullmatch(line.name):
            notes.append(
                f"{WARNING}Ignored {line.name}, which tempo2 does not know. If the file is meant for PINT, "
                "give --dialect pint."
            )
        elif effect := keywords.unsupported_effect(line.name):
            unsupported[effect].append(line.name)
        elif line.name == "EPHVER" or not (
            keywords.NO_EFFECT.fullmatch(line.name) or pint_par_lines.NO_EFFECT.fullmatch(line.name)
        ):
            kept.append(pint_par_lines.in_upper_case(line))
    for effect, names in unsupported.items():
        notes.append(
            f"{WARNING}Did not apply {some_of(names)} ({effect}), so TOAs that depend on it may look like "
            "outliers or add to the noise. --timing-package tempo2 applies it."
        )
    return kept


def _last_line_of_each(lines: list[ParLine], notes: list[str]) -> LinesByName:
    """In tempo2 a later line replaces an earlier one."""
    by_name: LinesByName = {}
    for line in lines:
        earlier = by_name.get(line.name)
        if earlier and _differ(earlier, line) and line.name != "PSR":
            notes.append(f"{CAUTION}Took the last line, {line}, and ignored {earlier}.")
        flagged = line.fields[1:] or line.name.startswith("DMX_")  # PINT would fit a DMX with no flag
        if flagged and not _NOT_VALUE_AND_FLAG.fullmatch(line.name):
            line = replace(line, fields=(line.fields[0], str(int(line.fitted)), *line.fields[2:3]))
        by_name[line.name] = line
    return by_name


def _differ(first: ParLine, second: ParLine) -> bool:
    try:
        return float(first.fields[0]) != float(second.fields[0])
    except (ValueError, IndexError):
        return first.fields[:1] != second.fields[:1]


def _apply_settings(par: ParFile, by_name: LinesByName, notes: list[str]) -> None:
    """Fill in tempo2's defaults, and express its settings as PINT's."""

    def set_to(name: str, value: str) -> None:
        by_name[name] = ParLine(by_name[name].number if name in by_name else 0, name, (value,))

    version = by_name.pop("EPHVER", ParLine(0, "EPHVER", ("5",))).fields[:1]
    emulates_tempo = " ".join(version).upper() in ("2", "TEMPO1")
    # Unlike EPHVER, a TEMPO1 line is overridden by the lines that follow it.
    tempo1 = by_name.pop("TEMPO1", None)
    for name, value in _TEMPO_SETTINGS.items():
        if emulates_tempo or (
            tempo1 and name != "NE_SW" and by_name.get(name, tempo1).number <= tempo1.number
        ):
            set_to(name, value)
    defaults = {name: value for name, value in _DEFAULTS.items() if not by_name.get(name, _BLANK).fields}
    for name, value in defaults.items():
        set_to(name, value)
    if assumed := [
        f"{name} {value}" for name, value in defaults.items() if name in ("UNITS", "NE_SW", "EPHEM")
    ]:
        notes.append(f"Took tempo2's defaults for what the par file leaves out: {', '.join(assumed)}.")
    by_name["UNITS"] = pint_par_lines.units_line(par, by_name["UNITS"].fields[0], notes)
    set_to("PLANET_SHAPIRO", "Y" if _is_yes(by_name["PLANET_SHAPIRO"]) else "N")
    for name in ("POSEPOCH", "DMEPOCH", *(["WAVEEPOCH"] if "WAVE_OM" in by_name else [])):
        by_name.setdefault(name, replace(by_name["PEPOCH"], name=name))
    if by_name.pop("IPM", _BLANK).fields[:1] == ("0",):
        set_to("NE_SW", "0")
    if "ELONG" in by_name and "ELAT" in by_name:
        by_name.setdefault("ECL", ParLine(0, "ECL", ("IERS1992" if emulates_tempo else "IERS2003",)))
        if by_name["ELONG"].fitted or by_name["ELAT"].fitted:  # tempo2 fits both or neither
            for name in ("ELONG", "ELAT"):
                by_name[name] = replace(by_name[name], fields=(by_name[name].fields[0], "1"))
    if not re.fullmatch(r"TT\((TAI|BIPM\d+)\)|UNCORR", clock := by_name["CLK"].fields[0]):
        notes.append(f"Took TT(TAI) for the time scale {clock}, as tempo2 does or nearly so.")
        set_to("CLK", "TT(TAI)")
    by_name.pop("TIMEEPH", None)  # the two time ephemerides differ by nanoseconds
    if by_name.pop("T2CMETHOD", _BLANK).fields[:1] == ("TEMPO",):
        notes.append("Took the modern precession and nutation. tempo's (T2CMETHOD) differ by up to 0.1 us.")
        set_to("CORRECT_TROPOSPHERE", "N")  # tempo2 then does not compute the zenith


def _is_yes(line: ParLine) -> bool:
    return line.fields[0][0] in "1yY"


def _as_taylor_series(par: ParFile, by_name: LinesByName) -> None:
    """With DM_SERIES POLY, convert the coefficients of a plain polynomial to PINT's Taylor series."""
    if " ".join(by_name.pop("DM_SERIES", _BLANK).fields).upper().startswith("P"):
        for name, line in list(by_name.items()):
            if match := re.fullmatch(r"[DC]M(\d)", name):
                by_name[name] = with_value(line, name, par.as_float(line) * math.factorial(int(match[1])))


def _add_braking(par: ParFile, by_name: LinesByName) -> None:
    """A braking index gives the second and third derivatives of the spin frequency."""
    line = by_name.pop("BRAKE", None)
    if line is None or "F1" not in by_name:
        return
    index, f0, f1 = (par.as_float(line) for line in (line, by_name["F0"], by_name["F1"]))
    for name, value in (("F2", index * f1**2 / f0), ("F3", index * (2 * index - 1) * f1**3 / f0**2)):
        given = by_name.get(name, ParLine(line.number, name, ("0",)))
        fitted = given.fitted or (line.fitted and name == "F2")
        by_name[name] = ParLine(given.number, name, (repr(par.as_float(given) + value), str(int(fitted))))


def _glitch_lines(par: ParFile, by_name: LinesByName) -> list[ParLine]:
    """Give tempo2's second and third exponential recoveries to extra glitches at the same epoch."""
    glitches: dict[int, LinesByName] = defaultdict(dict)
    for name, line in by_name.items():
        if match := _GLITCH.fullmatch(name):
            glitches[int(match["index"])][match["part"]] = line
    lines, last_index = [], max(glitches, default=0)
    for index, parts in sorted(glitches.items()):
        if "EP" not in parts:
            continue
        lines += [replace(parts[part], name=f"GL{part}_{index}") for part in parts if part in _GLITCH_STEPS]
        for order in ("", "2", "3"):
            size, decay = parts.get(f"F0D{order}"), parts.get(f"TD{order}")
            if size and decay and par.as_float(decay):
                if order:
                    last_index += 1
                    lines.append(ParLine(parts["EP"].number, f"GLEP_{last_index}", parts["EP"].fields[:1]))
                label = last_index if order else index
                lines += [replace(size, name=f"GLF0D_{label}"), replace(decay, name=f"GLTD_{label}")]
    return lines
