"""Small pieces of messages, and the cleaning of text on its way to a terminal.

Names come from users' files, and must not steer the terminal. `printable` is the one rule. Our errors and
warnings, our log records and all that a command prints pass through it, so no message needs to call it.
"""

import difflib
import io
import json
import logging
import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_UNDECODED = re.compile("[\udc80-\udcff]+")  # how Python keeps the bytes of a file name in an ASCII locale


def count_of(number: int, noun: str) -> str:
    """`1 TOA`, `10,259 TOAs`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[object], most: int = 30) -> str:
    """`a, b, c and 7 more`."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def some_of(names: Iterable[str], *, limit: int = 6) -> str:
    """A short `listing` that names nothing twice."""
    return listing(dict.fromkeys(names), limit)


def without_repeats(messages: Iterable[str]) -> list[str]:
    """The first of any messages that differ only in their words with digits, such as pulsars' names."""
    alike: dict[str, list[str]] = {}
    for message in messages:
        alike.setdefault(re.sub(r"\S*\d\S*", "", message), []).append(message)
    return [
        first + (f" (And {len(rest):,} more like this.)" if rest else "") for first, *rest in alike.values()
    ]


def did_you_mean(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1)
    return f"Did you mean {json.dumps(close[0], ensure_ascii=False)}?" if close else ""


def printable(text: str) -> str:
    """One line, with a space for each line break or tab, and `?` for any other control character."""
    if text.isprintable():
        return text
    return "".join(x if x.isprintable() else " " if x in "\n\t" else "?" for x in decoded(text))


def without_colour(text: str) -> str:
    """Without the codes that colour text in a terminal."""
    return _COLOUR.sub("", text) if "\x1b" in text else text


def decoded(text: str) -> str:
    """With the bytes of file names that the locale could not decode read as UTF-8, where they are that."""
    return _UNDECODED.sub(lambda raw: os.fsencode(raw[0]).decode(errors="surrogateescape"), text)


def command_line(words: Iterable[str]) -> str:
    """A command to paste into a shell. It names the same files after it has been cleaned and printed."""

    def quoted(word: str) -> str:
        if word.isprintable() and _encodable(word, sys.stdout) == word:
            return shlex.quote(word)
        escaped = re.sub(rb"[^\w ./+-]", lambda byte: b"\\%03o" % ord(byte[0]), os.fsencode(word))
        return f"$'{escaped.decode()}'"

    return " ".join(map(quoted, words))


def clean_log_records() -> None:
    """Make the package's log messages printable, whichever handlers a script has set up.

    A logger's filter would miss the loggers below it, and a handler would silence Python's default one.
    """
    make_record = logging.getLogRecordFactory()

    def make_clean_record(*arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = make_record(*arguments, **keywords)
        if (
            str(record.name).partition(".")[0] == __package__
            and not (text := record.getMessage()).isprintable()
        ):
            record.msg, record.args = printable(text), ()
        return record

    logging.setLogRecordFactory(make_clean_record)


@contextmanager
def clean_output() -> Iterator[None]:
    """Clean all that Python code prints inside, that of other libraries included."""
    with redirect_stdout(_CleanStream(sys.stdout)), redirect_stderr(_CleanStream(sys.stderr)):
        yield


class _CleanStream:
    """Passes on printable lines, and spells out what the stream's encoding lacks."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # None if the command was started with it closed

    def write(self, text: str) -> int:
        body = text.lstrip("\r")  # a progress bar goes back to the start of its line
        lines = "\n".join(map(printable, without_colour(body).split("\n")))  # astropy and loguru add it
        self._stream.write(text[: len(text) - len(body)] + _encodable(lines, self._stream))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _encodable(text: str, stream: TextIO) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
