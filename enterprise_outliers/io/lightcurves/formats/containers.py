"""Formats that describe their own columns, read by astropy or pyarrow: FITS, ECSV, IPAC, VOTable, Parquet."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from ...._text import listing
from ....errors import InputError
from ..columns.names import is_time_name
from ..options import MAX_BYTES
from .memory import from_astropy, from_columns
from .raw_table import RawTable, check_size

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile


@contextmanager
def translate_errors(origin: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into an `InputError`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # survey files are full of harmless breaches of the standards
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(
            f"{origin}: cannot be read as {kind} ({cause}). Download it again, or save it as CSV."
        ) from error


def choose_table(tables: dict[int, tuple[str, list[str]]], wanted: str | int | None, origin: str) -> int:
    """Given each table's name and columns, return the number of the wanted one or the only one with times."""
    if not tables:
        raise InputError(f"{origin}: holds no table. Give the light curve rather than an image.")
    if wanted is not None:
        chosen = [n for n, (name, _) in tables.items() if str(wanted).lower() in (str(n), name.lower())]
    else:
        chosen = [n for n, (_, columns) in tables.items() if any(map(is_time_name, columns))] or list(tables)
    if len(chosen) != 1:
        choices = listing(f"{number} ({name or 'no name'})" for number, (name, _) in tables.items())
        raise InputError(f"{origin}: holds the tables {choices}. Choose one with --hdu.")
    return chosen[0]


def read_fits(content: bytes, origin: str, hdu: str | int | None) -> RawTable:
    """Read one table of a FITS file, with the keywords of its own header and of the primary header."""
    from astropy.io import fits
    from astropy.table import Column, Table

    with (
        translate_errors(origin, "FITS"),
        fits.open(io.BytesIO(content), disable_image_compression=True) as hdus,
    ):
        tables = {}
        for number, part in enumerate(hdus):
            if isinstance(part, fits.BinTableHDU | fits.TableHDU):
                check_size(origin, columns=part.header["TFIELDS"])
                tables[number] = (part.name, part.columns.names)
        chosen = hdus[choose_table(tables, hdu, origin)]
        check_size(origin, rows=chosen.header["NAXIS2"])
        if chosen.fileinfo()["datLoc"] + chosen.size > len(content):
            raise EOFError("the file ends before the table does")
        source = Table.read(chosen, unit_parse_strict="silent")
        for name in source.colnames:  # astropy saves a Time as two numbers that add up to the JD
            if source[name].shape[1:] == (2,) and is_time_name(name) and chosen.header.get("JDREF") == 0:
                unit = "BJD" if chosen.header.get("TIMESYS") == "TDB" else "JD"
                source[name] = Column(np.sum(source[name].data, axis=1), unit=unit)
        table = from_astropy(source, origin)
        # astropy drops units that it cannot parse, such as "BJD - 2457000, days".
        for column in table.columns:
            if not column.unit and column.name in chosen.columns.names:
                column.unit = chosen.columns[column.name].unit or ""
        table.keywords = {**dict(hdus[0].header), **dict(chosen.header)}
        return table


def read_ascii(lines: list[str], origin: str, kind: str) -> RawTable:
    """Read an ECSV or IPAC table."""
    from astropy.io import ascii

    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    rows = [number for number in filled if not lines[number - 1].lstrip().startswith(("#", "\\", "|"))]
    check_size(origin, rows=len(rows) - 1)
    with translate_errors(origin, kind.upper()):
        table = from_astropy(ascii.read([lines[n - 1] for n in filled], format=kind, guess=False), origin)
    rows = rows[1:] if kind == "ecsv" else rows
    if len(rows) == len(table):
        table.lines = np.array(rows)
    return table


def read_votable(text: str, origin: str, hdu: str | int | None) -> RawTable:
    """Read one table of a VOTable, the default format of the ZTF light-curve service."""
    from astropy.io import votable

    # astropy would fetch a linked stream, and allocates as many rows as the file claims.
    if re.search(r"<!ENTITY|<(?:\w+:)?STREAM\b[^<]*href", text):
        raise InputError(f"{origin}: the VOTable refers to data outside itself. Download the data as CSV.")
    text = re.sub(r"""\snrows\s*=\s*["'][^"']*["']""", "", text.lstrip())
    text = re.sub(r"\A<\?xml[^>]*>", "", text)  # the text is already decoded
    with translate_errors(origin, "a VOTable"):
        content = io.BytesIO(b'<?xml version="1.0" encoding="utf-8"?>' + text.encode())
        parts = dict(enumerate(votable.parse(content, verify="ignore").iter_tables(), 1))
        tables = {n: (part.name or "", [field.name for field in part.fields]) for n, part in parts.items()}
        return from_astropy(
            parts[choose_table(tables, hdu, origin)].to_table(use_names_over_ids=True), origin
        )


def count_values(file: "ParquetFile", row_group: int) -> int:
    """How many values a row group holds, the items of its lists among them."""
    # Asking about a damaged column aborts the process, where reading it raises. So first read zero rows.
    list(file.reader.iter_batches(0, [row_group], use_threads=False))
    group = file.metadata.row_group(row_group)
    return sum(group.column(n).num_values for n in range(group.num_columns))


def read_parquet(content: bytes, origin: str) -> RawTable:
    """Read a Parquet file, the default format of the ASAS-SN Sky Patrol client."""
    import pyarrow.parquet

    with translate_errors(origin, "Parquet"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_size(origin, rows=about.num_rows, columns=about.num_columns)
        groups = [about.row_group(n) for n in range(about.num_row_groups)]
        # Lists of like numbers are encoded in a few bytes, and their length is not among the rows.
        items = sum(count_values(file, n) - x.num_rows * x.num_columns for n, x in enumerate(groups))
        if max(sum(group.total_byte_size for group in groups), 8 * items) > MAX_BYTES:
            raise InputError(
                f"{origin}: unpacks to over {MAX_BYTES / 1e6:g} MB. Keep only the needed columns, or give a "
                "table of many objects to `batch`."
            )
        table = file.read(use_threads=False)
        arrays = (column.to_numpy() for column in table.columns)
        return from_columns(zip(table.column_names, arrays, strict=True), origin)
