"""Real kills of a batch that runs on this machine."""

import signal

import psutil
import pytest

from enterprise_outliers.batch.driver import merge_batch, run_batch
from enterprise_outliers.batch.executors.worker_pool import ATTEMPTS
from enterprise_outliers.errors import InputError
from enterprise_outliers.sampling.storage import store
from tests.batch.examples import (
    COMMAND,
    ENDLESS,
    checkpointed,
    has_ended,
    listening,
    log_of,
    resumed_from,
    started,
    summary,
    until,
    worker_of,
    write_toml,
)

pytestmark = pytest.mark.slow


def test_an_object_that_kills_its_workers_is_resumed_and_then_fails_alone(curves, out, tmp_path):
    toml = write_toml(tmp_path / "b.toml", f"[objects.c]\nsweeps = {ENDLESS}")
    with started(*COMMAND, toml, "--out", out, "--workers", 1, "--overwrite") as driver:
        saved, worker = checkpointed(out / "c"), worker_of(out / "c")
        assert not (out / "b").exists()  # the largest began first
        assert not listening(driver, worker)
        assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1" and not worker.children()
        with pytest.raises(InputError, match="another run is using this folder"):
            run_batch(toml, out)
        worker.kill()
        assert resumed_from(out / "c") >= saved
        worker_of(out / "c", 2).send_signal(signal.SIGSEGV)
        worker_of(out / "c", ATTEMPTS).kill()
        messages = driver.communicate()[1]
    rows = summary(out)
    assert driver.returncode == 1 and "Traceback" not in messages
    assert [rows[name]["status"] == "failed" for name in "abc"] == [False, False, True]
    assert "lack of memory" in rows["c"]["cause"] and "Segmentation fault" in log_of(out / "c")
    assert merge_batch(toml, out).failed == {"c": rows["c"]["cause"]}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_driver_leaves_no_worker_and_the_next_run_ends_as_an_unbroken_one(
    curves, out, tmp_path, stop
):
    toml = write_toml(tmp_path / "b.toml")
    arguments = [toml, "--out", out, "--workers", 1, "--exclude", "[ab].csv", "--sweeps", ENDLESS]
    # A shell that runs the tests in the background has them ignore SIGINT.
    with started(
        *COMMAND, *arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as driver:
        until(lambda: (out / "c/chain.h5").exists() and "Sampling" in log_of(out / "c"))
        worker = worker_of(out / "c")
        driver.send_signal(stop)
        assert "Traceback" not in driver.communicate()[1]
    until(lambda: has_ended(worker))
    assert driver.returncode == (130 if stop == signal.SIGINT else -stop)
    settings = {"workers": 1, "exclude": "[ab].csv", "sweeps": store.read(out / "c/chain.h5").kept + 20}
    for folder in (out, tmp_path / "unbroken"):
        assert not run_batch(toml, folder, **settings).failed
    assert "Resuming" in log_of(out / "c")
    with pytest.raises(psutil.NoSuchProcess):  # a batch that ends stops its workers too
        worker_of(tmp_path / "unbroken/c")
    assert (out / "c/outliers.csv").read_bytes() == (tmp_path / "unbroken/c/outliers.csv").read_bytes()
