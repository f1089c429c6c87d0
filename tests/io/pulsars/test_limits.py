"""Files that are huge, or unpack to something huge, under a cap on memory."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from tests.io.pulsars.examples import toa_line
from tests.io.pulsars.feather.test_unpacked_size import write

# Leaves the process 300 MB more than it has once the readers are imported.
CAPPED = """
import resource, sys
from pathlib import Path
import psutil
from enterprise_outliers import InputError
from enterprise_outliers.io.pulsars.noise_files import read_noise_file
from enterprise_outliers.io.pulsars.load import load_pulsar
from enterprise_outliers.analysis.par_tim_pairs import included_by
from enterprise_outliers.io.pulsars.par.lines import read_par
from enterprise_outliers.io.pulsars.tim.includes import TimTree
from enterprise_outliers.io.pulsars.tim.reader import read_tim
from enterprise_outliers.likelihoods.pta.noise.model_file import NoiseModelFile
def as_a_batch_reads_it(tim):
    included_by(tim)
    read_tim(TimTree([tim]))
readers = {".json": lambda path: read_noise_file(path, "J1"), ".toml": NoiseModelFile}
readers |= {".par": read_par, ".tim": as_a_batch_reads_it}
load_pulsar(sys.argv[1])
cap = psutil.Process().memory_info().vms + 300_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[2:]:
    try:
        readers.get(Path(path).suffix, load_pulsar)(Path(path))
    except InputError as error:
        print(error)
"""


@pytest.mark.slow
def test_each_is_refused_for_its_own_cause_under_a_memory_cap(small_feather, tmp_path):
    with open(tmp_path / "cut.feather", "wb") as file:
        file.write(small_feather.read_bytes()[:1000])
        file.truncate(3_000_000_000)  # a sparse file
    with open(tmp_path / "large.feather", "wb") as file:
        file.write(b"ARROW1")
        file.seek(1_000_000_000)
        file.write(b"ARROW1")
    (tmp_path / "noise.json").write_text('{"a": [' + "[]," * 10_000_000 + "[]]}")
    for name, size in [
        ("huge.tim", 3e9),
        ("large.tim", 2.5e8),
        ("a.par", 3e9),
        ("a.toml", 3e9),
        ("a.json", 3e9),
    ]:
        with open(tmp_path / name, "wb") as file:
            file.truncate(int(size))
    (tmp_path / "lines.tim").write_bytes(b"C\n" * 2_000_000)
    (tmp_path / "line.tim").write_text(toa_line(0, flags="-a b " * 4_000_000))
    (tmp_path / "flags.tim").write_text(
        "FORMAT 1\n" + "".join(f"{toa_line(0, flags=f'-f{i} x')}\n" for i in range(200_000))
    )
    (tmp_path / "loop.tim").write_text("INCLUDE loop.tim\n")
    for number in range(10_101):
        (tmp_path / f"{number}.tim").write_text(f"INCLUDE {number + 1}.tim\n" * 2 if number < 100 else "C\n")
    (tmp_path / "files.tim").write_text("".join(f"INCLUDE {i}.tim\n" for i in range(100, 10_101)))
    one_long = pa.array(["x" * 1_000_000] + [""] * 99_999)
    all_long = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int8), ["x" * 1_000_000])
    expected = {
        tmp_path / "cut.feather": "is truncated: it stops after 3,000,000,000 bytes",
        write(tmp_path / "rows.feather", 1_000_000, 60): "in 60,000,000 rows, over the limit",
        write(tmp_path / "text.feather", 100_000, flags_f=one_long): "over the limit",
        write(tmp_path / "coded.feather", 100_000, flags_f=all_long): "over the limit",
        write(tmp_path / "whole.feather", 1_000_000, 5): "not enough memory",
        tmp_path / "large.feather": "not enough memory",
        tmp_path / "noise.json": "not enough memory",
        tmp_path / "huge.tim": "over the limit of 256 MB",
        tmp_path / "large.tim": "not enough memory",
        tmp_path / "lines.tim": "more than 1,000,000 lines",
        tmp_path / "line.tim": "over the limit of 4,000",
        tmp_path / "flags.tim": "501 kinds of flag",
        tmp_path / "loop.tim": "makes a loop",
        tmp_path / "0.tim": "more than 32 deep",
        tmp_path / "files.tim": "10,000 files",
        tmp_path / "a.par": "over the limit of 2 MB",
        tmp_path / "a.toml": "at most 10 MB",
        tmp_path / "a.json": "the limit is 50 MB",
    }
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, small_feather, *expected], text=True)
    named_instead = {"0.tim": "32.tim", "files.tim": "10099.tim"}  # the file at which the limit is passed
    for line, (path, cause) in zip(lines.splitlines(), expected.items(), strict=True):
        assert line.startswith(str(tmp_path / named_instead.get(path.name, path.name)))
        assert cause in line and "damaged" not in line
