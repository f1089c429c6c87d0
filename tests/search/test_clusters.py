"""A search on Dask or Slurm gives the numbers of a plain one."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import Client

from enterprise_outliers.search import on_cluster
from tests.batch.examples import until
from tests.search.examples import QUICK, assert_same, search

pytestmark = pytest.mark.slow


def test_on_dask_where_a_killed_worker_s_chain_goes_on_in_another(
    array, searched, tmp_path, cluster, monkeypatch, caplog
):
    rounds, results = itertools.count(), on_cluster._results

    def results_with_a_death(executor, calls):
        if next(rounds) != 1:
            return results(executor, calls)
        with Client(cluster, set_as_default=False) as client, ThreadPoolExecutor(1) as thread:
            parents = client.run(lambda: psutil.Process().pid).values()
            workers = [worker for parent in parents for worker in psutil.Process(parent).children()]
            for worker in workers:
                worker.suspend()  # so that it still holds its chain when it is killed
            try:
                outcome = thread.submit(results, executor, calls)
                until(lambda: any(client.processing().values()))
                time.sleep(2)
            finally:
                for worker in workers:
                    worker.kill()
            return outcome.result()

    monkeypatch.setattr(on_cluster, "_results", results_with_a_death)
    assert search(array, tmp_path, *QUICK, "--no-report", "--scheduler", cluster.scheduler_address) == 0
    assert "another took it up" in caplog.text
    assert_same(tmp_path, searched)


def test_on_slurm(slurm, array, searched, tmp_path):
    table = '[cluster]\njobs = 1\nqueue = "main"\nwalltime = "00:20:00"\nmemory = "1GiB"'
    (tmp_path / "array.toml").write_text(f'input = "{array}"\n{table}')
    assert search(tmp_path / "array.toml", tmp_path / "out", *QUICK, "--no-report", "--cluster", "slurm") == 0
    assert_same(tmp_path / "out", searched)
