import os
import tarfile
from pathlib import Path

import pytest

from benchmarks.tempo2_program import find_tempo2
from tests.io.pulsars.examples import DE421, isolated, shared_timing_cache  # noqa: F401


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Works in a folder of runs that an earlier release stored: `pulsar-finished`, `curve-finished`, ..."""
    with tarfile.open(Path(__file__).parents[1] / "sampling/formats/v2-folders.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def offline(shared_data):
    return {"clock_dir": shared_data / "clock", "ephem_file": DE421}


@pytest.fixture
def tempo2():
    if find_tempo2() is None:
        reason = "needs the tempo2 program; see docs/contributing/index.md"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
