"""The TOAs of some tim files, with the files' commands obeyed and each TOA's line remembered."""

import contextlib
import itertools
import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from .._text import count_of, some_of
from ..errors import InputError
from .tim_lines import LineError, ToaLine, parse_fixed, parse_number, parse_toa
from .tim_tree import TimFile, TimTree
from .timing_text import CAUTION, readable

MAX_FLAG_NAMES = 500
FIRST_MJD, LAST_MJD = 36934, 88069  # UTC began in 1960; the year 2100
WAY_OUT = 'Fix the line or comment it out with "C ".'

_SETTINGS = {"EFAC": 1.0, "EQUAD": 0.0, "EMIN": 0.0, "EMAX": math.inf, "FMIN": 0.0, "FMAX": math.inf}
_SUMS = {"TIME": 0.0, "PHASE": 0.0}
_NOT_OBEYED = {"DITHER", "EFLOOR", "EMAP", "ESET", "GLOBAL_EFAC", "PHA1", "PHA2", "PROFILE_DIR", "SEARCH"}
_NOT_OBEYED |= {"SIGMA", "SIM", "T2EFAC", "T2EQUAD", "TRACK", "ZAWGT"}
_COMMANDS = {"FORMAT", "INFO", "JUMP", "MODE", "NOSKIP", "SKIP", *_SETTINGS, *_SUMS, *_NOT_OBEYED}
_COMMENT = re.compile(r"\s*(?:#+ ?|(?:C|c|CC)(?:\s|$))")
_CUT = re.compile(r"\s-cut\s+\S", re.IGNORECASE)


@dataclass(slots=True)
class Toa:
    file: TimFile
    number: int
    line: ToaLine
    #: With EFAC and EQUAD commands applied.
    error_us: float
    #: Added to the arrival time by TIME commands.
    seconds: float
    #: Added to the phase by PHASE commands and the Parkes column.
    turns: float
    #: Which pair of JUMP commands encloses it, from 1; 0 for none.
    jump: int
    commented: bool

    @property
    def place(self) -> str:
        return f"{self.file.text.path}, line {self.number}"

    def all_flags(self) -> dict[str, str]:
        """The line's own flags and those that PINT adds, by which a par file may select TOAs."""
        flags = {**self.line.flags, "format": self.line.format}
        if self.line.name:
            flags["name"] = self.line.name
        if self.jump:
            flags["jump"] = flags["tim_jump"] = str(self.jump)
        return flags


@dataclass
class TimData:
    tree: TimTree
    toas: list[Toa] = field(default_factory=list)
    #: TOAs with a -cut flag, commented out or not.
    cut: list[Toa] = field(default_factory=list)
    #: How many TOAs are not in ``toas``, by reason.
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


@dataclass
class _State:
    values: dict[str, float] = field(default_factory=lambda: _SETTINGS | _SUMS)
    info: str = ""
    jump: int = 0
    skipping: bool = False
    ended: bool = False


def read_tim(tree: TimTree, *, tempo2: bool = False) -> TimData:
    """Read as PINT does, where commands reach across INCLUDEs and into SKIP blocks, or as tempo2 does."""
    reader = _Reader(tree, tempo2)
    for root in tree.roots:
        reader.read(root, _State())
    data = reader.data
    if data.left_out:
        reasons = ", ".join(f"{count_of(count, 'TOA')} {reason}" for reason, count in data.left_out.items())
        data.notes.append(f"Left out {reasons}.")
    data.notes += [
        f"{CAUTION}{remark}: {some_of(places, limit=3)}." for remark, places in reader.remarks.items()
    ]
    return data


