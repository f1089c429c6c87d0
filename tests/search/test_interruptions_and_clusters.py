"""A search that is killed, or runs on Dask or Slurm, gives the numbers of a plain one."""

import sys

import numpy as np
import psutil
import pytest
from distributed import Client

from enterprise_outliers import load_result
from enterprise_outliers.sampling.storage import store
from tests.batch.examples import ENDLESS, started, until
from tests.search.examples import QUICK, search, summary_of

pytestmark = pytest.mark.slow
COMMAND = [sys.executable, "-m", "enterprise_outliers", "search"]


def assert_same(out, expected):
    assert (out / "outliers.csv").read_bytes() == (expected / "outliers.csv").read_bytes()
    assert summary_of(out)["hellings_downs"] == summary_of(expected)["hellings_downs"]


def kept(out):
    return store.read(out / "chain.h5").kept if (out / "chain.h5").exists() else 0


def assert_goes_on_as_a_plain_search(array, out, plain):
    sweeps = kept(out) + 5
    assert search(array, out, *QUICK, "--no-report", "--sweeps", sweeps, "--resume") == 0
    assert search(array, plain, *QUICK, "--no-report", "--sweeps", sweeps) == 0
    assert np.array_equal(load_result(out)._record.draws, load_result(plain)._record.draws)
    assert_same(out, plain)


def test_a_killed_search_resumes_bit_for_bit(array, tmp_path):
    with started(*COMMAND, array, "--out", tmp_path / "out", *QUICK, "--sweeps", ENDLESS) as process:
        until(lambda: kept(tmp_path / "out"))
        process.kill()
        process.wait()
    assert_goes_on_as_a_plain_search(array, tmp_path / "out", tmp_path / "plain")


def test_on_dask(array, searched, tmp_path, cluster):
    assert search(array, tmp_path, *QUICK, "--scheduler", cluster.scheduler_address) == 0
    assert_same(tmp_path, searched)


def test_a_killed_worker_s_chain_goes_on_in_another(array, tmp_path, cluster):
    options = *QUICK, "--sweeps", ENDLESS, "--scheduler", cluster.scheduler_address
    with Client(cluster) as client, started(*COMMAND, array, "--out", tmp_path / "out", *options) as process:
        before = until(lambda: kept(tmp_path / "out"))
        for dask_worker in client.run(lambda: psutil.Process().pid).values():
            for worker in psutil.Process(dask_worker).children():
                worker.kill()
        until(lambda: kept(tmp_path / "out") > before)
        process.terminate()
        process.wait()
    assert_goes_on_as_a_plain_search(array, tmp_path / "out", tmp_path / "plain")


def test_on_slurm(slurm, array, searched, tmp_path):
    table = '[cluster]\njobs = 1\nqueue = "main"\nwalltime = "00:20:00"\nmemory = "1GiB"'
    (tmp_path / "array.toml").write_text(f'input = "{array}"\n{table}')
    assert search(tmp_path / "array.toml", tmp_path / "out", *QUICK, "--cluster", "slurm") == 0
    assert_same(tmp_path / "out", searched)
