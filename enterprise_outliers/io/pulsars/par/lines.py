"""Read a par file into lines, and check those that every timing model needs."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...._text import count_of, some_of
from ....errors import InputError
from ..text_files import TextFile, clean_line, read_text
from ..tim.lines import LineError, parse_number

MAX_BYTES = 2_000_000
#: Lines that mean the same.
PULSAR_NAME, SOLAR_WIND = ("PSR", "PSRJ", "PSRB"), ("NE_SW", "SOLARN0", "NE1AU")

_NOISE = re.compile(r"(T2|DM)?E(FAC|QUAD)\d*|ECORR\d*|RNAMP|RNIDX|(ADD)?TN(?!SHAPELET)[A-Z_]+\d*")
_NUMERIC = re.compile(
    r"F\d+|DM\d*|DMX(R1|R2)?_\d+|(P|POS|DM)EPOCH|PX|PM(RA|DEC|ELONG|ELAT|LAMBDA|BETA)|ELONG|ELAT|LAMBDA|BETA"
    r"|PB|A1|ECC|E|OM|T0|TASC|EPS[12]|M2|FD\d+|P0?|P1|PDOT|FB\d+|PBDOT"
)
_REQUIRED = {
    "the pulsar's name": PULSAR_NAME,
    "the spin frequency": ("F0", "P0", "P"),
    "the epoch of the spin frequency": ("PEPOCH",),
    "the position": ("RAJ", "RA", "ELONG", "LAMBDA"),
}


@dataclass(frozen=True)
class ParLine:
    """One line, with its name in upper case. `number` counts from 1, and is 0 for a line that we added."""

    number: int
    name: str
    fields: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join((self.name, *self.fields))

    @property
    def fitted(self) -> bool:
        """Whether a line `NAME value flag` has its fit flag set.

        tempo2 uses 2 for a fit to several pulsars.
        """
        return self.fields[1:2] in (("1",), ("2",))


LinesByName = dict[str, ParLine]


@dataclass(frozen=True)
class ParFile:
    text: TextFile
    lines: list[ParLine]

    def value(self, *names: str) -> str | None:
        """Return the value of the first of these parameters that the file has."""
        values = (
            line.fields[0] for name in names for line in self.lines if line.name == name and line.fields
        )
        return next(values, None)

    @property
    def has_chromatic_delay(self) -> bool:
        """Whether the timing model has a delay that shares the chromatic index of the noise model."""
        return any(re.match(r"CM(\d*$|X_|WX)|CHROMX_", line.name) for line in self.lines)

    def confirms_pulsar(self, name: str) -> bool:
        """Whether the file names this pulsar. If it is certainly another's, raise `InputError`.

        A pulsar may have a B name and a J name, so only another name of the same sort shows a mistake.
        """
        names = [value for key in PULSAR_NAME if (value := self.value(key))]
        if any(own.lstrip("JB").startswith(name.lstrip("JB")) or own.lstrip("JB") in name for own in names):
            return True
        if all(own[0] == name[:1] for own in names):
            raise InputError(
                f"{self.text.path} is for {names[0]}, not for {name}. Give the par file of {name}."
            )
        return False

    def as_float(self, line: ParLine, position: int = 0) -> float:
        """Parse one field of a line, by default its value."""
        try:
            return parse_number(" ".join(line.fields[position : position + 1]), line.name)
        except LineError as error:
            raise self.error(line, f"{error}. Fix the line.") from error

    def error(self, line: ParLine, message: str) -> InputError:
        return InputError(f"{self.text.path}, line {line.number}: {message}")


def read_par(path: Path) -> ParFile:
    text = read_text(path, max_bytes=MAX_BYTES)
    lines = []
    for number, raw in enumerate(text.lines, start=1):
        words = re.split(r"(?:^|\s)#", clean_line(raw), maxsplit=1)[0].split()
        if words and words[0].upper() not in ("C", "CC"):
            lines.append(ParLine(number, words[0].upper(), tuple(words[1:])))
    par = ParFile(text, lines)
    for line in lines:
        if _NUMERIC.fullmatch(line.name):
            par.as_float(line)
    for meaning, names in _REQUIRED.items():
        if par.value(*names) is None:
            raise InputError(
                f"{path} has no {names[0]} line, {meaning}. Is it a whole par file? If so, add the line."
            )
    for line in lines:
        if line.name in ("F0", "P0", "P", "PB") and par.as_float(line) <= 0:
            raise par.error(line, f"{line.name} is {line.fields[0]}; it must be positive.")
    return par


def is_noise_line(line: ParLine) -> bool:
    return _NOISE.fullmatch(line.name) is not None


def without_noise(par: ParFile, notes: list[str]) -> list[ParLine]:
    """Drop the lines of the noise model, since the analysis fits its own."""
    needed = {"TNCHROMIDX"} if par.has_chromatic_delay else set()
    noise = [line for line in par.lines if is_noise_line(line) and line.name not in needed]
    if noise:
        names = some_of(line.name for line in noise)
        notes.append(
            f"Ignored the par file's {count_of(len(noise), 'noise line')} ({names}) in the timing. Only "
            "--noise-from puts them in the noise model."
        )
    dropped = {line.number for line in noise}
    return [line for line in par.lines if line.number not in dropped]


def _missing_jumps(lines: list[ParLine], blocks: set[int]) -> list[ParLine]:
    """Return a fitted JUMP for each JUMP block of the tim files that `lines` do not already cover."""
    known = {line.fields[:2] for line in lines if line.name == "JUMP"}
    return [
        ParLine(0, "JUMP", ("-tim_jump", block, "0", "1"))
        for block in map(str, sorted(blocks))
        if not known & {("-tim_jump", block), ("-jump", block)}
    ]


def par_text(lines: list[ParLine], blocks: set[int]) -> str:
    """Return the par file to give a timing package, with a JUMP for each JUMP block of the tim files."""
    return "".join(f"{line}\n" for line in [*lines, *_missing_jumps(lines, blocks)])
