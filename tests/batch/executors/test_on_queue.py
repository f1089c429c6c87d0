"""Both routes through a real Slurm: the one that scripts/slurm-on-loopback.sh starts, and no other."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from enterprise_outliers.batch.driver import run_batch
from enterprise_outliers.batch.executors.on_queue import queue_options
from enterprise_outliers.errors import InputError
from tests.batch.examples import (
    COMMAND,
    ENDLESS,
    checkpointed,
    has_ended,
    listening,
    resumed_from,
    started,
    summary,
    until,
    worker_of,
    write_toml,
)

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"


def output(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout.strip()


def test_the_network_is_used_only_on_request_and_then_with_tls(tmp_path):
    private, public = (queue_options("pbs", table, tmp_path) for table in ({}, {"interface": "ib0"}))
    assert private["scheduler_options"]["host"] == "127.0.0.1" and not private["security"]
    assert "host" not in public["scheduler_options"] and public["security"]


@pytest.mark.parametrize(
    "table", [{"jobs": 0}, {"memory": 4}, {"walltime": 60}, {"processes": 2}, {"tls": "no"}]
)
def test_a_bad_cluster_table(tmp_path, table):
    with pytest.raises(InputError, match=next(iter(table))):
        queue_options("slurm", table, tmp_path)


def test_ctrl_c_still_interrupts_once_dask_is_imported():
    program = """
import signal
from enterprise_outliers.batch.executors.on_dask import require_dask

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background test run ignores Ctrl-C
require_dask()
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("interrupted")
"""
    assert output(sys.executable, "-c", program) == "interrupted"


@pytest.mark.slow
def test_a_cancelled_job_is_replaced_and_its_object_resumed(slurm, curves, out, tmp_path):
    table = '[cluster]\njobs = 1\nqueue = "main"\nwalltime = "00:20:00"\nmemory = "1GiB"'
    toml = write_toml(tmp_path / "b.toml", f"[objects.a]\nsweeps = {ENDLESS}", table)
    quickly = os.environ | {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1s"}
    with started(*COMMAND, toml, "--out", out, "--cluster", "slurm", env=quickly) as driver:
        saved, worker = checkpointed(out / "a"), worker_of(out / "a")
        job = worker.environ()["SLURM_JOB_ID"]
        assert output("squeue", "--noheader", "--jobs", job, "--format=%P %l %m %C") == "main 20:00 1G 1"
        dask_processes = worker.parents()[:2]  # the Dask worker and its nanny
        assert listening(driver) == listening(*dask_processes) == {"127.0.0.1"}
        output("scancel", job)
        until(lambda: has_ended(worker))
        assert resumed_from(out / "a") >= saved
        successor = worker_of(out / "a", 2)
        next_job = successor.environ()["SLURM_JOB_ID"]
        assert next_job != job
        dask_processes += successor.parents()[:2]
        driver.terminate()
        driver.communicate()
    until(lambda: not output("squeue", "--noheader", "--jobs", next_job))
    until(lambda: all(map(has_ended, dask_processes)))
    assert (out / "b/summary.json").exists() and (out / "c/summary.json").exists()


@pytest.mark.slow
def test_a_named_interface_gets_tls(slurm, curves, out, tmp_path):
    toml = write_toml(tmp_path / "b.toml", '[cluster]\njobs = 1\ninterface = "lo"')
    assert not run_batch(toml, out, cluster="slurm").failed
    assert "tls://127.0.0.1" in "".join(path.read_text() for path in (out / ".cluster").glob("*.err"))


@pytest.mark.slow
def test_spaces_and_quotes_in_the_folders(slurm, curves, tmp_path, monkeypatch):
    home = tmp_path / "Jo's 50%j #1 (\u00e9t\u00e9)"
    monkeypatch.setenv("ENTERPRISE_OUTLIERS_CACHE", str(home / "cache"))
    table = f'[cluster]\njobs = 1\ntls = true\nlocal_directory = "{tmp_path}/local files"'
    assert not run_batch(write_toml(tmp_path / "b.toml", table), home / "out", cluster="slurm").failed
    (log,) = (home / "out/.cluster").glob("*.err")
    assert "tls://127.0.0.1" in log.read_text() and f"{tmp_path}/local files" in log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "message"), [('queue = "none"', "[Ii]nvalid partition"), ("qeue = 1", "qeue")]
)
def test_a_job_that_is_refused_stops_the_batch(slurm, curves, out, tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        run_batch(write_toml(tmp_path / "b.toml", "[cluster]", line), out, cluster="slurm")


@pytest.mark.slow
def test_the_example_job_array(slurm, curves, out, tmp_path):
    toml, script = write_toml(tmp_path / "b.toml"), EXAMPLES / "array.sbatch"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    where = {"cwd": tmp_path, "env": os.environ | {"PATH": path}}
    array = output("sbatch", "--parsable", "--array=1-2", script, toml, out, **where)
    output("sbatch", "--wait", f"--dependency=afterany:{array}", script, toml, out, **where)
    assert [row["n_data"] for row in summary(out).values()] == ["40", "50", "60"]
    assert len(list(tmp_path.glob("slurm-*.out"))) == 3
