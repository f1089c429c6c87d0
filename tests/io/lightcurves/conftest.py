"""Writing small files and reading them back."""

import pytest

from enterprise_outliers.io.lightcurves import load_lightcurve


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, and give the path."""

    def save(content, name="curve.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(write):
    """Read text or bytes as a light-curve file."""
    return lambda content, **options: load_lightcurve(write(content), **options)
