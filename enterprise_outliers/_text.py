"""Small pieces of messages."""

from collections.abc import Iterable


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


def printable(text: str) -> str:
    """Names and causes come from users' files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
