"""The adaptive model wherever users choose a model."""

import json

import numpy as np
import pytest

from enterprise_outliers import (
    Gibbs,
    InputError,
    MarginalisedLikelihood,
    PhotometryLikelihood,
    PTALikelihood,
    RegressionLikelihood,
    cli,
    load_result,
    quick_look,
)
from tests.batch.examples import write_curve
from tests.geweke import LIMIT
from tests.pulsars import build_pta, made_up_pulsar

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
ONE_CHAIN = {"chains": 1, "progress": False}


def noise(fraction, width=10, size=2000):
    rng = np.random.default_rng(0)
    y = rng.standard_normal(size) * np.where(np.arange(size) < fraction * size, width, 1)
    return RegressionLikelihood(np.ones((size, 1)), y)


def assert_near(draws, truth):
    assert abs(draws.mean() - truth) < LIMIT * draws.std()


def test_it_learns_a_fraction_that_overruns_the_default_prior():
    default, adaptive = (
        Gibbs(noise(0.2), model, seed=1).sample(300, **ONE_CHAIN) for model in ("mixture", "adaptive")
    )
    assert default.samples["sigma"].min() > 1.5 and "--model adaptive" in default.warnings[-1]
    assert_near(adaptive.samples["sigma"], 1)
    assert_near(adaptive.samples["theta"], 0.2)
    widths = adaptive.tables["outlier_widths"]
    assert widths["weight"][(widths["width"] > 5) & (widths["width"] < 20)].sum() > 0.8
    assert list(adaptive.noise_dict()) == ["b_0", "sigma"] and "m" not in adaptive.settings


def test_it_warns_where_ordinary_points_pass_the_usual_threshold():
    *_, warning = Gibbs(noise(0.45), "adaptive", seed=1).sample(100, **ONE_CHAIN).warnings
    assert warning.startswith("theta is 4") and "above 0.1" in warning


def test_a_bad_survey_leaves_a_clean_one_alone():
    rng = np.random.default_rng(0)
    survey = np.repeat(["bad", "clean"], 300)
    shifted = (survey == "bad") & (np.arange(600) % 6 == 0)
    value = (
        15 + 0.02 * rng.standard_normal(600) + shifted * rng.choice([-1, 1], 600) * rng.uniform(0.3, 3, 600)
    )
    curve = PhotometryLikelihood(
        55_000 + 5.0 * rng.permutation(600), value, np.full(600, 0.02), survey, sinusoid=False
    )
    result = Gibbs(curve, "adaptive", seed=1).sample(200, **ONE_CHAIN)
    assert_near(result.samples["theta_bad"], 1 / 6)
    assert np.median(result.samples["theta_clean"]) < 0.01
    assert result.outlier_probability[shifted].min() > 0.99
    assert result.outlier_probability[survey == "clean"].max() < 0.5


@pytest.fixture
def pulsar():
    made_up = made_up_pulsar(per_epoch=6)
    made_up.residuals[[3, 20]] += [25e-6, -900e-6]
    return PTALikelihood(build_pta(pulsar=made_up))


def test_a_resumed_run_is_the_same_run(pulsar, tmp_path):
    gibbs = Gibbs(pulsar, "adaptive", outlier_range=0.003, seed=1)
    gibbs.sample(20, warmup=100, out=tmp_path, **ONE_CHAIN)
    resumed, whole = (
        gibbs.sample(60, out=tmp_path, resume=True, **ONE_CHAIN),
        gibbs.sample(60, warmup=100, **ONE_CHAIN),
    )
    np.testing.assert_array_equal(resumed.outlier_probability, whole.outlier_probability)
    assert np.flatnonzero(whole.outlier_probability > 0.95).tolist() == [3, 20]


def test_the_quick_look(pulsar):
    found = quick_look(pulsar, "adaptive", outlier_range=0.003)
    sampled = Gibbs(pulsar, "adaptive", outlier_range=0.003, seed=1).sample(300, **ONE_CHAIN)
    assert found.outlier_probability[[3, 20]].min() > 0.95
    np.testing.assert_array_equal(found.outlier_probability > 0.5, sampled.outlier_probability > 0.5)
    assert 0 < found.parameters["theta_L"] < 0.5


def test_wideband_dm_measurements_have_fractions_of_their_own():
    likelihood = PTALikelihood(build_pta("wideband"))
    result = Gibbs(likelihood, "adaptive", seed=1).sample(10, warmup=10, **ONE_CHAIN)
    backends = np.unique(result.data["backend"])
    expected = {f"theta_{backend}{end}" for backend in backends for end in ("", "_dm")}
    assert {name for name in result.samples if name.startswith("theta_")} == expected


def test_the_marginalised_likelihood_refuses_it(pulsar):
    with pytest.raises(InputError, match="does not take the adaptive model"):
        MarginalisedLikelihood(pulsar, "adaptive")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "lightcurve", "compare", "simulate", "batch"])
def test_the_commands(command, small_feather, tmp_path):
    curve, out = write_curve(tmp_path / "in/a.csv"), tmp_path / "out"
    arguments, stored = {
        "run": (["run", small_feather, "--epoch-outliers"], "."),
        "lightcurve": (["lightcurve", curve], "."),
        "compare": (["compare", small_feather, "--steps", 1000, "--frequencies", 3], "adaptive"),
        "simulate": (["simulate", small_feather, "--trials", 2], None),
        "batch": (["batch", curve.parent], "a"),
    }[command]
    arguments += ["--model", "adaptive", "--sweeps", 50, "--warmup", 50, "--workers", 1, "--out", out]
    assert cli.main(list(map(str, arguments))) == 0
    if stored:
        assert load_result(out / stored).model == "adaptive"
    else:
        assert "adaptive" in json.loads((out / "study.json").read_text())["settings"]["analyses"]
