"""One TOA line of a tim file, in tempo2's free format or the fixed columns of Princeton and Parkes."""

import contextlib
import math
import re
from dataclasses import dataclass

MAX_LINE_LENGTH = 4000
#: Fixed-column formats end here. Timing programs ignore what follows, so flags can go there.
FIXED_WIDTH = 80

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_MJD = re.compile(r"\+?(\d{1,7})(?:\.(\d*))?", re.ASCII)
_FLAG = re.compile(r"-+[A-Za-z_]")
_NUMERIC_FLAGS = frozenset({"to", "addsat", "padd", "phase", "pn", "pp_dm", "pp_dme"})
_PRINCETON_DAY_ZERO = 39126


class LineError(ValueError):
    """What is wrong with a line. The caller knows which line it is."""


@dataclass(slots=True)
class ToaLine:
    format: str
    name: str
    freq_mhz: float
    day: int
    #: The digits after the point, more than a float of the whole date would hold.
    decimals: str
    error_us: float
    site: str
    #: Names in lower case and without their dash, as PINT has them.
    flags: dict[str, str]
    flag_text: str
    #: Flags given twice with different values, of which the last counts.
    repeated: list[str]
    turns: float = 0.0
    dm_correction: float = 0.0

    @property
    def mjd(self) -> float:
        return self.day + self.fraction

    @property
    def fraction(self) -> float:
        return float(f"0.{self.decimals}")


def parse_number(text: str, what: str) -> float:
    """A finite number, which may have Fortran's D for an exponent."""
    text = text.strip()
    if _NUMBER.fullmatch(text) and math.isfinite(value := float(text.lower().replace("d", "e"))):
        return value
    raise LineError(f"{what} is {text[:40]!r}, which is not a finite number")


def parse_toa(line: str, *, free_format: bool) -> ToaLine:
    """Read a line of any format. ``free_format`` (the file said FORMAT 1) settles one that fits two."""
    if len(line) > MAX_LINE_LENGTH:
        raise LineError(f"the line has {len(line):,} characters, over the limit of {MAX_LINE_LENGTH:,}")
    if not free_format and (toa := parse_fixed(line)):
        return toa
    try:
        return _parse_free(line)
    except LineError:
        if free_format and (toa := parse_fixed(line)):
            return toa
        raise


def parse_fixed(line: str) -> ToaLine | None:
    for parse, text in ((_parse_parkes, line), (_parse_princeton, line.lstrip())):
        with contextlib.suppress(LineError):
            return parse(text)
    return None


def _parse_free(line: str) -> ToaLine:
    fields = line.split()
    if len(fields) < 5:
        raise LineError(
            f"{line.strip()[:60]!r} is no command, no Princeton or Parkes line, and lacks some of a "
            "TOA's five fields (name, frequency, MJD, uncertainty, site)"
        )
    name, freq, mjd, error, site = fields[:5]
    return ToaLine(
        "Tempo2",
        name,
        parse_number(freq, "the frequency"),
        *_parse_mjd(mjd),
        parse_number(error, "the uncertainty"),
        site,
        *_parse_flags(fields[5:]),
    )


def _parse_princeton(line: str) -> ToaLine:
    if line[1:2] != " " or "." not in line[29:31] or line[53:54].strip():
        raise LineError("not in Princeton's columns")
    day, decimals = _parse_mjd(line[24:44])
    correction = line[68:78].strip()
    return ToaLine(
        "Princeton",
        "_".join(line[2:15].split()),
        parse_number(line[15:24], "the frequency"),
        day + _PRINCETON_DAY_ZERO if day < 40000 else day,
        decimals,
        parse_number(line[44:53], "the uncertainty"),
        line[0],
        *_flags_after_columns(line),
        dm_correction=parse_number(correction, "the DM correction") if _NUMBER.fullmatch(correction) else 0.0,
    )


def _parse_parkes(line: str) -> ToaLine:
    if (
        line[:1] != " "
        or line[41:42] != "."
        or len(line[78:81].split()) != 1
        or len(line[79:81].rstrip()) != 1
    ):
        raise LineError("not in Parkes's columns")
    return ToaLine(
        "Parkes",
        "_".join(line[1:25].split()),
        parse_number(line[25:34], "the frequency"),
        *_parse_mjd(line[34:55]),
        parse_number(line[63:71], "the uncertainty"),
        line[79],
        *_flags_after_columns(line),
        turns=parse_number(line[55:63], "the phase offset"),
    )


def _parse_mjd(text: str) -> tuple[int, str]:
    match = _MJD.fullmatch(text.strip())
    if not match:
        raise LineError(f"the MJD is {text.strip()[:40]!r}, which is not a date like 55000.123456789012345")
    return int(match[1]), match[2] or "0"


def _flags_after_columns(line: str) -> tuple[dict[str, str], str, list[str]]:
    """Flags may follow whatever remarks an old file keeps past its last column."""
    fields = line[FIXED_WIDTH:].split()
    for start in range(len(fields)):
        with contextlib.suppress(LineError):
            return _parse_flags(fields[start:])
    return {}, "", []


def _parse_flags(fields: list[str]) -> tuple[dict[str, str], str, list[str]]:
    flags: dict[str, str] = {}
    repeated = []
    for position in range(0, len(fields), 2):
        word = fields[position]
        if word[0] == "#":
            fields = fields[:position]
            break
        if not _FLAG.match(word):
            raise LineError(f"found {word[:40]!r} where a flag should be; flags are pairs like '-fe L-wide'")
        if position + 1 == len(fields):
            raise LineError(f"flag {word[:40]} has no value")
        name, value = word.lstrip("-").lower(), fields[position + 1]
        if name in _NUMERIC_FLAGS:
            number = parse_number(value, f"flag {word}")
            value = repr(number) if "d" in value.lower() else value
        if flags.get(name, value) != value:
            repeated.append(name)
        flags[name] = value
    return flags, " ".join(fields), repeated