def check_toas(data: TimData) -> None:
    """Refuse what parses but cannot be analysed, and note duplicates."""
    first = data.tree.roots[0].text.path
    if not data.toas:
        raise InputError(f"{first} has no TOAs to analyse. {' '.join(data.notes) or 'Is it the right file?'}")
    names = {name for toa in data.toas for name in toa.line.flags}
    if len(names) > MAX_FLAG_NAMES:
        raise InputError(f"{first} has {len(names):,} kinds of flag, over the limit of {MAX_FLAG_NAMES}.")
    for toa in data.toas:
        if problem := _problem(toa, wideband="pp_dm" in names):
            raise InputError(f"{toa.place}: {problem}. {WAY_OUT}")
    _check_last_lines(data.toas)
    seen = Counter((toa.line.day, toa.line.decimals, toa.line.freq_mhz, toa.line.site) for toa in data.toas)
    if duplicates := len(data.toas) - len(seen):
        data.notes.append(f"Kept {count_of(duplicates, 'TOA')} with the time, frequency and site of another.")


def _problem(toa: Toa, *, wideband: bool) -> str | None:
    line = toa.line
    if not (line.error_us >= 0 and toa.error_us > 0):
        return f"uncertainty is {min(line.error_us, toa.error_us):g}; TOA uncertainties must be positive"
    if not 1e-9 <= toa.error_us <= 1e15:
        return f"uncertainty is {toa.error_us:g}, which is not plausible in microseconds"
    if line.freq_mhz < 0:
        return f"frequency is {line.freq_mhz:g} MHz; it must be positive, or 0 for infinite"
    if not FIRST_MJD <= line.day <= LAST_MJD:
        return f"MJD {line.day} is not between the years 1960 and 2100"
    if wideband and not ("pp_dm" in line.flags and "pp_dme" in line.flags):
        return "other TOAs are wideband, but this one lacks -pp_dm or -pp_dme; the two kinds cannot be mixed"
    if wideband and float(line.flags["pp_dme"]) <= 0:
        return f"-pp_dme is {line.flags['pp_dme']}; DM uncertainties must be positive"
    return None


def _check_last_lines(toas: list[Toa]) -> None:
    """A copy that broke off among the flags still parses, but could put its last TOA in the wrong backend."""
    for before, last in itertools.pairwise(toas):
        if before.file is not last.file or last.file.text.lines[last.number - 1].endswith(("\n", "\r")):
            continue
        whole, found = list(before.line.flags), list(last.line.flags)
        if len(found) >= len(whole) or found != whole[: len(found)]:
            continue
        if not any(toa is not last and list(toa.line.flags) == found for toa in toas):
            raise InputError(
                f"{last.place}: the file stops in mid-line, before flag -{whole[len(found)]}, so it looks "
                "truncated. Copy it again or, if it is whole, end the line."
            )


