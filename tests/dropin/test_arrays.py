import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from enterprise_outliers._dropin import arrays


def stored(rows, folder, count=None):
    count = count or len(rows)
    store = arrays.RowStore(count, rows.shape[1], folder, single_precision=True)
    for number in range(count):
        store.append(rows[number % len(rows)])
    return store.finish(count)


def test_a_mapped_chain_acts_as_an_array(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "MOST_IN_MEMORY", 0)
    monkeypatch.setattr(arrays, "_VALUES_A_BLOCK", 100)
    rows = np.random.default_rng(0).random((203, 7)).astype(np.float32).astype(float)
    chain = stored(rows, tmp_path)
    assert isinstance(chain, arrays.MappedRows) and not list(tmp_path.iterdir())
    for use in (
        lambda a: np.mean(a, axis=0),
        lambda a: np.mean(a, axis=1),
        lambda a: np.mean(a, axis=-1, keepdims=True),
        lambda a: a[50::3, 2:].mean(0),
        lambda a: a.T.sum(axis=0),
        lambda a: a[:, 3].mean(),
        lambda a: a[:0].sum(axis=0),
        lambda a: (a > 0.5).sum(axis=0),
        lambda a: np.median(a, axis=0),
        lambda a: pickle.loads(pickle.dumps(a)).mean(axis=0),
        np.mean,
        np.sum,
    ):
        np.testing.assert_allclose(use(chain), use(rows), rtol=1e-12)
    chain[0] = 5
    assert chain.sum() > 0 and np.all(chain[0] == 5)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_long_mean_is_exact_and_leaves_the_chain_out_of_memory(tmp_path):
    def mapped_megabytes():
        sizes = re.findall(r"Rss(?:File|Shmem):\s+(\d+)", Path("/proc/self/status").read_text())
        return sum(map(int, sizes)) / 1000

    chain = stored(np.full((1, 1000), 0.9973), tmp_path, count=20_000)  # 80 MB
    before = mapped_megabytes()
    np.testing.assert_allclose(np.mean(chain, axis=0), 0.9973, rtol=1e-7)  # in single precision: 1e-4
    assert mapped_megabytes() - before < 20
