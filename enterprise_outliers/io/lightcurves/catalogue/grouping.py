"""Bringing each object's rows together, in a table that is not sorted and may not fit in memory."""

import hashlib
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...._types import IntArray
from ....errors import InputError
from .layout import NAME

_BUCKET_BYTES = 16_000_000
_MOST_EXAMPLES = 1000


@dataclass(frozen=True)
class Census:
    #: Of each object's name, sorted.
    hashes: np.ndarray
    #: The names that come first, for messages.
    examples: list[str]
    #: Whether each object's rows follow each other.
    is_grouped: bool

    def __len__(self) -> int:
        return self.hashes.size

    def __contains__(self, name: object) -> bool:
        (wanted,) = _hashes([str(name)])
        return bool(self.hashes.searchsorted(wanted, "right") > self.hashes.searchsorted(wanted))


def take_census(batches: Iterable[pa.Array]) -> Census:
    """Count the names. It takes 8 bytes for each object, which is all that grows with a catalogue."""
    known, pending, runs, last = np.empty(0, np.uint64), list[np.ndarray](), 0, None
    examples: dict[str, None] = {}
    for names in filter(len, batches):
        runs += run_starts(names).size - (names[0].as_py() == last)
        last = names[-1].as_py()
        pending.append(_hashes(distinct := names.unique().to_pylist()))
        examples |= dict.fromkeys(distinct[: _MOST_EXAMPLES - len(examples)])
        if sum(map(len, pending)) > max(known.size, 100_000):
            known, pending = np.unique(np.concatenate([known, *pending])), []
    known = np.unique(np.concatenate([known, *pending]))
    return Census(known, list(examples), runs == known.size)


def run_starts(column: pa.Array) -> IntArray:
    """The rows at which the value changes, the first included."""
    changes = pc.not_equal(column[1:], column[:-1]).to_numpy(zero_copy_only=False)
    return np.flatnonzero(np.append(True, changes))


def _hashes(names: list[str]) -> np.ndarray:
    digests = (hashlib.blake2b(x.encode(errors="surrogatepass"), digest_size=8).digest() for x in names)
    return np.frombuffer(b"".join(digests), np.uint64)


def regrouped(batches: Iterable[pa.Table], size: int, scratch: Path) -> Iterator[pa.Table]:
    """Deal the rows into buckets by their names, in a file that has no name, and yield each bucket sorted.

    `size` is about how many bytes the batches have in all.
    """
    count = 1 + size // _BUCKET_BYTES
    places: list[list[int]] = [[] for _ in range(count)]
    with _temporary_file(scratch) as file:
        for table in _joined(batches):
            coded = table[NAME].combine_chunks().dictionary_encode()
            buckets = (_hashes(coded.dictionary.to_pylist()) % count)[coded.indices.to_numpy()]
            order = np.argsort(buckets, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(buckets[order])) + 1):
                places[buckets[rows[0]]].append(file.tell())
                pickle.dump(table.take(rows), file)
        for bucket in filter(None, places):
            pieces = []
            for place in bucket:
                file.seek(place)
                pieces.append(pickle.load(file))
            yield _concatenated(pieces).sort_by(NAME)


@contextmanager
def _temporary_file(folder: Path) -> Iterator[IO[bytes]]:
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            yield file
    except OSError as error:
        cause = f"{error.strerror}, for the copy that brings each object's rows together"
        raise OSError(error.errno, cause, str(folder)) from error


def _joined(batches: Iterable[pa.Table]) -> Iterator[pa.Table]:
    held, size = [], 0
    for batch in filter(len, batches):
        held.append(batch)
        if (size := size + batch.nbytes) > _BUCKET_BYTES:
            yield _concatenated(held)
            held, size = [], 0
    if held:
        yield _concatenated(held)


def _concatenated(tables: list[pa.Table]) -> pa.Table:
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except (pa.ArrowTypeError, pa.ArrowInvalid) as error:
        raise InputError(
            f"The parts of the catalogue have columns of different types ({error}). Give them one format, or "
            "leave some out with --exclude."
        ) from None
