import pytest

from tests.search.examples import QUICK, search, write_array


@pytest.fixture(scope="session")
def array(tmp_path_factory):
    write_array(folder := tmp_path_factory.mktemp("array"))
    return folder


@pytest.fixture(scope="session")
def searched(array, tmp_path_factory):
    """The output folder of a quick search. Copy it before changing it."""
    out = tmp_path_factory.mktemp("searched")
    assert search(array, out, *QUICK, "--workers", 1) == 0
    return out
