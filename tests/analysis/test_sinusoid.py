"""Each check tells the light curves that should pass it from those that should not."""

import json

import numpy as np
import pytest

from enterprise_outliers import Gibbs, PhotometryLikelihood, sinusoid_odds
from enterprise_outliers.analysis.odds import NullModel
from enterprise_outliers.analysis.sinusoid import band_agreement
from enterprise_outliers.cli import main
from enterprise_outliers.report.views.folding import fold
from enterprise_outliers.simulate import LightCurveSimulator
from tests.likelihoods.photometry.reference import mean_and_covariance, quasar, small_curve

MJD = np.sort(np.random.default_rng(0).uniform(55_000, 58_000, 160))
ERROR, BAND = np.full(160, 0.02), np.array(["g", "g", "r"] * 54)[:160]
TRUTH = {"period_days": 200, "amplitude": 0.2, "phase": 2, "ln_tau": -1, "ln_s": -2.3}
TRUTH |= {
    f"{name}_{band}": value for band in ("data", "g", "r") for name, value in (("offset", 18), ("efac", 1))
}


def simulated(truth, survey=None, **settings):
    values = PhotometryLikelihood(MJD, ERROR, ERROR, survey, **settings).simulate(
        np.random.default_rng(1), TRUTH | truth
    )
    return PhotometryLikelihood(MJD, values, ERROR, survey, **settings)


def odds(likelihood, **changes):
    return sinusoid_odds(Gibbs(likelihood.replace(**changes), "none")).log10_bayes_factor


@pytest.mark.slow
def test_an_oscillator_explains_quasi_periodic_noise_but_not_a_sinusoid():
    shape = {
        "ln_tau": np.log(200 / 365.25 / 2 / np.pi),
        "ln_s": -0.5,
        "ln_quality": 2.9,
        "ln_tau_perturb": -5,
    }
    noise = simulated(shape, noise="dho", sinusoid=False).replace(sinusoid=True)
    assert odds(noise, noise="drw") > 2 > 1 > odds(noise)
    assert odds(simulated({}), noise="dho") > 2


@pytest.mark.slow
def test_harmonics_are_found_folded_and_favoured_only_where_they_are():
    curve = simulated({"harmonic2_amplitude": 0.1, "harmonic2_phase": 1}, harmonics=2)
    result = Gibbs(curve, "none", seed=0).sample(progress=False)
    folded, angles = fold(result), 2 * np.pi * (MJD - curve.reference_mjd) / 200
    expected = 0.2 * np.sin(angles + 2) + 0.1 * np.sin(2 * angles + 1)
    assert folded.signal(folded.phases) == pytest.approx(expected, abs=0.04)
    for data, is_favoured in ((curve, True), (simulated({}), False)):
        one, two = (Gibbs(data.replace(harmonics=count), "none") for count in (1, 2))
        null = NullModel(one, seed=0)
        gain = null.odds(two).log10_bayes_factor - null.odds(one).log10_bayes_factor
        assert gain > 1 if is_favoured else gain < 0


@pytest.mark.slow
@pytest.mark.parametrize(("amplitude", "phase", "agree"), [(0.1, 2, True), (0.2, 3, False), (0, 2, False)])
def test_the_bands_agree_if_they_differ_only_in_scale(amplitude, phase, agree):
    curve = simulated(
        {"amplitude_r": amplitude, "phase_r": phase, "ln_scale_r": -0.7}, BAND, band_scales=True
    )
    result = Gibbs(curve, "none", seed=0).sample(progress=False)
    found, scales = band_agreement(result), result.samples["ln_scale_r"]
    assert found["agree"] is agree and found["reference"] == "g"
    assert found["bands"]["r"]["amplitude"] == pytest.approx(
        amplitude, abs=4 * found["bands"]["r"]["amplitude_error"]
    )
    assert scales.mean() == pytest.approx(-0.7, abs=4 * scales.std())


def test_the_simulator_has_the_same_oscillator_harmonics_and_band_scales():
    likelihood, rng = small_curve(8, noise="dho", harmonics=2, band_scales=True), np.random.default_rng(3)
    parameters = likelihood.draw_parameters(rng) | {"ln_tau": -1.5, "ln_s": 0.7, "ln_quality": 1.0}
    mean, covariance = mean_and_covariance(likelihood, parameters, np.ones(8))
    draws = [LightCurveSimulator(likelihood).draw_noise(rng, parameters) for _ in range(1000)]
    values = np.array([smooth + sigma * rng.standard_normal(8) for smooth, sigma, *_ in draws])
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (values - mean).T)
    assert whitened @ whitened.T / 1000 == pytest.approx(np.eye(8), abs=4.5 * np.sqrt(2 / 1000))


@pytest.mark.slow
def test_the_command_makes_every_check_and_names_an_alias(tmp_path, capsys):
    curve = quasar(1, amplitude=0.3, period=365, points=80)
    rows = zip(curve.mjd, curve.observed, curve.error, BAND, strict=False)
    (tmp_path / "q.csv").write_text(
        "mjd,mag,magerr,band\n" + "".join(",".join(map(str, x)) + "\n" for x in rows)
    )
    arguments = [
        *["--checks", "--model", "none", "--null-simulations", "100", "--seed", "1", "--out"],
        str(tmp_path / "out"),
    ]
    assert main(["lightcurve", str(tmp_path / "q.csv"), *arguments]) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["period"]["aliases"] == ["the year"]
    assert summary["checks"].keys() == {"false_alarms", "dho", "harmonics", "bands"}
    assert summary["checks"]["false_alarms"]["probability"] < 0.01
    for text in (capsys.readouterr().out, (tmp_path / "out" / "report.html").read_text()):
        assert (
            "alias of the year" in text and "The bands agree." in text and "false-alarm probability" in text
        )
