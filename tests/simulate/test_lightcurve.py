import numpy as np
import pytest
from scipy import linalg

from enterprise_outliers.io.lightcurves import load_lightcurve
from enterprise_outliers.likelihoods.photometry import PhotometryLikelihood
from enterprise_outliers.simulate import Injection, LightCurveSimulator
from tests.simulate import examples


@pytest.mark.parametrize(("noise", "gamma"), [("drw", 1), ("stretched", 0.6)])
def test_the_values_have_the_stated_mean_and_covariance(noise, gamma):
    real = examples.light_curve(40, noise=noise)
    truth = {"period_days": 300, "amplitude": 0.3, "phase": 1, "offset_north": 14, "offset_south": 16}
    truth |= {"efac": 2, "ln_tau": -0.5, "ln_s": -1.0} | ({"gamma": gamma} if noise == "stretched" else {})
    simulator = LightCurveSimulator(real, Injection("none"), truth=truth)
    draws = np.array([simulator.draw(seed).values for seed in range(300)])

    mean = np.where(real.survey == "north", 14, 16) + 0.3 * np.sin(
        2 * np.pi * (real.mjd - real.reference_mjd) / 300 + 1
    )
    lags = np.abs(real.mjd[:, None] - real.mjd) / 365.25 / np.exp(-0.5)
    variances, axes = linalg.eigh(np.diag((2 * real.error) ** 2) + np.exp(-2.5 - lags**gamma) / 2)
    squares = ((draws - mean) @ axes) ** 2 / variances
    for part in (squares[:, -5:], squares[:, :-5]):
        assert abs(part.mean() - 1) < 4 * np.sqrt(2 / part.size)


def test_the_default_truth_lies_inside_the_priors(light_curve):
    truth = LightCurveSimulator(light_curve).truth
    assert all(low < truth[name] < high for name, (low, high) in light_curve.ranges.items())


@pytest.mark.parametrize("unit", ["mag", "flux", None])
def test_the_file_reads_back(unit, tmp_path):
    real = examples.light_curve()
    real.metadata["unit"] = unit
    simulation = LightCurveSimulator(real, Injection("gaussian")).draw(1)
    table = load_lightcurve(simulation.write(tmp_path)).table
    assert np.array_equal(table["value"], simulation.values) and np.array_equal(table["error"], real.error)
    assert np.array_equal(table["mjd"], real.mjd) and np.array_equal(table["survey"], real.survey)


def test_an_epoch_is_one_surveys_night():
    mjd = 55000 + np.array([5, 0, 0.1, 0.1, 1, 5.05, 9])
    real = PhotometryLikelihood(mjd, np.arange(7), np.ones(7), list("aaabaaa"))
    assert LightCurveSimulator(real, Injection("epochs")).epochs.labels.tolist() == [2, 0, 0, 4, 1, 2, 3]
