"""A par file, checked and pared down to the timing model."""

import re
from dataclasses import dataclass
from pathlib import Path

from .._text import count_of, some_of
from ..errors import InputError
from .tim_lines import LineError, parse_number
from .timing_text import CAUTION, TextFile, read_text, readable

MAX_BYTES = 2_000_000

_NOISE = re.compile(r"(T2|DM)?E(FAC|QUAD)\d*|ECORR\d*|RNAMP|RNIDX|TN[A-Z_]+\d*")
# Statistics of the last fit, and the zero of phase, which the fitted offset makes moot.
_NO_EFFECT = re.compile(
    r"NTOA|NITS|TRES|DMRES|CHI2R?|MODE|INFO|EPHVER|START|FINISH|TZR[A-Z]+|PHOFF|DMX(EP|F1|F2)_\d+"
)
_NUMERIC = re.compile(
    r"F\d+|DM\d*|DMX(R1|R2)?_\d+|(P|POS|DM)EPOCH|PX|PM(RA|DEC|ELONG|ELAT|LAMBDA|BETA)|ELONG|ELAT|LAMBDA|BETA"
    r"|PB|A1|ECC|E|OM|T0|TASC|EPS[12]|M2|FD\d+"
)
_SYNONYMS = (("PSR", "PSRJ", "PSRB"), ("NE_SW", "SOLARN0", "NE1AU"), ("CLK", "CLOCK"))
_REQUIRED = {
    "the pulsar's name": ("PSR", "PSRJ", "PSRB"),
    "the spin frequency": ("F0",),
    "the epoch of the spin frequency": ("PEPOCH",),
    "the position": ("RAJ", "RA", "ELONG", "LAMBDA"),
}


@dataclass(frozen=True)
class ParLine:
    number: int
    name: str
    fields: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join((self.name, *self.fields))


@dataclass(frozen=True)
class ParFile:
    text: TextFile
    lines: list[ParLine]

    def value(self, *names: str) -> str | None:
        """The value of the first of these parameters that is there."""
        values = (
            line.fields[0] for name in names for line in self.lines if line.name == name and line.fields
        )
        return next(values, None)

    def with_jumps(self, lines: list[ParLine], jumps: set[int]) -> str:
        """Lines as text, with a fitted JUMP for each block of the tim files that has none yet."""
        known = {line.fields[:2] for line in lines if line.name == "JUMP"}
        added = [
            f"JUMP -tim_jump {jump} 0 1"
            for jump in sorted(jumps)
            if not known & {("-tim_jump", str(jump)), ("-jump", str(jump))}
        ]
        return "\n".join([*map(str, lines), *added, ""])


def read_par(path: Path) -> ParFile:
    text = read_text(path, max_bytes=MAX_BYTES)
    lines = []
    for number, raw in enumerate(text.lines, start=1):
        words = re.split(r"(?:^|\s)#", readable(raw), maxsplit=1)[0].split()
        if words and words[0].upper() not in ("C", "CC"):
            lines.append(ParLine(number, words[0].upper(), tuple(words[1:])))
    par = ParFile(text, lines)
    for line in lines:
        if _NUMERIC.fullmatch(line.name):
            try:
                parse_number(line.fields[0] if line.fields else "", line.name)
            except LineError as error:
                raise InputError(f"{path}, line {line.number}: {error}. Fix the line.") from error
    for meaning, names in _REQUIRED.items():
        if par.value(*names) is None:
            raise InputError(
                f"{path} has no {names[0]} line, {meaning}. Is it a whole par file? If so, add the line."
            )
    if parse_number(par.value("F0") or "", "F0") <= 0:
        raise InputError(f"{path}: F0 is {par.value('F0')}; the spin frequency must be positive.")
    return par


def without_noise(par: ParFile) -> tuple[list[ParLine], list[str]]:
    """The lines of the timing model proper, and notes on what is ignored."""
    notes = []
    # PINT's deterministic chromatic delay borrows its index from the noise model.
    needed = {"TNCHROMIDX"} if any(re.match(r"CM(\d*$|X_|WX)", line.name) for line in par.lines) else set()
    noise = [line for line in par.lines if _NOISE.fullmatch(line.name) and line.name not in needed]
    if noise:
        names = some_of(line.name for line in noise)
        notes.append(f"Ignored the par file's {count_of(len(noise), 'noise line')} ({names}).")
    if any(line.name in ("START", "FINISH") and line.fields[1:2] == ("1",) for line in par.lines):
        notes.append("Ignored START and FINISH: TOAs outside them are analysed too.")
    dropped = {line.number for line in noise}
    return [line for line in par.lines if line.number not in dropped], notes


def timing_lines(par: ParFile) -> tuple[list[ParLine], list[str]]:
    """The lines that PINT should see, and notes on the rest."""
    lines, notes = without_noise(par)
    dropped: set[int] = set()
    for synonyms in _SYNONYMS:  # PINT refuses a second line
        same = [line for line in par.lines if line.name in synonyms]
        dropped |= {line.number for line in same[:-1]}
        if len({line.fields[:1] for line in same}) > 1:
            notes.append(
                f"{CAUTION}Took the last line, {same[-1]}, and ignored {some_of(map(str, same[:-1]))}."
            )
    kept = {
        str(line): _in_upper_case(line)
        for line in lines
        if line.number not in dropped and line.name != "UNITS" and not _NO_EFFECT.fullmatch(line.name)
    }
    added = [ParLine(0, "UNITS", (_units(par, notes),))]
    if par.value("EPHVER") == "5" and par.value("NE_SW", "SOLARN0", "NE1AU") is None:
        # PINT's default is no wind, which would make outliers of the TOAs near the Sun.
        added.append(ParLine(0, "NE_SW", ("4",)))
        notes.append("Took tempo2's default solar wind, NE_SW 4, as tempo2 wrote the par file (EPHVER 5).")
    return [*kept.values(), *added], notes


def _in_upper_case(line: ParLine) -> ParLine:
    if line.name not in ("BINARY", "CLK", "CLOCK", "ECL", "EPHEM", "TIMEEPH", "T2CMETHOD"):
        return line
    fields = tuple("ELL1k" if word.upper() == "ELL1K" else word.upper() for word in line.fields)
    return line if "PIECEWISE" in str(fields) else ParLine(line.number, line.name, fields)


def _units(par: ParFile, notes: list[str]) -> str:
    units = (par.value("UNITS") or "").upper()
    if not units:
        units = "TCB" if par.value("EPHVER") == "5" else "TDB"
        reason = (
            "tempo2 wrote it (EPHVER 5)" if units == "TCB" else "PINT does; add UNITS TCB if it is tempo2's"
        )
        notes.append(f"{CAUTION}The par file has no UNITS line: took {units}, as {reason}.")
    if units not in ("TDB", "TCB", "SI"):
        raise InputError(f"{par.text.path}: UNITS is {units}. It must be TDB or TCB.")
    if units == "TDB":
        return units
    notes.append(
        "Converted the par file from TCB to TDB. The timing-model fit absorbs what that leaves over."
    )
    return "TCB"
