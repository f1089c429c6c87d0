"""numba's cache under several processes at once, and where it cannot be written."""

import os
import subprocess
import sys

import pytest

from tests.batch.examples import COMMAND, summary, write_toml

pytestmark = pytest.mark.slow

_KERNELS = """
from enterprise_outliers._compile import kernel

@kernel
def inner(x):
    return x + 1

@kernel
def outer(x):
    return 2 * inner(x)
"""
_WORKER = """
import sys
from pathlib import Path
from enterprise_outliers.batch.executors.compiling import numba_cache_folder, compile_lock

folder = numba_cache_folder(Path("spare").absolute())
from kernels import inner, outer

print(folder, flush=True)
sys.stdin.read()
with compile_lock(folder, "pulsar"):
    assert outer(1.0) == 4.0
print(len(outer.stats.cache_misses) + len(inner.stats.cache_misses))
"""


def first_runs(folder, count, **environment):
    """Let processes call a kernel at one moment. Gives their cache folders and how much they compiled."""
    (folder / "kernels.py").write_text(_KERNELS)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen([sys.executable, "-c", _WORKER], cwd=folder, env=os.environ | environment, **pipes)
        for _ in range(count)
    ]
    caches = {worker.stdout.readline().strip() for worker in workers}
    for worker in workers:
        worker.stdin.close()
    compiled = sum(int(worker.stdout.read()) for worker in workers)
    assert [worker.wait() for worker in workers] == [0] * count
    return caches, compiled


def test_each_kernel_is_compiled_by_one_worker(tmp_path):
    assert first_runs(tmp_path, 3, NUMBA_CACHE_DIR=str(tmp_path / "cache"))[1] == 2


def test_with_nowhere_to_write_the_batchs_folder_holds_the_cache(tmp_path):
    # Permissions do not bind root, so numba is told to look nowhere but in a folder that cannot be made.
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": "/dev/null/cache",
    }
    (cache,), compiled = first_runs(tmp_path, 2, **nowhere)
    assert cache.startswith(str(tmp_path / "spare")) and compiled == 2


def test_a_batch_warns_once_for_all_its_workers(curves, out, tmp_path):
    command = [*COMMAND, write_toml(tmp_path / "b.toml"), "--out", out, "--workers", "2", "--noise", "white"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first = subprocess.run(
        [*command, "--exclude", "[bc].csv"], env=env, check=True, capture_output=True, text=True
    )
    assert first.stderr.count("code to be compiled") == 1
    for index in (tmp_path / "cache").rglob("*.nbi"):
        if "outliers_" in index.parent.name:  # a few small kernels, which no worker can then mend
            index.unlink()
            index.mkdir()
    done = subprocess.run(command, env=env, check=True, capture_output=True, text=True)
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1 and len(summary(out)) == 3
    assert "code to be compiled" not in done.stderr
