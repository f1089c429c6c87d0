"""Bad visits and jitter: what counts as a visit, the dense reference, and whole runs."""

from copy import copy

import numpy as np
import pytest
from scipy.special import betaln, logsumexp

from enterprise_outliers.analysis.odds import sinusoid_odds
from enterprise_outliers.errors import InputError
from enterprise_outliers.likelihoods.photometry import PhotometryLikelihood
from enterprise_outliers.likelihoods.photometry.covariances.visit_scan import ALPHAS
from enterprise_outliers.likelihoods.photometry.model.scaled import ScaledModel
from enterprise_outliers.likelihoods.photometry.model.visits import BadVisits, Visits
from enterprise_outliers.likelihoods.photometry.steps.noise_with_visits import _ImportanceWeights
from enterprise_outliers.likelihoods.photometry.steps.visits import visit_points, visit_records
from enterprise_outliers.outliers.laws.student import StudentMixture
from enterprise_outliers.sampling.chain import Chain
from enterprise_outliers.sampling.gibbs import Gibbs
from tests.likelihoods.photometry.reference import (
    cloudy_nights,
    curve_with_visits,
    log_likelihood,
    quasar,
    visit_design,
    weighted_prior_draws,
)
from tests.likelihoods.photometry.test_sampler import sample

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.errors.SamplingWarning")


def visits_at(days, survey_of=None):
    days = np.array(days, dtype=float)
    return Visits(days, np.ones(days.size), np.array(survey_of or [0] * days.size))


def test_a_visit_is_a_short_run_of_one_survey_s_exposures():
    visits = visits_at([0, 0.01, 0.02, 0.03, 1, 50, 50.25, 50.5, 100], [1, 0, 1, 0, 0, 0, 0, 0, 0])
    assert visits.visit_of.tolist() == [0, 1, 0, 1, -1, 2, 2, 2, -1]
    assert visits.mean_variances == pytest.approx([1 / 2, 1 / 2, 1 / 3])
    assert visits.are_usual


def test_continuous_monitoring_has_no_visits():
    assert visits_at([*np.arange(0, 27, 0.02), *np.arange(700, 727, 0.02)]).count == 0
    assert visits_at([*np.arange(0, 0.3, 0.01), *np.arange(1, 1.3, 0.01)]).count == 0


def test_a_chance_pair_does_not_make_visits_usual():
    visits = visits_at([0, 0.1, *range(10, 200, 10)])
    assert visits.count == 1 and not visits.are_usual


def test_bad_visits_need_a_visit():
    with pytest.raises(InputError, match="no visit of two or more"):
        quasar(0, amplitude=0, mjd=np.arange(20.0), epoch_outliers=True)


@pytest.mark.parametrize("scaling", ["white", "whole"])
@pytest.mark.parametrize(
    ("noise", "band_scales"),
    [("drw", False), ("drw", True), ("dho", False), ("stretched", False), ("white", False)],
)
def test_a_scan_has_the_conditionals_of_the_dense_likelihood(noise, band_scales, scaling):
    """Each proposal for the points gets a threshold just to one side of its dense gain."""
    likelihood = curve_with_visits(noise=noise, scaling=scaling, jitter=True, band_scales=band_scales)
    rng = np.random.default_rng(0)
    model, design = likelihood.model, visit_design(likelihood)[0]
    sampler = likelihood.start(rng, StudentMixture())
    values, parameters = (
        dict(zip(likelihood.parameter_names, sampler.draw(), strict=True)),
        sampler.parameters,
    )
    scales, proposed = rng.choice([1.0, 30.0], (2, 12))
    offsets, imposed, accepted = (
        np.array([0.0, 2, 0, -1]),
        np.array([1.5, 0, 0, 3]),
        [True, True, False, True],
    )

    scaled, other = (ScaledModel(model, each[model.order]) for each in (scales, proposed))
    points, records = (
        visit_points(scaled, parameters.noise),
        visit_records(rng, model.visits, BadVisits(offsets, 0.2)),
    )
    points["residual"] = model.residuals(parameters)
    points["proposed_factor"], points["proposed_white"] = (
        other.factors,
        other.white_variances(parameters.noise),
    )
    records["has_proposal"], records["is_imposed"], records["imposed_offset"] = True, True, imposed

    def dense(scales, alphas=None):
        corrected = copy(likelihood)
        corrected.observed = likelihood.observed - design @ offsets
        return log_likelihood(corrected, values, scales, alphas)

    def summed_out(scales, visit):
        bad = [dense(scales, alpha * np.eye(4)[visit]) for alpha in ALPHAS]
        return logsumexp([dense(scales), *bad], b=[1] + [0.2 / 0.8 / ALPHAS.size] * ALPHAS.size)

    expected = []
    for visit in range(4):
        offsets[visit], changed = 0, np.where(design[:, visit], proposed, scales)
        gain = summed_out(changed, visit) - summed_out(scales, visit)
        gain += 0.5 * np.log(changed / scales).sum() * (scaling == "whole")  # the step adds det D itself
        records["threshold"][visit] = gain + (-1e-8 if accepted[visit] else 1e-8)
        scales = changed if accepted[visit] else scales
        evidence, offsets[visit] = summed_out(scales, visit), imposed[visit]
        expected.append(evidence - dense(scales))
    scaled.factor(parameters.noise).scan_visits(points, records)
    assert records["accepted"].tolist() == accepted
    assert records["log_weight"] == pytest.approx(expected, abs=1e-8)


