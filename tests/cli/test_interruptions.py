"""Real kills and a real full disk: `--resume` gives the unbroken run, bit for bit."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest

from enterprise_outliers import load_result
from enterprise_outliers.cli import main
from enterprise_outliers.sampling.storage import store

pytestmark = pytest.mark.slow

# The real command, with checkpoints as often as it can write them.
LAUNCH = (
    "import signal, sys; from enterprise_outliers.sampling import run; run.CHECKPOINT_SECONDS = 0;"
    "signal.signal(signal.SIGINT, signal.default_int_handler);"  # a background test run ignores Ctrl-C
    "from enterprise_outliers.cli import main; sys.exit(main())"
)
SETTINGS = [
    "--seed",
    "5",
    "--chains",
    "2",
    "--frequencies",
    "4",
    "--nu",
    "vary",
    "--epoch-outliers",
    "--no-report",
]


def start(feather, out):
    """A run far longer than any test waits for, so that it is always stopped in mid-course."""
    command = [
        sys.executable,
        "-c",
        LAUNCH,
        "run",
        feather,
        "--out",
        out,
        *SETTINGS,
        "--resume",
        "--workers",
        "2",
    ]
    return subprocess.Popen(
        [*command, "--sweeps", "1000000"], stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def sweeps_stored(out):
    return store.read(out / "chain.h5").sweeps_done if (out / "chain.h5").exists() else -1


def wait_for_progress(process, out, beyond):
    while sweeps_stored(out) <= beyond:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)


def assert_resumes_exactly(feather, out):
    sweeps = str(store.read(out / "chain.h5").kept + 40)
    whole = out.with_name("unbroken")
    assert main(["run", str(feather), "--out", str(out), *SETTINGS, "--sweeps", sweeps, "--resume"]) == 0
    assert (
        main(["run", str(feather), "--out", str(whole), *SETTINGS, "--sweeps", sweeps, "--workers", "1"]) == 0
    )
    np.testing.assert_equal(load_result(out).samples, load_result(whole).samples)
    for name in ("outliers.csv", "epochs.csv", "noise.json"):
        assert (out / name).read_bytes() == (whole / name).read_bytes()
    assert not list(out.glob("*.partial"))


@pytest.fixture
def launch(small_feather):
    processes = []
    yield lambda out: processes.append(start(small_feather, out)) or processes[-1]
    for process in processes:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def test_kill_9_in_warm_up_and_after(launch, small_feather, tmp_path):
    out, moments = tmp_path / "out", random.Random(0)
    for beyond in (0, 320):
        process = launch(out)
        wait_for_progress(process, out, max(beyond, sweeps_stored(out)))
        time.sleep(moments.uniform(0, 0.3))
        process.kill()
        process.communicate()  # returns only once the orphaned workers have gone too
    assert not load_result(out).finished
    assert_resumes_exactly(small_feather, out)


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_and_a_scheduler(launch, small_feather, tmp_path, sign):
    process = launch(out := tmp_path / "out")
    wait_for_progress(process, out, 80)
    os.killpg(process.pid, sign)
    message = process.communicate()[1]
    assert process.returncode == 128 + sign
    assert "Stopped. Run the same command again to carry on." in message and "Traceback" not in message
    assert_resumes_exactly(small_feather, out)


def test_kill_9_in_the_middle_of_a_write(launch, small_feather, tmp_path):
    process = launch(out := tmp_path / "out")
    wait_for_progress(process, out, 80)
    partial = out / ".chain.h5.partial"
    process.kill()
    process.communicate()
    partial.unlink(missing_ok=True)
    os.mkfifo(partial)  # holds the writer in mid-file
    process = launch(out)
    with open(partial, "rb") as pipe:
        begun = pipe.read(4096)
        process.kill()
        process.communicate()
    assert begun.startswith(b"\x89HDF")
    partial.unlink()
    partial.write_bytes(begun)
    assert sweeps_stored(out) > 80
    assert_resumes_exactly(small_feather, out)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk(launch, small_feather, tmp_path):
    process = launch(out := tmp_path / "out")
    wait_for_progress(process, out, 80)
    while process.poll() is None:
        with suppress(FileExistsError):
            (out / ".chain.h5.partial").symlink_to("/dev/full")
        time.sleep(0.01)
    (out / ".chain.h5.partial").unlink(missing_ok=True)
    message = process.communicate()[1]
    assert process.returncode == 1
    assert "chain.h5: No space left on device. Free some space. Run the same command again" in message
    assert "Traceback" not in message
    assert_resumes_exactly(small_feather, out)


def test_two_runs_cannot_share_a_folder(launch, small_feather, tmp_path, capsys):
    wait_for_progress(launch(tmp_path), tmp_path, 0)
    assert main(["run", str(small_feather), "--out", str(tmp_path), "--overwrite"]) == 2
    assert "another run is using this folder" in capsys.readouterr().err
