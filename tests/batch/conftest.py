import pytest

from tests.batch.examples import write_curve


@pytest.fixture
def curves(tmp_path):
    """A folder of three light curves: c is the largest, and a the smallest."""
    for seed, name in enumerate("abc"):
        write_curve(tmp_path / "in" / f"{name}.csv", points=40 + 10 * seed, seed=seed)
    return tmp_path / "in"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
