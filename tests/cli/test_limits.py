"""Each command refuses a request beyond a stated limit before it can fill the memory."""

import json
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

#: Runs each command with 1 GB to spare, and prints its exit status and all that it said.
PROGRAM = """
import contextlib, io, json, resource, sys
import psutil
from enterprise_outliers.cli import batch, lightcurve, main, run, search

resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + 1_000_000_000,) * 2)
for words in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.redirect_stderr(said):
        status = main(words)
    print(json.dumps([status, said.getvalue()]))
"""


def write_one_object(path, points, repeats=1):
    days = 55000 + np.linspace(0, 3000, points)
    table = pa.table({"objectid": ["a"] * points, "mjd": days, "mag": np.sin(days), "magerr": 0 * days + 0.1})
    with pq.ParquetWriter(path, table.schema) as writer:
        for _ in range(repeats):
            writer.write_table(table)
    return path


@pytest.mark.slow
def test_each_limit_is_kept_under_a_cap_on_memory(small_feather, tmp_path):
    curve = write_one_object(tmp_path / "curve.parquet", 100_000)
    catalogue = write_one_object(tmp_path / "catalogue.parquet", 1_000_000, repeats=20)
    with open(tmp_path / "batch.toml", "wb") as file:
        file.truncate(3_000_000_000)  # a sparse file
    (tmp_path / "model.toml").write_text("red_noise = { frequencies = 1_000_000_000 }")
    (surveys := tmp_path / "objects" / "a").mkdir(parents=True)
    for number in range(13):
        (surveys / f"{number}.parquet").symlink_to(catalogue)
    cases = [
        (["run", small_feather, "--frequencies", 10**9], "from 1 to 1000"),
        (["run", small_feather, "--noise-model", tmp_path / "model.toml"], "at most 1000"),
        (["search", small_feather.parent, "--common-frequencies", 10**9], "at most 100."),
        (["lightcurve", curve, "--harmonics", 10**9], "from 1 to 8"),
        (["lightcurve", curve, "--noise", "stretched"], "limited to 3,000"),
        (["batch", tmp_path / "batch.toml"], "at most 100 MB"),
        (["batch", surveys.parent, "--workers", 1], "than 12 files"),
        (["batch", catalogue, "--screen", "--workers", 1], "20,000,000 rows; the limit is 1,000,000"),
    ]
    commands = [[*map(str, words), "--out", f"out{number}"] for number, (words, _) in enumerate(cases)]
    ended = subprocess.run(
        [sys.executable, "-c", PROGRAM, json.dumps(commands)], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    for line, (_, message) in zip(ended.stdout.splitlines(), cases, strict=True):
        status, said = json.loads(line)
        assert status and message in said
