import pytest

from tests.simulate import examples


@pytest.fixture(scope="session")
def pulsar():
    return examples.small_pulsar()


@pytest.fixture(scope="session")
def light_curve():
    return examples.light_curve()
