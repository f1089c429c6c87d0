"""Cutting grouped rows into objects, and making one object's rows into a table of points."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...._text import count_of, listing
from ....errors import InputError
from ..formats.memory import from_columns
from ..formats.raw_table import RawTable, check_size
from ..options import MAX_ROWS, ReaderOptions
from .grouping import run_starts
from .layout import NAME, PART, is_list, is_time_column, list_offsets

#: An object's rows in one part of a long table, or one row of a nested table, where single values are 0-d.
Piece = dict[str, NDArray[Any]]


@dataclass
class CatalogueObject:
    name: str
    #: By the number of the part, or a number of their own for a nested table's rows.
    pieces: list[tuple[int | None, Piece]] = field(default_factory=list)
    size: int = 0

    def add(self, part: int | None, piece: Piece) -> None:
        is_refused = self.size > MAX_ROWS
        self.size += _length(piece)
        if is_refused:  # more of it would only fill the memory
            return
        if part is not None and self.pieces and self.pieces[-1][0] == part:
            piece = _joined([self.pieces.pop()[1], piece])
        self.pieces.append((part, piece))

    def digest(self) -> str:
        return "".join(_digest(piece) for _, piece in self.pieces)

    def table(self, options: ReaderOptions) -> RawTable:
        if not self.name:
            raise InputError(f"The catalogue has {count_of(self.size, 'point')} with no identifier.")
        check_size(self.name, rows=self.size)
        distinct = {_digest(piece): piece for _, piece in self.pieces if _length(piece)}
        if not distinct:
            raise InputError(f"{self.name}: the light curve has no points.")
        points = _joined([_of_one_length(piece, self.name, options) for piece in distinct.values()])
        identifier = dict.fromkeys(options.columns["object"][:1], self.name)  # the reader looks for it too
        table = from_columns((points | identifier).items(), self.name, nested=False)
        if len(distinct) < sum(_length(piece) > 0 for _, piece in self.pieces):
            table.cautions.append("the catalogue has the same rows more than once, and they are used once")
        return table


def split_objects(tables: Iterable[pa.Table], *, is_nested: bool) -> Iterator[CatalogueObject]:
    """The tables are normalised and grouped. An object may go on from one into the next."""
    current: CatalogueObject | None = None
    for table in filter(len, tables):
        names, parts = table[NAME].combine_chunks(), table[PART].combine_chunks()
        starts = np.arange(len(table)) if is_nested else np.union1d(run_starts(names), run_starts(parts))
        columns = {x: _Column(table[x].combine_chunks()) for x in table.column_names if x not in (NAME, PART)}
        stops = [*starts[1:].tolist(), len(table)]
        for name, start, stop in zip(names.take(starts).to_pylist(), starts.tolist(), stops, strict=True):
            if current is None or current.name != name:
                if current is not None:
                    yield current
                current = CatalogueObject(name)
            if is_nested:
                current.add(None, {key: column.cell(start) for key, column in columns.items()})
            else:
                current.add(
                    parts[start].as_py(), {key: x.values[start:stop].copy() for key, x in columns.items()}
                )
    if current is not None:
        yield current


class _Column:
    def __init__(self, array: pa.Array) -> None:
        self._offsets = None
        if is_list(array.type):
            self._offsets, array = list_offsets(array).tolist(), array.flatten()
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        self.values: NDArray[Any] = array.to_numpy(zero_copy_only=False)

    def cell(self, row: int) -> NDArray[Any]:
        """A copy, so that an object does not keep its whole batch in memory."""
        if self._offsets is None:
            return self.values[row, ...].copy()
        return self.values[self._offsets[row] : self._offsets[row + 1]].copy()


def _length(piece: Piece) -> int:
    return max((values.size for values in piece.values() if values.ndim), default=0)


def _digest(piece: Piece) -> str:
    found = hashlib.blake2b(digest_size=12)
    for name, values in sorted(piece.items()):
        content = repr(values.tolist()).encode() if values.dtype.kind == "O" else values.tobytes()
        found.update(f"{name!r} {values.shape}".encode() + content)
    return found.hexdigest()


def _missing(like: NDArray[Any], count: int) -> NDArray[Any]:
    return np.full(count, np.nan) if like.dtype.kind in "fiub" else np.full(count, None, dtype=like.dtype)


def _joined(pieces: list[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    examples = {name: values for piece in pieces for name, values in piece.items()}
    return {
        name: np.concatenate(
            [piece[name] if name in piece else _missing(like, _length(piece)) for piece in pieces]
        )
        for name, like in examples.items()
    }


def _of_one_length(piece: Piece, origin: str, options: ReaderOptions) -> Piece:
    """Lists may differ in length only if each length has its own times, as the bands of Gaia have."""
    by_length = defaultdict(list)
    for name, values in piece.items():
        if values.ndim and values.size:
            by_length[values.size].append(name)
    if not all(any(is_time_column(name, options) for name in names) for names in by_length.values()):
        found = listing(f"{size} in {listing(map(repr, names), 3)}" for size, names in by_length.items())
        raise InputError(f"{origin}: its lists differ in length: {found}.")
    size, points = _length(piece), {}
    for name, values in piece.items():
        if not values.ndim:
            points[name] = np.repeat(values, size)
        else:
            points[name] = (
                values if values.size == size else np.append(values, _missing(values, size - values.size))
            )
    return points
