"""The line-by-line reading of tim files that PINT's and tempo2's dialects have in common."""

import contextlib
import re
from abc import ABC, abstractmethod
from collections import defaultdict

from ...._text import count_of, some_of
from ....errors import InputError
from ...notes import CAUTION
from ..text_files import clean_line
from .commands import COMMANDS, PintState
from .flags import FLAG, read_flags
from .includes import TimFile
from .lines import LineError, ToaLine, parse_fixed, parse_number, parse_toa
from .toas import ADVICE, TimData, Toa

MAX_FLAG_NAMES = 500
_COMMENT = re.compile(r"\s*(?:#+ ?|(?:C|c|CC)(?:\s|$))|I\s")
_CUT = re.compile(r"\s-cut\s+\S", re.IGNORECASE)


class TimReader(ABC):
    """Fills a `TimData` from tim files. A subclass supplies the rules of one dialect."""

    state_type: type[PintState]

    def __init__(self, data: TimData) -> None:
        self.data = data
        self._lines_by_note: dict[str, list[str]] = defaultdict(list)
        self._flag_names: set[str] = set()
        self._jump_count = self._jump_block = 0
        self._info = ""

    def read_root(self, file: TimFile) -> None:
        self._jump_block, self._info = 0, ""
        self._read(file, self.state_type())

    def finish(self) -> TimData:
        """Summarise what was left out or noted, and return the data."""
        data = self.data
        if data.left_out:
            reasons = (f"{count_of(count, 'TOA')} {reason}" for reason, count in data.left_out.items())
            data.notes.append(f"Left out {', '.join(reasons)}.")
        data.notes += [
            f"{note}: {some_of(locations, limit=3)}." for note, locations in self._lines_by_note.items()
        ]
        return data

    def _read(self, file: TimFile, state: PintState) -> None:
        free_format = False
        for number, raw in enumerate(file.text.lines, start=1):
            text = clean_line(raw)
            words = text.split(maxsplit=4)
            if not words:
                continue
            self._position = (file, number)
            try:
                if file.end is not None and number >= file.end:
                    state.ended = True
                    self._read_toa(text, state, free_format)
                elif number in file.includes:
                    self._include(file.includes[number][1], state)
                elif words[0].upper() in COMMANDS and not _is_toa(text):
                    command = words[0].upper()
                    free_format |= [command, *words[1:2]] == ["FORMAT", "1"]
                    if command in ("SKIP", "NOSKIP"):
                        state.skipping = command == "SKIP"
                    else:
                        self._apply_command(command, words[1:] or [""], state)
                else:
                    self._read_toa(text, state, free_format)
            except LineError as error:
                raise InputError(f"{file.text.path}, line {number}: {error}. {ADVICE}") from error

    def _note(self, note: str) -> None:
        """Record a note about the current line. Each note is reported once, with its first few lines."""
        self._lines_by_note[note].append(self._current_line())

    def _current_line(self) -> str:
        file, number = self._position
        return f"{self.data.tree.name(file)} line {number}"

    @abstractmethod
    def _include(self, child: TimFile, state: PintState) -> None:
        """Read an included file, given the state at the INCLUDE line."""

    def _apply_command(self, command: str, arguments: list[str], state: PintState) -> None:
        if command in state.values:
            state.set(command, arguments[0])
        elif command == "TIME":
            state.time_offset += parse_number(arguments[0], "the value of TIME")
        elif command == "JUMP":
            self._jump_count += not self._jump_block
            self._jump_block = 0 if self._jump_block else self._jump_count
        elif command == "MODE" and arguments[0] != "1":
            self._note("Ignored MODE, as the uncertainties are always used")
        elif command not in ("FORMAT", "MODE", "PROFILE_DIR"):
            self._note(f"{CAUTION}Ignored the command {command}, as PINT and tempo2 do")

    def _read_toa(self, text: str, state: PintState, free_format: bool) -> None:
        """Read a line that is not a command.

        TOAs that are left out are parsed too, so they can be counted.
        """
        comment = _COMMENT.match(text)
        if comment and text[0] in "cI" and not free_format and parse_fixed(text):
            comment = None  # "c" and "I" are also telescope codes
        if comment and text[0] == "I" and _is_toa(text):
            comment = None
        commented = bool(comment) or self._is_unspaced_comment(text, free_format)
        try:
            line, notes = self._parse(text[comment.end() :] if comment else text, free_format)
        except LineError:
            if commented or not state.active or self._is_skippable(text):
                return
            if not _CUT.search(text):
                raise
            self.data.left_out["marked -cut"] += 1
            return
        turns = state.phase_offset + line.phase_offset
        toa = Toa(
            *self._position, line, state.error_us(line), state.time_offset, turns, self._jump_block, commented
        )
        if reason := "commented out" if commented else state.exclusion_reason(line):
            self.data.left_out[reason] += 1
            self.data.unused.append(toa)
            return
        for note in notes:
            self._note(note)
        self._finish_toa(line, text, state, free_format)
        self._flag_names.update(line.flags)
        if len(self._flag_names) > MAX_FLAG_NAMES:
            raise InputError(
                f"{toa.location}: this makes {len(self._flag_names):,} kinds of flag, over the limit of "
                f"{MAX_FLAG_NAMES}. Check that each flag has a name and a value, as in '-fe L-wide'."
            )
        self.data.toas.append(toa)

    def _parse(self, text: str, free_format: bool) -> tuple[ToaLine, list[str]]:
        line, tempo2 = parse_toa(text, free_format=free_format), self.data.dialect.is_tempo2
        try:
            return line, read_flags(line, tempo2=tempo2)
        except LineError:  # a line in fixed columns can look like free-format fields with bad flags
            if line.format != "Tempo2" or not (fixed := parse_fixed(text)):
                raise
            return fixed, read_flags(fixed, tempo2=tempo2)

    def _is_unspaced_comment(self, text: str, free_format: bool) -> bool:
        """Whether a line is commented out although no space follows its comment character."""
        return False

    def _is_skippable(self, text: str) -> bool:
        """Whether a line that is neither a TOA nor a command can be skipped without an error."""
        if FLAG.match(text.lstrip()) and not looks_like_toa(text):
            self._note(
                f"{CAUTION}Skipped lines of flags alone, as tempo2 does. If they belong to the TOA above, "
                "join the lines, or it may look like an outlier"
            )
            return True
        return text[0] == "C" and not looks_like_toa(text)

    @abstractmethod
    def _finish_toa(self, line: ToaLine, text: str, state: PintState, free_format: bool) -> None:
        """Add the flags that commands give to a TOA that is kept, and note where the dialects differ."""


def _is_toa(text: str) -> bool:
    """Whether a line is a TOA even though it starts like a command, as for an observation called "time"."""
    with contextlib.suppress(LineError):
        return parse_toa(text, free_format=True) is not None
    return False


def looks_like_toa(text: str) -> bool:
    """Whether the third word is an MJD.

    This tells a damaged TOA named "C..." from a comment with no space.
    """
    words = text.split(maxsplit=4)
    return len(words) >= 5 and bool(re.match(r"\d{5}\.\d", words[2]))
