"""Where the tests find real data."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data that is not part of the repository. CI must have it."""
    folder = Path(os.environ.get("ENTERPRISE_OUTLIERS_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        reason = f"no public test data in {folder}; see docs/data.md"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def j1909_feather():
    return ROOT / "data" / "J1909-3744.feather"
