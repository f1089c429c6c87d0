"""`Result.to_arviz` and the netCDF file, with the real ArviZ."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from enterprise_outliers import load_result
from enterprise_outliers.cli import main
from enterprise_outliers.export.netcdf import netcdf_file


@pytest.fixture
def arviz():
    """Not at collection: its import writes a file, over which pytest's workers would collide."""
    return pytest.importorskip("arviz")


@pytest.mark.parametrize("name", ["pulsar", "vvh17", "curve"])
def test_arviz_finds_our_draws_and_diagnostics(stored, arviz, name):
    assert main(["export", f"{name}-finished", "--netcdf", "run.nc"]) == 0
    result = load_result(f"{name}-finished")
    read, made, ours = arviz.from_netcdf("run.nc"), result.to_arviz(), result.summary()
    assert type(read) is type(made)
    for group in ["posterior", "outliers", *["epochs"] * (name == "pulsar")]:
        assert read[group].equals(made[group])
        assert read[group].attrs == made[group].attrs
    assert list(arviz.summary(read).index) == list(result.samples)
    rhat, ess = arviz.rhat(read), arviz.ess(read)
    for parameter, draws in result.samples.items():
        assert read.posterior[parameter].dims == ("chain", "draw")
        np.testing.assert_array_equal(read.posterior[parameter], draws)
        assert float(rhat[parameter]) == pytest.approx(ours[parameter]["rhat"], rel=0.01)
        assert float(ess[parameter]) == pytest.approx(ours[parameter]["ess"], rel=0.05)
    np.testing.assert_array_equal(read.outliers["p_outlier"], result.outlier_probability)
    np.testing.assert_array_equal(read.outliers["mjd"], result.data["mjd"])
    assert (read.posterior.attrs["seed"], read.posterior.attrs["converged"]) == (1, 0)
    assert json.loads(read.posterior.attrs["settings"]) == result.settings


def test_changing_the_copy_leaves_the_result_alone(stored, arviz):
    result = load_result("curve-finished")
    result.to_arviz().posterior["theta"].values[:] = -1
    assert result.samples["theta"].min() > 0


def test_names_and_values_that_netcdf_cannot_hold(stored, arviz):
    result = load_result("curve-finished")
    result.samples = {name: np.full((2, 9), float(n)) for n, name in enumerate(["a/b", "a_b", "chain", "é"])}
    result.data["survey"] = np.full(result.data["mjd"].size, "Télescope \udcff")
    result.data["good"] = result.data["mjd"] > 0
    result.seed = 2**70
    Path("run.nc").write_bytes(netcdf_file(result))
    read = arviz.from_netcdf("run.nc")
    assert [float(read.posterior[name][0, 0]) for name in ("a_b", "a_b_", "chain_", "é")] == [0, 1, 2, 3]
    assert read.outliers["survey"].values[0] == "Télescope ?"
    assert int(read.posterior.attrs["seed"]) == 2**70


def test_only_to_arviz_needs_arviz(stored, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    monkeypatch.setitem(sys.modules, "xarray", None)
    assert main(["export", "curve-finished", "--netcdf", "run.nc"]) == 0
    with pytest.raises(ImportError, match="pip install arviz"):
        load_result("curve-finished").to_arviz()
