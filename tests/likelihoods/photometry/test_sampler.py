"""Whole runs."""

import numpy as np
import pytest

from enterprise_outliers.io.lightcurves import load_lightcurve
from enterprise_outliers.likelihoods.photometry import LightCurvePriors, PhotometryLikelihood
from enterprise_outliers.outliers.laws.student import StudentMixture
from enterprise_outliers.outliers.sampler import FractionPrior, OutlierSampler
from enterprise_outliers.sampling.gibbs import Gibbs
from tests.likelihoods.photometry.laws import Laplace, LaplaceWithScaleDensity
from tests.likelihoods.photometry.reference import quasar, small_curve, weighted_prior_draws

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.errors.SamplingWarning")


def sample(likelihood, sweeps=300, *, chains=1, model="mixture", m=0.01, **options):
    gibbs = Gibbs(likelihood, model, m=m, seed=1)
    return gibbs.sample(sweeps, chains=chains, workers=1, progress=False, **options)


@pytest.mark.parametrize(
    ("noise", "scaling", "model"),
    [
        ("drw", "whole", "mixture"),
        pytest.param("stretched", "white", "mixture", marks=pytest.mark.slow),
        pytest.param("drw", "white", "adaptive", marks=pytest.mark.slow),
    ],
)
def test_the_posterior_is_that_of_dense_importance_sampling(noise, scaling, model):
    likelihood = small_curve(8, noise=noise, scaling=scaling)
    likelihood = likelihood.replace(value=likelihood.observed + 3 * (np.arange(8) == 5))
    parameters, indicators, weights = weighted_prior_draws(likelihood, m=0.2, k=8, draws=100_000, model=model)
    weights /= weights.sum()
    result = sample(likelihood, 2000, m=0.2, model=model)
    for name, draws in parameters.items():
        mean = weights @ draws
        variance = (
            weights**2 @ (draws - mean) ** 2 + result.samples[name].var() / result.summary()[name]["ess"]
        )
        assert result.samples[name].mean() == pytest.approx(mean, abs=4.5 * np.sqrt(variance)), name
    error = 0.5 * np.sqrt(weights @ weights + 1 / result.summary()["theta"]["ess"])
    assert result.outlier_probability == pytest.approx(weights @ indicators, abs=4 * error)
    assert result.outlier_probability.argmax() == 5


def test_chains_start_with_a_walk_that_reaches_the_data():
    """A walk far stronger than the priors were scaled for, which a short time scale cannot supply."""
    calm = quasar(0, amplitude=0)
    strong = {"period_days": 300, "amplitude": 0, "phase": 0, "offset_data": 15, "efac_data": 1}
    strong |= {"ln_tau": calm.priors.ln_tau[1] - 0.5, "ln_s": calm.priors.ln_s[1] - 0.2}
    likelihood = calm.replace(value=calm.simulate(np.random.default_rng(1), strong))
    rng = np.random.default_rng(2)
    ln_tau, ln_s = np.transpose(
        [likelihood.start(rng, StudentMixture()).parameters.noise[1:] for _ in range(100)]
    )
    deviations = np.exp(ln_s + 0.5 * ln_tau) / np.sqrt(2)
    assert deviations.min() > 0.3 * likelihood.observed.std()


def test_scattered_chains_find_a_narrow_peak_and_the_outliers():
    likelihood = quasar(1, amplitude=0.15, period=41.0)
    spoilt = likelihood.replace(value=likelihood.observed + 0.8 * np.isin(np.arange(120), [7, 90]))
    starts = [spoilt.start(np.random.default_rng(seed), Gibbs(spoilt)._posterior.law) for seed in range(4)]
    assert np.ptp(np.log([start.parameters.frequency for start in starts])) > 1
    result = sample(spoilt, None, chains=4, max_sweeps=1200)
    assert result.converged
    assert np.abs(result.samples["period_days"] - 41).max() < 0.3
    assert np.flatnonzero(result.outlier_probability > 0.9).tolist() == [7, 90]


def test_every_chain_divides_its_time_between_exact_aliases():
    """Nightly data cannot tell f from 1 - f, so the two modes have the weights of their priors."""
    mjd = 58_000.0 + np.random.default_rng(0).choice(400, 80, replace=False)
    likelihood = quasar(2, amplitude=0.3, period=4.0, mjd=mjd, priors=LightCurvePriors(period_days=(1.1, 50)))
    periods = sample(likelihood, 500, chains=3, model="none").samples["period_days"]
    long, short = np.abs(periods - 4) < 0.02, np.abs(periods - 4 / 3) < 0.002
    assert (long | short).all()
    jumps = np.abs(np.diff(long)).sum(axis=1)
    assert (jumps > 50).all()
    assert (np.abs(long.mean(axis=1) - 0.75) < 4 * np.sqrt(0.75 * 0.25 / (jumps / 2))).all()


@pytest.mark.parametrize("model", ["mixture", "vvh17"])
def test_two_points_that_contradict_each_other_are_both_suspect(model):
    rng = np.random.default_rng(0)
    mjd = np.append(np.arange(60.0), [300, 300])
    value = np.append(np.cumsum(rng.normal(0, 0.05, 60)), [0, 0])
    value[-2:] = value[59] + np.array([-0.2, 0.2])
    likelihood = PhotometryLikelihood(mjd, value, np.full(62, 0.002), sinusoid=False)
    likelihood = likelihood.replace(priors=LightCurvePriors(efac=(0.9, 1.1), ln_tau=(2, 3)))
    pair = sample(likelihood, 600, model=model).outlier_probability[-2:]
    assert (pair > 0.3).all() and (pair < 0.75).all()


