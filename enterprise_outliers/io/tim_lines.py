"""One TOA line of a tim file, in tempo2's free format or the fixed columns of Princeton and Parkes."""

import contextlib
import math
import re
import sys
from dataclasses import dataclass, field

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
    flags: dict[str, str] = field(default_factory=dict)
    flag_text: str = ""
    #: Parkes's phase offset.
    turns: float = 0.0
    #: What on the line was ignored.
    remarks: list[str] = field(default_factory=list)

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
    freq, (day, decimals) = parse_number(fields[1], "the frequency"), _parse_mjd(fields[2])
    error = parse_number(fields[3], "the uncertainty")
    return _with_flags(ToaLine("Tempo2", fields[0], freq, day, decimals, error, fields[4]), fields[5:])


def _parse_princeton(line: str) -> ToaLine:
    if line[1:2] != " " or "." not in line[29:31] or line[53:54].strip():
        raise LineError("not in Princeton's columns")
    day, decimals = _parse_mjd(line[24:44])
    day += _PRINCETON_DAY_ZERO if day < 40000 else 0
    freq, error = parse_number(line[15:24], "the frequency"), parse_number(line[44:53], "the uncertainty")
    toa = ToaLine("Princeton", "_".join(line[2:15].split()), freq, day, decimals, error, line[0])
    if line[68:78].strip(" .0+-"):
        toa.remarks.append("Ignored the DM correction column, as PINT does")
    return _with_flags_after_columns(toa, line)


def _parse_parkes(line: str) -> ToaLine:
    if line[:1] != " " or line[41:42] != "." or len(line[79:81].rstrip()) != 1:
        raise LineError("not in Parkes's columns")
    day, decimals = _parse_mjd(line[34:55])
    freq, error = parse_number(line[25:34], "the frequency"), parse_number(line[63:71], "the uncertainty")
    toa = ToaLine("Parkes", "_".join(line[1:25].split()), freq, day, decimals, error, line[79])
    toa.turns = parse_number(line[55:63], "the phase offset")
    return _with_flags_after_columns(toa, line)


def _parse_mjd(text: str) -> tuple[int, str]:
    match = _MJD.fullmatch(text.strip())
    if not match:
        raise LineError(f"the MJD is {text.strip()[:40]!r}, which is not a date like 55000.123456789012345")
    return int(match[1]), match[2] or "0"


def pair_flags(words: list[str]) -> tuple[list[tuple[str, str | None]], int]:
    """Flags with their values, and how many words they take up. Parkes data have flags with no value."""
    pairs: list[tuple[str, str | None]] = []
    position = 0
    while position + 1 < len(words) and _FLAG.match(words[position]):
        name, value, *following = words[position : position + 3]
        bare = _FLAG.match(value) and following and not _FLAG.match(following[0]) and following[0][0] != "#"
        pairs.append((name, None if bare else value))
        position += 1 if bare else 2
    return pairs, position


def _with_flags_after_columns(toa: ToaLine, line: str) -> ToaLine:
    """Flags may follow whatever remarks an old file keeps past its last column."""
    words = line[FIXED_WIDTH:].split()
    start = next(
        start for start in range(len(words) + 1) if start + pair_flags(words[start:])[1] == len(words)
    )
    return _with_flags(toa, words[start:])


def _with_flags(toa: ToaLine, words: list[str]) -> ToaLine:
    pairs, end = pair_flags(words)
    if end == len(words) - 1 and _FLAG.match(words[end]):
        pairs.append((words[end], None))
    elif end < len(words) and words[end][0] != "#":
        raise LineError(
            f"found {words[end][:40]!r} where a flag should be; flags are pairs like '-fe L-wide'"
        )
    for word, value in pairs:
        name = word.lstrip("-").lower()
        if value is None:
            if name in _NUMERIC_FLAGS or name == "cut":
                raise LineError(f"flag {word} has no value")
            toa.remarks.append(f"Ignored -{name} where it has no value")
            continue
        if name in _NUMERIC_FLAGS:
            number = parse_number(value, f"flag {word}")
            value = repr(number) if "d" in value.lower() else value
        if toa.flags.get(name, value) != value:
            toa.remarks.append(f"Took the last of several values of -{name}")
        toa.flags[sys.intern(name)] = sys.intern(value)  # most repeat on every line
    toa.flag_text = " ".join([f"{word} {value}" for word, value in pairs if value is not None])
    return toa
