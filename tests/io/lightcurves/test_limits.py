"""Inputs beyond each stated limit, at their real size, are refused before they can fill the memory."""

import gzip
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

#: Reads each file with 600 MB to spare, and prints why it is refused.
PROGRAM = """
import resource, sys
import psutil, pyarrow.parquet
from enterprise_outliers import InputError, load_lightcurve
from enterprise_outliers.io.lightcurves.catalogue.catalogue import Catalogue
from enterprise_outliers.io.lightcurves.options import ReaderOptions

resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + 600_000_000,) * 2)
for reader, path in zip(sys.argv[1::2], sys.argv[2::2]):
    try:
        load_lightcurve(path) if reader == "one" else Catalogue([path], ReaderOptions())
    except InputError as error:
        print(error)
"""


def test_each_limit_is_kept_under_a_cap_on_memory(write, tmp_path):
    header, gigabyte = b"objectid,mjd,mag,magerr\n", gzip.compress(b"1" * 10_000_000) * 100
    cells = pa.ListArray.from_arrays([0, 4_500_000], np.ones(4_500_000, np.int8))
    pq.write_table(pa.table(dict.fromkeys(["mjd", "mag", "magerr"], cells)), tmp_path / "row.parquet")
    text = write(gzip.compress(header) + gigabyte, "a.csv.gz")
    labels = b"g" * 90_000 + b"".join(b"g,a,%d,18,0.1\n" % (50000 + i // 10) for i in range(100_000))
    cases = [
        ("one", text, "larger than the limit of 100 MB"),
        ("one", write(header + b"1,2,3,4\n" * 4_000_001, "rows.csv"), "the limit is 1,000,000"),
        ("one", write(header + b"1," * 20_000_000, "line.csv"), "the limit is 100,000"),
        ("one", write((b"1," * 40_000 + b"1\n") * 1000, "columns.csv"), "the limit is 1,000."),
        ("one", write(b"band," + header + labels, "label.csv"), "the limit for a label is 200"),
        ("one", tmp_path / "row.parquet", "unpacks to over 100 MB"),
        ("many", text, "line 2: longer than the limit of 100 MB"),
        ("many", tmp_path / "row.parquet", "a row unpacks to over 100 MB"),
        ("many", write(gzip.compress(b"SIMPLE  =") + gigabyte, "a.fits.gz"), "Unpack it with gunzip"),
    ]
    arguments = [str(word) for reader, path, _ in cases for word in (reader, path)]
    ended = subprocess.run([sys.executable, "-c", PROGRAM, *arguments], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    for line, (_, path, message) in zip(ended.stdout.splitlines(), cases, strict=True):
        assert line.startswith(str(path)) and message in line