def test_the_result_describes_the_fit_in_the_order_of_the_input():
    likelihood = quasar(3, amplitude=0.4)
    result = sample(likelihood, 200)
    data, curve, median = result.data, result.tables["curve"], result.noise_dict()
    assert data["fit"] + data["white_residual"] == pytest.approx(likelihood.observed)
    assert data["white_residual"].std() < 0.03 < 0.2 < data["fit"].std()
    assert data["offset"] == pytest.approx(result.samples["offset_data"].mean())
    assert data["white_variance"] == pytest.approx((result.samples["efac_data"] ** 2).mean() * 0.03**2)
    angle = 2 * np.pi * (curve["mjd"] - result.metadata["reference_mjd"]) / median["period_days"]
    assert curve["sinusoid"] == pytest.approx(median["amplitude"] * np.sin(angle + median["phase"]), abs=0.02)
    assert median["phase"] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("noise", "model"), [("drw", "mixture"), ("stretched", "vvh17")])
def test_a_resumed_run_is_the_same_run(noise, model, tmp_path):
    likelihood = small_curve(20, noise=noise)
    whole = sample(likelihood, 40, model=model, m=0.2, warmup=110)
    sample(likelihood, 7, model=model, m=0.2, warmup=110, out=tmp_path)
    resumed = sample(small_curve(20, noise=noise), 40, model=model, m=0.2, out=tmp_path, resume=True)
    for name, draws in whole.samples.items():
        np.testing.assert_array_equal(resumed.samples[name], draws)
    np.testing.assert_array_equal(resumed.outlier_probability, whole.outlier_probability)


@pytest.mark.parametrize("wild", [99.99, -1e6])
@pytest.mark.parametrize(("noise", "model"), [("drw", "mixture"), ("drw", "vvh17"), ("stretched", "mixture")])
def test_one_wild_value_is_the_only_outlier(wild, noise, model):
    clean = quasar(4, amplitude=0.0, points=50)
    value = np.where(np.arange(50) == 11, wild, clean.observed)
    likelihood = PhotometryLikelihood(clean.mjd, value, clean.error, noise=noise)
    result = sample(likelihood, 60, model=model, warmup=90)
    assert np.flatnonzero(result.outlier_probability > 0.5).tolist() == [11]
    assert np.abs(result.data["fit"] - 15).max() < 0.5


@pytest.mark.parametrize(
    ("law", "scaling"),
    [(Laplace(), "white"), pytest.param(LaplaceWithScaleDensity(), "whole", marks=pytest.mark.slow)],
    ids=["fixed", "sampled"],
)
def test_a_gross_outlier_is_found_under_a_light_tailed_law(law, scaling):
    clean = quasar(4, amplitude=0.0, sinusoid=False, scaling=scaling)
    spoilt = clean.replace(value=clean.observed + 1000 * clean.error * (np.arange(120) == 11))
    result = sample(spoilt, None, chains=2, model=law, max_sweeps=4000)
    assert result.converged
    assert np.flatnonzero(result.outlier_probability > 0.5).tolist() == [11]
    assert result.outlier_probability[11] > 0.999
    assert result.mean_scale[11] > 500  # draws from the prior, whose mean is 50, do not come so far


@pytest.mark.parametrize("settings", [{}, {"noise": "stretched"}, {"noise": "white", "sinusoid": False}])
def test_a_sampler_restarts_at_a_draw(settings):
    likelihood, law, rng = small_curve(**settings), StudentMixture(), np.random.default_rng(0)
    earlier, restarted = likelihood.start(rng, law), likelihood.start(rng, law)
    draw = earlier.draw()
    restarted.restart(draw)
    assert restarted.draw() == pytest.approx(draw, rel=1e-12)
    for name, value in earlier.parameters.get_state().items():
        assert restarted.parameters.get_state()[name] == pytest.approx(value, rel=1e-12)
    outliers = OutlierSampler(rng, law, FractionPrior(0.1, 12), likelihood.observed)
    for _ in range(5):
        restarted.update(rng, outliers, adapt=True)
    assert (restarted.draw() != draw).any()
    np.testing.assert_array_equal(draw, earlier.draw())  # the stored draw is not written to


@pytest.mark.slow
def test_pg1302_agrees_with_an_independent_sampler(shared_data):
    """The figures are those of a separate, small implementation of the same model."""
    names = "CRTS", "ASAS-SN_DR9", "LINEAR_binned1"
    table = load_lightcurve(*(shared_data / "lightcurves" / f"PG1302_{name}.dat" for name in names)).table
    columns = (table[name] for name in ("mjd", "value", "error", "survey"))
    result = sample(PhotometryLikelihood(*columns, noise="stretched", priors="pg1302"), 300)
    expected = {"period_days": 2072, "amplitude": 0.128, "gamma": 0.52, "efac_LINEAR_binned1": 0.90}
    for name, value in (expected | {"efac_CRTS": 0.20, "efac_ASAS-SN_DR9": 1.14}).items():
        draws = result.samples[name]
        assert np.median(draws) == pytest.approx(value, abs=0.6 * draws.std()), name  # two errors of 0.1 each
    assert result.outlier_probability.max() < 0.2