class _Reader:
    def __init__(self, tree: TimTree, tempo2: bool) -> None:
        self.data = TimData(tree)
        self.remarks: dict[str, list[str]] = defaultdict(list)
        self._tempo2 = tempo2
        self._jumps = 0

    def read(self, file: TimFile, state: _State) -> None:
        free_format = False
        for number, raw in enumerate(file.text.lines, start=1):
            text = readable(raw)
            words = text.split(maxsplit=3)
            if not words:
                continue
            try:
                if file.end is not None and number >= file.end:
                    state.ended = True
                    self._take(file, number, text, state, free_format)
                elif number in file.includes:
                    self._include(file, number, state)
                elif words[0].upper() in _COMMANDS and not _is_toa(text):
                    free_format |= [word.upper() for word in words[:2]] == ["FORMAT", "1"]
                    self._obey(file, number, words, state)
                else:
                    self._take(file, number, text, state, free_format)
            except LineError as error:
                raise InputError(f"{file.text.path}, line {number}: {error}. {WAY_OUT}") from error

    def _remark(self, remark: str, file: TimFile, number: int) -> None:
        self.remarks[remark].append(f"{self.data.tree.name(file)} line {number}")

    def _include(self, file: TimFile, number: int, state: _State) -> None:
        _, child = file.includes[number]
        if self._tempo2:
            self.read(child, _State(jump=state.jump, ended=state.skipping))
            return
        before = (dict(state.values), state.skipping, state.ended)
        self.read(child, state)
        if before != (state.values, state.skipping, state.ended):
            remark = (
                "A command of an included file holds for all that follows, as in PINT and unlike in tempo2"
            )
            self._remark(remark, file, number)

    def _obey(self, file: TimFile, number: int, words: list[str], state: _State) -> None:
        command, argument = words[0].upper(), words[1] if len(words) > 1 else ""
        if command in ("SKIP", "NOSKIP"):
            state.skipping = command == "SKIP"
            return
        if state.skipping and self._tempo2:
            return
        if state.skipping and command in ("JUMP", *state.values):
            self._remark("Obeyed commands inside SKIP, as PINT does and tempo2 does not", file, number)
        if command in _SETTINGS:
            state.values[command] = parse_number(argument, f"the value of {command}")
        elif command in _SUMS:
            state.values[command] += parse_number(argument, f"the value of {command}")
        elif command == "JUMP":
            self._jumps += not state.jump
            state.jump = 0 if state.jump else self._jumps
        elif command == "INFO":
            state.info = argument
        elif command == "MODE" and argument != "1":
            self._remark("Ignored MODE, as the uncertainties are always used", file, number)
        elif command in _NOT_OBEYED:
            self._remark(f"Ignored the command {command}", file, number)

    def _take(self, file: TimFile, number: int, text: str, state: _State, free_format: bool) -> None:
        comment = _COMMENT.match(text)
        if comment and text[0] == "c" and not free_format and parse_fixed(text):
            comment = None  # "c" is also a telescope's code
        marked = bool(_CUT.search(text))
        try:
            line = parse_toa(text[comment.end() :] if comment else text, free_format=free_format)
        except LineError:
            if comment or state.skipping or state.ended or (text[0] == "C" and not _looks_like_toa(text)):
                return
            if not marked:
                raise
            self.data.left_out["marked -cut"] += 1
            return
        values = state.values
        error = math.hypot(line.error_us * values["EFAC"], values["EQUAD"])
        commented = bool(comment) or (self._tempo2 and text[0] == "C")
        toa = Toa(
            file, number, line, error, values["TIME"], values["PHASE"] + line.turns, state.jump, commented
        )
        if reason := self._reason_to_leave(line, state, commented):
            self.data.left_out[reason] += 1
            if "cut" in line.flags:
                self.data.cut.append(toa)
            return
        if state.info:
            line.flags["info"] = state.info
        if text[0] == "C":
            self._remark('Read lines that begin with "C" and no space as TOAs, as PINT does', file, number)
        if "addsat" in line.flags:
            self._remark("Added -addsat to the arrival time, as tempo2 does and PINT does not", file, number)
        for remark in line.remarks:
            self._remark(remark, file, number)
        self.data.toas.append(toa)

    @staticmethod
    def _reason_to_leave(line: ToaLine, state: _State, commented: bool) -> str | None:
        values = state.values
        if commented:
            return "commented out"
        if state.ended:
            return "after END"
        if state.skipping:
            return "inside SKIP"
        if "cut" in line.flags:
            return "marked -cut"
        # Negative values stay, to be refused by name.
        if 0 <= line.error_us < values["EMIN"] or line.error_us > values["EMAX"]:
            return "outside EMIN to EMAX"
        if 0 < line.freq_mhz < values["FMIN"] or (line.freq_mhz or math.inf) > values["FMAX"]:
            return "outside FMIN to FMAX"
        return None


def _is_toa(text: str) -> bool:
    """An observation may be called "sim" or "time"."""
    with contextlib.suppress(LineError):
        return parse_toa(text, free_format=True) is not None
    return False


def _looks_like_toa(text: str) -> bool:
    """Tells a damaged TOA of a file whose name begins with C from a remark glued to its "C"."""
    words = text.split()
    return len(words) >= 5 and bool(re.match(r"\d{5}\.\d", words[2]))
