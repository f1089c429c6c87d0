"""Where the tests find real data, and real clusters."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data that is not part of the repository. CI must have it."""
    folder = Path(os.environ.get("ENTERPRISE_OUTLIERS_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        reason = f"no public test data in {folder}; see docs/reference/data.md"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def j1909_feather():
    return ROOT / "data" / "J1909-3744.feather"


@pytest.fixture(scope="session")
def small_pulsar(j1909_feather):
    """A few hundred TOAs of J1909-3744, from its worst years. Copy it before changing it."""
    from enterprise_outliers.io.pulsars.load import load_pulsar
    from tests.pulsars import cut

    pulsar = load_pulsar(j1909_feather).pulsar
    return cut(pulsar, (pulsar.stoas > 54300 * 86400) & (pulsar.stoas < 54900 * 86400))


@pytest.fixture(scope="session")
def small_feather(small_pulsar, tmp_path_factory):
    from enterprise_outliers.io.pulsars.feather import write_feather

    path = tmp_path_factory.mktemp("small") / "small.feather"
    write_feather(small_pulsar, path)
    return path


@pytest.fixture(scope="session")
def _session_pool():
    from enterprise_outliers.batch.executors.worker_pool import WorkerPool

    pool = WorkerPool()
    yield pool
    pool.shut_down()


@pytest.fixture(scope="module")
def warm_workers(_session_pool):
    """From here to the module's end, batches leave their worker processes running for the next batch.

    That saves each the seconds of a worker's imports. The workers keep the environment that they began with.
    """
    from enterprise_outliers.batch.executors import local

    kept = SimpleNamespace(run_task=_session_pool.run_task, shut_down=lambda: None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local, "WorkerPool", lambda: kept)
        yield


@pytest.fixture
def cluster():
    """Two Dask workers, which listen on 127.0.0.1."""
    from distributed import LocalCluster

    addresses = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False},
        **addresses,
    ) as cluster:
        yield cluster


@pytest.fixture
def slurm():
    if not (Path(os.environ.get("SLURM_CONF", "/")).parent / ".slurm-on-loopback").exists():
        reason = 'no Slurm for tests; as root, run: eval "$(scripts/slurm-on-loopback.sh start)"'
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
