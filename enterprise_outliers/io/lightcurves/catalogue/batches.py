"""A file of any size as a series of small Arrow tables."""

import gzip
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ....errors import InputError
from ..formats.containers import choose_table, count_values, translate_errors
from ..options import MAX_BYTES, ReaderOptions
from .text_batches import text_batches

_BATCH_BYTES = 4_000_000


def read_batches(
    path: str, options: ReaderOptions, columns: Sequence[str] | None = None
) -> Iterator[pa.Table]:
    """The format is told by the content. `columns` are those that are needed; others may come too."""
    if not os.path.isfile(path):  # a pipe would hang, and cannot be read twice
        raise InputError(f"{path}: not an ordinary file. Leave it out with --exclude.")
    try:
        with open(path, "rb") as file:
            opener: Any = gzip.open if file.read(2) == b"\x1f\x8b" else open
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    with translate_errors(path, "a table"), opener(path, "rb") as file:
        start = file.read(9)
        if start == b"SIMPLE  =" and opener is not open and file.seek(MAX_BYTES + 1) > MAX_BYTES:
            raise InputError(
                f"{path}: a gzipped FITS file is unpacked in memory, and this one exceeds the limit of "
                f"{MAX_BYTES / 1e6:g} MB. Unpack it with gunzip; it may then have any size."
            )
    if start.startswith(b"PAR1"):
        kind, batches = "Parquet", _parquet_batches(path, columns)
    elif start == b"SIMPLE  =":
        kind, batches = "FITS", _fits_batches(path, options, columns, is_zipped=opener is not open)
    else:
        kind, batches = "a table", text_batches(path, opener, options, columns)
    while True:
        with translate_errors(path, kind):
            batch = next(batches, None)
        if batch is None:
            return
        yield batch


def _parquet_batches(path: str, columns: Sequence[str] | None) -> Iterator[pa.Table]:
    import pyarrow.parquet

    with open(path, "rb") as source:
        file = pyarrow.parquet.ParquetFile(source, buffer_size=1 << 18, pre_buffer=False)
        for number in range(file.num_row_groups):
            group = file.metadata.row_group(number)
            values = count_values(file, number)
            if 8 * values > MAX_BYTES * max(group.num_rows, 1):
                raise InputError(
                    f"{path}: a row unpacks to over {MAX_BYTES / 1e6:g} MB. Bin its light curve, or keep "
                    "only the columns that are needed."
                )
            rows = max(1, _BATCH_BYTES * group.num_rows // max(8 * values, 1))
            for batch in file.iter_batches(rows, row_groups=[number], columns=columns, use_threads=False):
                yield pa.Table.from_batches([batch])


def _fits_batches(
    path: str, options: ReaderOptions, columns: Sequence[str] | None, *, is_zipped: bool
) -> Iterator[pa.Table]:
    """A zipped file cannot be mapped into memory, and so is read whole."""
    from astropy.io import fits

    def opened() -> Any:
        return fits.open(path, disable_image_compression=True)

    with opened() as hdus:
        tables = {
            number: (hdu.name, hdu.columns.names)
            for number, hdu in enumerate(hdus)
            if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)
        }
        if not tables:
            return
        chosen = choose_table(tables, options.hdu, path)
        count, size = hdus[chosen].header["NAXIS2"], hdus[chosen].size
    rows = max(1, count if is_zipped else _BATCH_BYTES * count // max(size, 1))
    for start in range(0, count, rows):
        with opened() as hdus:  # again for each batch, so that the mapped pages are given back
            data, fields = hdus[chosen].data[start : start + rows], {}
            for column in hdus[chosen].columns:
                unit = column.unit if column.unit and not set("()[]") & set(column.unit) else ""
                name = f"{column.name} ({unit})" if unit else column.name
                if columns is None or name in columns:
                    fields[name] = _fits_array(data[column.name], column.null)
            yield pa.table({name: array for name, array in fields.items() if array is not None})


def _fits_array(cells: Any, null: Any) -> pa.Array | None:
    """A copy in this machine's byte order, or None for cells that are images."""
    if cells.ndim > 2:
        return None
    if cells.ndim == 2 or cells.dtype.kind == "O":
        offsets = np.cumsum([0, *map(len, cells)])
        return pa.LargeListArray.from_arrays(offsets, _fits_array(np.concatenate(list(cells)).ravel(), null))
    if cells.dtype.kind in "SU":
        return pa.array(np.strings.strip(np.asarray(cells).astype(str)))
    values = np.array(cells, dtype=cells.dtype.newbyteorder("="))
    return pa.array(values, mask=values == null if isinstance(null, int) else None)
