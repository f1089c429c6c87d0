"""A catalogue as a batch uses it: a count of its objects, and as many passes over them as are needed."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pyarrow as pa

from ...._text import count_of, listing
from ....errors import InputError
from ..columns.objects import select_object
from ..columns.roles import ColumnRoles
from ..formats.memory import from_columns
from ..load import find_columns
from ..measurements import choose_columns
from ..options import ReaderOptions
from .batches import read_batches
from .grouping import regrouped, take_census
from .layout import Layout, SeveralNestedTables
from .objects import CatalogueObject, split_objects

log = logging.getLogger(__name__)

_SAMPLED_PARTS, _SAMPLED_OBJECTS = 5, 50


class Catalogue:
    """Reads every part's identifiers at once, so that a damaged file is named before any analysis."""

    def __init__(self, paths: Sequence[str], options: ReaderOptions) -> None:
        for role, wanted in options.columns.items():
            if any(map(str.isdecimal, wanted)):
                raise InputError(f"--{role}-column {listing(wanted)}: give a catalogue's columns by name.")
        self._options, self._layouts, self._bytes = options, list[Layout](), 0
        self.names = take_census(self._names(paths))
        used = {layout.path for layout in self._layouts}
        others = listing((path for path in paths if path not in used), 3)
        if not used:
            raise InputError(
                f"Found no light curves in {others or 'the folder'}, for lack of rows or of times. If a "
                "column holds times, name it with --time-column."
            )
        if others:
            log.warning(
                "Passed over %s without times or rows: %s.", count_of(len(paths) - len(used), "table"), others
            )
        if odd := [layout.path for layout in self._layouts if layout.is_nested != self._layouts[0].is_nested]:
            raise InputError(
                f"Of {self._layouts[0].path} and {odd[0]}, one has a row for each object and the other "
                "for each point. Leave one kind out with --exclude."
            )
        self._check_columns()

    @property
    def count(self) -> int:
        return len(self.names)

    def objects(self, scratch: Path) -> Iterator[CatalogueObject]:
        """If an object's rows lie apart, the table is first copied to a temporary file in `scratch`."""
        tables = self._tables() if self.names.is_grouped else regrouped(self._tables(), self._bytes, scratch)
        return split_objects(tables, is_nested=self._layouts[0].is_nested)

    def _names(self, paths: Sequence[str]) -> Iterator[pa.Array]:
        for path in paths:
            first = next(read_batches(path, self._options), None)
            if first is None or (layout := Layout.of(path, first.schema, self._options)) is None:
                continue
            self._layouts.append(layout)
            rows = 0
            for batch in read_batches(path, self._options, layout.needed[:1]):
                yield layout.names(batch, rows)
                rows += len(batch)
            self._bytes += rows * layout.normalised(first, 0, 0).nbytes // len(first)

    def _tables(self) -> Iterator[pa.Table]:
        for part, layout in enumerate(self._layouts):
            rows = 0
            for batch in read_batches(layout.path, self._options, layout.needed):
                yield layout.normalised(batch, rows, part)
                rows += len(batch)

    def _check_columns(self) -> None:
        """Columns that cannot be told apart would fail every object, and deserve one error at once."""
        problem, first = None, self._layouts[0]
        for obj in islice(split_objects(self._tables(), is_nested=first.is_nested), _SAMPLED_OBJECTS):
            with suppress(InputError):  # that is the object's own
                table = obj.table(self._options)
                table.origin = first.path
                try:
                    choose_columns(find_columns([table], self._options)[0], self._options.unit, self._options)
                except InputError as error:
                    problem = problem or error
                else:
                    return
        if problem:
            raise problem


def hold_many_objects(paths: Sequence[str], options: ReaderOptions) -> bool:
    """Whether most of a few of these files have light curves of several objects."""
    answers = [_holds_many_objects(path, options) for path in paths[:: len(paths) // _SAMPLED_PARTS + 1]]
    return answers.count(True) > answers.count(False)


def _holds_many_objects(path: str, options: ReaderOptions) -> bool | None:
    """None if the file has no light curves at all."""
    try:
        first = next(batches := read_batches(path, options), None)
        if first is None or (layout := Layout.of(path, first.schema, options)) is None:
            return None
        if layout.is_nested:
            return len(first) > 1 or "Npix=" in path or next(batches, None) is not None
        if len(layout.names(first, 0).unique()) == 1:
            return False
        arrays = ((name, first[name].to_numpy()) for name in layout.needed)
        columns = ColumnRoles.of(from_columns(arrays, path), options)
    except SeveralNestedTables:
        return True
    except InputError:  # as one object's file, it is read with more patience
        return False
    try:
        select_object(columns, options.objects)  # which knows that one object may have several identifiers
    except InputError:
        return True
    return False
