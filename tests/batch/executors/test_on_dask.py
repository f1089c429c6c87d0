"""Batches on real Dask processes, which listen on 127.0.0.1."""

import socket

import dask
import psutil
import pytest
from distributed import Client

from enterprise_outliers.batch.driver import run_batch
from enterprise_outliers.errors import InputError
from tests.batch.examples import (
    COMMAND,
    ENDLESS,
    QUICK,
    checkpointed,
    has_ended,
    resumed_from,
    started,
    summary,
    touch,
    until,
    worker_of,
    write_toml,
)


@pytest.mark.slow
def test_dask_gives_the_numbers_of_this_machine_and_is_left_as_it_was_found(curves, out, tmp_path, cluster):
    touch(curves, "bad.csv")
    with Client(cluster) as client:
        assert list(run_batch(curves, out, scheduler=client, **QUICK).failed) == ["bad"]
        process_ids = client.run(lambda: psutil.Process().pid).values()
        assert len(process_ids) == 2 and not any(psutil.Process(pid).children() for pid in process_ids)
    run_batch(curves, tmp_path / "here", workers=1, **QUICK)
    for name in "abc":
        assert (out / name / "outliers.csv").read_bytes() == (
            tmp_path / "here" / name / "outliers.csv"
        ).read_bytes()


@pytest.mark.slow
def test_a_killed_dask_workers_object_resumes_on_another(curves, out, tmp_path, cluster):
    toml = write_toml(tmp_path / "b.toml", f"[objects.c]\nsweeps = {ENDLESS}")
    with started(*COMMAND, toml, "--out", out, "--scheduler", cluster.scheduler_address) as driver:
        saved, first = checkpointed(out / "c"), worker_of(out / "c")
        dask_worker = first.parent()
        assert dask_worker in psutil.Process().children(recursive=True) and dask_worker.pid != driver.pid
        dask_worker.kill()
        assert resumed_from(out / "c") >= saved
        until(lambda: has_ended(first))
        for attempt in (2, 3, 4):  # and if it goes on dying there, it fails alone
            worker_of(out / "c", attempt).kill()
        driver.communicate()
    assert driver.returncode == 1
    assert [summary(out)[name]["status"] == "failed" for name in "abc"] == [False, False, True]


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_batch_with_a_summary(curves, out, tmp_path, cluster, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "10s")
    toml = write_toml(tmp_path / "b.toml", f"[objects.c]\nsweeps = {ENDLESS}")
    with started(*COMMAND, toml, "--out", out, "--scheduler", cluster.scheduler_address) as driver:
        worker = worker_of(out / "c")
        cluster.close()
        messages = driver.communicate()[1]
    assert driver.returncode == 1 and "Run the same command again" in messages
    assert summary(out)["c"]["status"] == "failed"
    until(lambda: has_ended(worker))


def test_no_scheduler_at_the_address(curves, out):
    with socket.socket() as reserved, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(InputError, match="Cannot use the Dask scheduler"):
            run_batch(curves, out, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
