"""catalogue.sqlite: each object's results, kept as they come, so that a batch can stop at any moment.

`objects` lists the input as the latest command read it. `results` keeps each object's latest screened and
full results, which count while their key is the object's. Only the driver writes the file, and it holds the
folder's lock, so SQLite's own locks, which some cluster file systems lack, are not used.
"""

import errno
import json
import math
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ...errors import InputError
from .analysis import ObjectResults

FILE_NAME = "catalogue.sqlite"
FORMAT_VERSION = 1

Stage = Literal["screen", "full"]

_SCHEMA = f"""
BEGIN;
CREATE TABLE objects (name BLOB UNIQUE, screen_key TEXT, full_key TEXT);
CREATE TABLE results (
    name BLOB, stage TEXT, key TEXT, failed INTEGER, has_folder INTEGER, odds REAL, content BLOB,
    PRIMARY KEY (name, stage)
);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_CURRENT = """
objects
LEFT JOIN results AS s ON s.name = objects.name AND s.stage = 'screen' AND s.key = screen_key
LEFT JOIN results AS f ON f.name = objects.name AND f.stage = 'full' AND f.key = full_key
"""
_FIELDS = "objects.name, s.content, f.content, f.has_folder"


class Stored(NamedTuple):
    name: str
    screened: ObjectResults | None
    full: ObjectResults | None
    has_folder: bool


@contextmanager
def opened(folder: Path, *, read_only: bool = False) -> Iterator["Database"]:
    """Whoever lacks the folder's lock must be `read_only`, or would undo a running batch's transaction."""
    path, access = folder / FILE_NAME, "mode=ro&immutable=1" if read_only else "vfs=unix-none"
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?{access}", uri=True)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise InputError(f"{path} was written by a newer enterprise_outliers. Upgrade to open it.")
            if version == 0:
                connection.executescript(_SCHEMA)
            yield Database(connection)
    except (sqlite3.DatabaseError, zlib.error) as error:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise InputError(
                f"{path}: damaged ({error}). Move it away, and the batch starts afresh."
            ) from None
        raise OSError(
            errno.ENOSPC if code == sqlite3.SQLITE_FULL else errno.EIO, str(error), str(path)
        ) from error


def remove(folder: Path) -> None:
    for name in (FILE_NAME, f"{FILE_NAME}-journal"):
        (folder / name).unlink(missing_ok=True)


class Database:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection.execute
        self.commit = connection.commit

    def start_listing(self) -> None:
        self._sql("DELETE FROM objects")

    def list_object(self, name: str, keys: tuple[str, str]) -> None:
        self._sql("INSERT OR REPLACE INTO objects VALUES (?, ?, ?)", (_encoded(name), *keys))

    def is_done(self, name: str, stage: Stage, key: str, *, with_folder: bool) -> bool:
        query = "SELECT 1 FROM results WHERE (name, stage, key, failed) = (?, ?, ?, 0) AND has_folder >= ?"
        return self._sql(query, (_encoded(name), stage, key, with_folder)).fetchone() is not None

    def add(self, name: str, stage: Stage, key: str, found: ObjectResults, *, has_folder: bool) -> None:
        content = zlib.compress(json.dumps(asdict(found), default=lambda number: number.item()).encode())
        odds, failed = found.row.get("log10_bayes_factor"), "cause" in found.row
        values = _encoded(name), stage, key, failed, has_folder and not failed, odds, content
        self._sql("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?)", values)

    def best_screened(self, least: float, most: int | None) -> set[str]:
        query = f"SELECT objects.name FROM {_CURRENT} WHERE s.odds > ? ORDER BY s.odds DESC, 1 LIMIT ?"
        return {_decoded(name) for (name,) in self._sql(query, (least, most or -1))}

    def count_analysed(self) -> int:
        return int(
            self._sql(f"SELECT count(*) FROM {_CURRENT} WHERE NOT s.failed OR NOT f.failed").fetchone()[0]
        )

    def in_order(self) -> Iterator[Stored]:
        """Every object, in the order in which it was read."""
        return map(_stored, self._sql(f"SELECT {_FIELDS} FROM {_CURRENT} ORDER BY objects.rowid"))

    def ranked(self, least: float = -math.inf) -> Iterator[Stored]:
        """Those whose log10 odds are above `least`, by the full analysis if there is one, the best first."""
        odds = "CASE WHEN NOT f.failed THEN f.odds ELSE s.odds END"
        order = f"SELECT objects.rowid FROM {_CURRENT} WHERE {odds} > ? ORDER BY {odds} DESC, objects.name"
        for (row,) in self._sql(order, (least,)):  # sorting their contents too would need a temporary file
            yield _stored(
                self._sql(f"SELECT {_FIELDS} FROM {_CURRENT} WHERE objects.rowid = ?", (row,)).fetchone()
            )

    def analysed_in_full(self) -> Iterator[Stored]:
        query = f"SELECT {_FIELDS} FROM {_CURRENT} WHERE NOT f.failed ORDER BY objects.rowid"
        return map(_stored, self._sql(query))


def _stored(fields: tuple[Any, ...]) -> Stored:
    name, *contents, has_folder = fields
    screened, full = (ObjectResults(**json.loads(zlib.decompress(x))) if x else None for x in contents)
    return Stored(_decoded(name), screened, full, bool(has_folder))


def _encoded(name: str) -> bytes:
    """A name that comes from a file's need not be valid Unicode."""
    return name.encode(errors="surrogatepass")


def _decoded(name: bytes) -> str:
    return name.decode(errors="surrogatepass")