def curve_with_a_doubtful_visit():
    likelihood = curve_with_visits(jitter=True)
    wave = 1.5 * np.sin(likelihood.mjd / 20)
    return likelihood.replace(value=0.5 * likelihood.observed + wave + 4 * visit_design(likelihood)[0][:, 3])


@pytest.mark.slow
def test_the_posterior_and_the_odds_are_those_of_dense_importance_sampling():
    likelihood = curve_with_a_doubtful_visit()
    parameters, indicators, evidence = weighted_prior_draws(likelihood, m=0.1, k=12, draws=100_000)
    weights, result = evidence / evidence.sum(), sample(likelihood, 1500, m=0.1)
    for name, draws in parameters.items():
        mean, chain_variance = weights @ draws, result.samples[name].var() / result.summary()[name]["ess"]
        variance = weights**2 @ (draws - mean) ** 2 + chain_variance
        assert result.samples[name].mean() == pytest.approx(mean, abs=4.5 * np.sqrt(variance)), name
    error = 0.5 * np.sqrt(weights @ weights + 1 / result.summary()["theta_epoch"]["ess"])
    assert result.outlier_probability == pytest.approx(weights @ indicators, abs=4 * error)
    assert result.epochs["p_outlier"][3] > 4 * error  # else the visits would have gone untested

    null = weighted_prior_draws(likelihood.replace(sinusoid=False), m=0.1, k=12, draws=100_000)[2]
    variance = sum(each.var() / each.mean() ** 2 / each.size for each in (evidence, null)) / np.log(10) ** 2
    odds = sinusoid_odds(Gibbs(likelihood, m=0.1))
    expected = np.log10(evidence.mean() / null.mean())
    assert odds.log10_bayes_factor == pytest.approx(expected, abs=4 * np.sqrt(variance + odds.error**2))


def test_the_weights_of_the_joint_step_average_to_the_dense_evidence_of_its_noise():
    """The joint-distribution test has too few doubtful visits to notice a mistake in these weights."""
    likelihood, rng = curve_with_a_doubtful_visit().replace(sinusoid=False), np.random.default_rng(0)
    sampler, draws = likelihood.start(rng, StudentMixture()), 100_000
    values = dict(zip(likelihood.parameter_names, sampler.draw(), strict=True))
    values |= {name: rng.uniform(-0.6, 0.6, draws) for name in ("offset_0", "offset_1")}
    is_bad = rng.random((draws, 4)) < rng.beta(0.04, 3.96, (draws, 1))
    dense = np.exp(log_likelihood(likelihood, values, np.ones(12), is_bad * rng.choice(ALPHAS, (draws, 4))))

    weights = _ImportanceWeights(ScaledModel(likelihood.model, np.ones(12)), sampler.parameters, np.zeros(4))
    log_weights = []
    for weights._standardised in rng.standard_normal((2000, 2)):
        log_weights.append(weights.weigh(rng, sampler.parameters.noise).log_weight)
    found = np.exp(np.array(log_weights) - betaln(0.04, 3.96)) / (2 * np.pi) ** 6
    error = np.sqrt(sum(each.var() / each.mean() ** 2 / each.size for each in (dense, found)))
    assert error < 0.1 and np.log(found.mean() / dense.mean()) == pytest.approx(0, abs=4 * error)


BAD = [4, 11, 17, 23, 30, 36, 43, 49, 55]


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_chain_leaves_fast_noise_for_bad_visits(seed):
    likelihood = PhotometryLikelihood(*cloudy_nights(BAD, 0.8), sinusoid=False, epoch_outliers=True)
    chain = Chain(Gibbs(likelihood, "none")._posterior, seed=seed, number=0, warmup=150)
    chain.noise.restart(np.array([15.1, 1.0, -6.0, 2.1, 0.005]))  # a deviation of 0.29 mag within a day
    chain.run(300)
    assert set(BAD) <= set(np.flatnonzero(chain.noise.bad_visits.offsets))


@pytest.mark.slow
def test_bad_visits_hardly_move_the_odds():
    clean, spoilt = (
        sinusoid_odds(Gibbs(PhotometryLikelihood(*cloudy_nights([11, 49, 51], shift), epoch_outliers=True)))
        for shift in (0, 0.6)
    )
    assert clean.reliable and spoilt.reliable
    assert abs(spoilt.log10_bayes_factor - clean.log10_bayes_factor) < 0.3


def test_a_resumed_run_with_visits_and_jitter_is_the_same_run(tmp_path):
    whole = sample(curve_with_a_doubtful_visit(), 40, warmup=110)
    sample(curve_with_a_doubtful_visit(), 7, warmup=110, out=tmp_path)
    resumed = sample(curve_with_a_doubtful_visit(), 40, out=tmp_path, resume=True)
    for name, draws in whole.samples.items():
        np.testing.assert_array_equal(resumed.samples[name], draws)
    np.testing.assert_array_equal(resumed.epochs["offset"], whole.epochs["offset"])


def test_jitter_takes_the_noise_that_the_errors_leave_out():
    rng = np.random.default_rng(0)
    error = rng.uniform(0.005, 0.02, 200)
    value = rng.normal(0, np.hypot(error, 0.3))
    result = sample(
        PhotometryLikelihood(np.arange(200), value, error, noise="white", sinusoid=False, jitter=True)
    )
    draws = result.samples["ln_jitter_data"]
    assert np.median(draws) == pytest.approx(np.log(0.3), abs=4 * draws.std()) and draws.std() < 0.1
    assert result.outlier_probability.max() < 0.5
