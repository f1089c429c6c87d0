"""Which columns of a catalogue hold the objects' identifiers, and which their light curves."""

import os
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...._text import listing
from ...._types import IntArray
from ....errors import InputError
from ..columns import names
from ..formats.numbers import MISSING
from ..options import ReaderOptions
from ..surveys import TIME_KEYS

#: The columns that `Layout.normalised` adds. No file's column has such a name.
NAME, PART = "\0name", "\0part"

_IDENTIFIERS = ("diaobjectid", "objectid", "sourceid", *names.OBJECT)
_KINDS = ("quasar", "qso", "agn", "galaxy")
_LABELS = (*names.BAND, *names.BAND_NAME, *names.SURVEY)


class SeveralNestedTables(InputError):
    """As in Rubin's catalogues, which have both the detections and the forced photometry of each object."""


def is_time_column(name: str, options: ReaderOptions) -> bool:
    key = names.split_name(name)[0]
    return _is_named(name, options, "time") or names.is_time(key) or key in TIME_KEYS


def _is_named(name: str, options: ReaderOptions, *roles: str) -> bool:
    wanted = {names.split_name(word)[0] for role in roles for word in options.columns[role]}
    return names.split_name(name)[0] in wanted


def is_list(kind: pa.DataType) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def list_offsets(lists: pa.Array) -> IntArray:
    """Where each list starts in `lists.flatten()`, and where the last ends. A missing one is empty."""
    return np.append(0, np.cumsum(pc.list_value_length(lists).fill_null(0).to_numpy()))


def _is_records(kind: pa.DataType) -> bool:
    """A list of records, or a record of lists, which is how nested-pandas stores one."""
    return pa.types.is_struct(kind.value_type if is_list(kind) else kind)


@dataclass(frozen=True)
class Layout:
    """That of one part.

    Attributes:
        identifier: None if the rows of a nested table are only numbered.
        columns: the others that are read.
        is_nested: whether a row holds a whole light curve, and not one point.
    """

    path: str
    identifier: str | None
    columns: tuple[str, ...]
    is_nested: bool

    @classmethod
    def of(cls, path: str, schema: pa.Schema, options: ReaderOptions) -> "Layout | None":
        """None if the table has no times, and so no light curves."""
        flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
        nested = _nested_columns(path, schema, options)
        if not nested and not any(is_time_column(name, options) for name in flat):
            return None
        identifier = _identifier(path, flat, options, is_needed=not nested)
        if nested:  # the other columns describe the object, and a mean magnitude must not pass for its points
            roles = "band", "survey", "flag", "error"
            flat = [x for x in flat if names.split_name(x)[0] in _LABELS or _is_named(x, options, *roles)]
        return cls(path, identifier, (*(x for x in flat if x != identifier), *nested), bool(nested))

    @property
    def needed(self) -> list[str]:
        return [*([] if self.identifier is None else [self.identifier]), *self.columns]

    def names(self, batch: pa.Table, first_row: int) -> pa.Array:
        """Each row's identifier as text, which is empty where there is none."""
        if self.identifier is None:
            stem = os.path.basename(self.path).partition(".")[0]
            return pa.array(
                [f"{stem}-{row}" for row in range(first_row, first_row + len(batch))], pa.string()
            )
        column = batch[self.identifier].combine_chunks()
        text = pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")
        if pa.types.is_floating(column.type):
            values = column.to_numpy(zero_copy_only=False)
            is_rounded = (abs(values) >= 2.0 ** (np.finfo(values.dtype).nmant + 1)).any()
            text = pa.array(
                ["" if x != x else repr(x).removesuffix(".0") for x in values.tolist()], pa.string()
            )
        else:
            is_rounded = pc.any(pc.match_substring_regex(text, r"^\d[.,]\d+[eE]\+\d\d$")).as_py()
            text = pc.replace_substring_regex(text, r"^(\d+)\.0$", r"\1")  # whole numbers written as floats
            text = pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(sorted(MISSING))), "", text)
        if is_rounded:
            raise InputError(
                f"{self.path}: the identifiers in column {self.identifier!r} were rounded to floating-point "
                "numbers, which may merge objects. Export them again, as integers or as text."
            )
        return text

    def normalised(self, batch: pa.Table, first_row: int, part: int) -> pa.Table:
        """`NAME`, `PART` and the columns, in which records have become one list for each field."""
        columns = {NAME: self.names(batch, first_row), PART: pa.array(np.full(len(batch), part))}
        for name in self.columns:
            column = batch[name].combine_chunks()
            columns |= _fields(column) if _is_records(column.type) else {name: column}
        return pa.table(columns)


def _fields(column: pa.Array) -> dict[str, pa.Array]:
    if is_list(column.type):
        offsets, records = list_offsets(column), column.flatten()
        fields, arrays = records.type, [pa.LargeListArray.from_arrays(offsets, x) for x in records.flatten()]
    else:
        fields, arrays = column.type, column.flatten()
    pairs = zip(fields, arrays, strict=True)
    return {field.name: x for field, x in pairs if not pa.types.is_nested(x.type) or _is_plain_list(x.type)}


def _is_plain_list(kind: pa.DataType) -> bool:
    return is_list(kind) and not pa.types.is_nested(kind.value_type)


def _nested_columns(path: str, schema: pa.Schema, options: ReaderOptions) -> list[str]:
    """The one column of records that has times, or else all the lists if one of them has."""
    records = [
        field.name
        for field in schema
        if _is_records(field.type)
        and any(is_time_column(x.name, options) for x in getattr(field.type, "value_type", field.type))
    ]
    if len(records) > 1:
        wanted = [name for name in records if name.lower() == str(options.hdu).lower()]
        if len(wanted) != 1:
            raise SeveralNestedTables(
                f"{path}: holds the nested tables {listing(records)}. Choose one with --hdu."
            )
        return wanted
    lists = [field.name for field in schema if _is_plain_list(field.type)]
    return records or (lists if any(is_time_column(name, options) for name in lists) else [])


def _identifier(path: str, flat: list[str], options: ReaderOptions, *, is_needed: bool) -> str | None:
    keys = {names.split_name(name)[0]: name for name in reversed(flat)}
    if wanted := options.columns["object"]:
        found = [keys.get(names.split_name(word)[0]) for word in wanted]
    else:
        unusual = [key for key in reversed(keys) if names.names_object(key)]
        found = [keys.get(key) for key in (*_IDENTIFIERS, *unusual, *names.OBJECT_OR_ROW, *_KINDS)]
    if (identifier := next(filter(None, found), None)) or not (is_needed or wanted):
        return identifier
    raise InputError(
        f"{path}: found no column of identifiers among {listing(map(repr, flat))}. Name it with "
        "--object-column, or use the command `lightcurve` if the table is of one object."
    )
