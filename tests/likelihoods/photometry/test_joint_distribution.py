"""Sweeps alternate with new data. Every variable must then follow its prior; see tests/geweke.py."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from enterprise_outliers.likelihoods.photometry import sampler
from enterprise_outliers.likelihoods.photometry.covariances.surrogate import SumOfExponentials
from enterprise_outliers.likelihoods.photometry.steps import indicators
from enterprise_outliers.likelihoods.photometry.steps.period_proposal import FrequencyProposal
from enterprise_outliers.mcmc.delayed_acceptance import DelayedAcceptance
from enterprise_outliers.outliers.fraction import FractionPrior
from enterprise_outliers.outliers.laws.gaussian import GaussianMixture, NoOutliers
from enterprise_outliers.outliers.laws.replaced import ReplacedOutliers
from enterprise_outliers.outliers.laws.student import Student, StudentMixture
from enterprise_outliers.outliers.laws.uniform import UniformOutliers
from enterprise_outliers.sampling.chain import Chain
from enterprise_outliers.sampling.posterior import Posterior
from tests.geweke import assert_matches_prior
from tests.likelihoods.photometry import laws
from tests.likelihoods.photometry.reference import VAGUE, fundamental_of, mean_and_covariance, small_curve

LAWS = {
    "mixture": StudentMixture(4.0),
    "mixture, nu sampled": StudentMixture("vary"),
    "t": Student(3.0),
    "t, nu sampled": Student("vary"),
    "gaussian-mixture": GaussianMixture(40.0),
    "vvh17": UniformOutliers(14.0),  # wide enough to hold all the other points
    "replaced": ReplacedOutliers(2.0, 0.5),
    "none": NoOutliers(),
}
WARMUP = 130
#: Correlated noise well above the white, which is where the two readings differ.
RED = replace(VAGUE, ln_tau=(-1, 0.5), ln_s=(0.8, 1.6))


def prior_cdfs(law, *, sweeps=2500, k=12.0, **settings):
    likelihood, rng, found = small_curve(**settings), np.random.default_rng(1), defaultdict(list)
    chain = Chain(Posterior(likelihood, law, FractionPrior(0.25, k)), seed=2, number=0, warmup=WARMUP)
    for sweep in range(WARMUP + sweeps):
        chain.sweep()
        parameters = dict(zip(chain.names, chain.draw(), strict=True))
        kept = np.isfinite(chain.outliers.scales)
        mean, covariance = mean_and_covariance(
            likelihood, parameters, np.where(kept, chain.outliers.scales, 1)
        )
        lower = np.linalg.cholesky(covariance[kept][:, kept])
        if sweep >= WARMUP:
            whitened = np.linalg.solve(lower, (likelihood.observed - mean)[kept])
            found["chi2"].append(
                special.chdtr(kept.sum(), whitened @ whitened) if kept.any() else rng.random()
            )
            for name, cdf in parameter_cdfs(likelihood, law, parameters, k).items():
                found[name].append(cdf)
            for point in (0, 3, 7) if law.fixed_fraction != 0 else ():
                found[f"outlier {point}"].append(outlier_cdf(rng, chain.outliers, point))
        if law.name == "vvh17":
            value = rng.uniform(-7, 7, kept.size)
        else:
            value = rng.normal(parameters.get("mean", 0.5), 2, kept.size)
        value[kept] = mean[kept] + lower @ rng.standard_normal(kept.sum())
        set_values(likelihood, value)
    return found


def set_values(likelihood, value):
    model = likelihood.model
    likelihood.observed[:] = value
    model.centred[:] = model.fixed_columns[:, -1] = value[model.order] - model.offset_centres[model.survey_of]


def parameter_cdfs(likelihood, law, parameters, k):
    ranges = likelihood.ranges | {name: (prior.low, prior.high) for name, prior in law.priors.items()}
    ranges["theta"] = 0, 1
    cdfs = {
        name: (x - ranges[name][0]) / (ranges[name][1] - ranges[name][0]) for name, x in parameters.items()
    }
    if "period_days" in cdfs and likelihood.priors.period_spacing == "log":
        cdfs["period_days"] = np.interp(
            np.log(parameters["period_days"]), np.log(ranges["period_days"]), (0, 1)
        )
    for name in filter(fundamental_of, cdfs):
        cdfs[name] = parameters[name] / parameters[fundamental_of(name)]
    if "theta" in cdfs:
        cdfs["theta"] = special.betainc(0.25 * k, 0.75 * k, parameters["theta"])
    return cdfs


def outlier_cdf(rng, outliers, point):
    """One uniform number from an indicator and its scale: below 1 - theta for an inlier."""
    if not outliers.indicators[point]:
        return (1 - outliers.theta) * rng.random()
    cdf = rng.random()
    if isinstance(outliers.law, StudentMixture):
        half = outliers.law.degrees_of_freedom(outliers.law_values) / 2
        cdf = special.gammaincc(half, half / outliers.scales[point])
    elif isinstance(outliers.law, laws.Laplace):
        width = outliers.law_values.get("width", outliers.law.width)
        cdf = -np.expm1(-outliers.scales[point] / (2 * width**2))
    return 1 - outliers.theta * (1 - cdf)


@pytest.mark.parametrize("scaling", ["white", "whole"])
@pytest.mark.parametrize("law", ["mixture", pytest.param("gaussian-mixture", marks=pytest.mark.slow)])
def test_each_reading(law, scaling):
    assert_matches_prior(prior_cdfs(LAWS[law], scaling=scaling, priors=RED))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "scaling"),
    [("mixture, nu sampled", "white"), ("t", "white"), ("t, nu sampled", "whole"), ("vvh17", "whole")],
)
def test_the_other_outlier_models(law, scaling):
    assert_matches_prior(prior_cdfs(LAWS[law], scaling=scaling, sweeps=3000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "scaling"), [("mixture", "white"), ("mixture", "whole"), ("replaced", "white")]
)
def test_the_stretched_exponential(law, scaling):
    assert_matches_prior(prior_cdfs(LAWS[law], noise="stretched", scaling=scaling, sweeps=2000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "settings"),
    [
        ("mixture", {"noise": "dho", "priors": RED}),
        ("none", {"harmonics": 3}),
        ("replaced", {"band_scales": True, "priors": RED}),
        ("mixture", {"noise": "dho", "scaling": "whole", "harmonics": 2, "band_scales": True}),
    ],
)
def test_the_oscillator_harmonics_and_band_scales(law, settings):
    assert_matches_prior(prior_cdfs(LAWS[law], **settings))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "settings"),
    [("none", {}), ("replaced", {"noise": "white"}), ("mixture", {"sinusoid": False, "k": 4.0})],
)
def test_the_simpler_models(law, settings):
    assert_matches_prior(prior_cdfs(LAWS[law], **settings))


@pytest.mark.parametrize(
    ("law", "scaling"),
    [
        pytest.param(laws.Laplace(), "white", id="fixed width"),
        pytest.param(
            laws.LaplaceWithScaleDensity(), "white", id="width given the scales", marks=pytest.mark.slow
        ),
        pytest.param(laws.LaplaceWithSurvival(), "whole", id="width with the scales", marks=pytest.mark.slow),
    ],
)
def test_a_laplace_law(law, scaling):
    assert_matches_prior(prior_cdfs(law, scaling=scaling, priors=RED, sweeps=3000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "settings"),
    [
        (laws.LaplaceWithScaleDensity(), {"noise": "stretched", "k": 4.0}),
        (laws.GaussianOfSampledScale(), {"k": 4.0}),
        (laws.ReplacedAtSampledMean(), {}),
    ],
    ids=["laplace, stretched", "constant scale", "infinite scale"],
)
def test_other_laws_with_sampled_parameters(law, settings):
    assert_matches_prior(prior_cdfs(law, sweeps=3000, **settings))


@pytest.mark.slow
def test_a_scale_proposal_taken_for_symmetric_is_caught(monkeypatch):
    honest = indicators.propose_scales

    def symmetric(rng, law, values, scales):
        return honest(rng, law, values, scales)[0], -rng.standard_exponential(scales.size)

    monkeypatch.setattr(indicators, "propose_scales", symmetric)
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(prior_cdfs(laws.LaplaceEverywhere(), priors=RED, sweeps=3000))


@pytest.mark.slow
def test_a_wrong_surrogate_does_no_harm_unless_it_goes_unchecked(monkeypatch):
    honest = SumOfExponentials.factor
    monkeypatch.setattr(SumOfExponentials, "factor", lambda self, red, white: honest(self, red, 1.5 * white))
    assert_matches_prior(prior_cdfs(LAWS["none"], noise="stretched", sweeps=1500))

    def unchecked(self, rng, values, take_steps, exact, surrogate, *, adapt):
        take_steps(values, surrogate, effort=1.0)

    monkeypatch.setattr(DelayedAcceptance, "update", unchecked)
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(prior_cdfs(LAWS["none"], noise="stretched", sweeps=600))


def judge_against_the_sinusoid_alone(monkeypatch):
    def update_outliers(self, rng, outliers, *, adapt):
        residuals = self.model.residuals(self.parameters)[self.model.input_order]
        outliers.update(rng, residuals, self.variances, adapt=adapt)

    monkeypatch.setattr(sampler.PhotometrySampler, "update_outliers", update_outliers)


def forget_the_proposal_density(monkeypatch):
    monkeypatch.setattr(FrequencyProposal, "density", lambda self, frequencies: 1.0)


def mix_up_the_readings(monkeypatch):
    honest = indicators.ScanSettings
    monkeypatch.setattr(indicators, "ScanSettings", lambda whole, *others: honest(not whole, *others))


@pytest.mark.parametrize(
    "mistake",
    [
        judge_against_the_sinusoid_alone,
        pytest.param(forget_the_proposal_density, marks=pytest.mark.slow),
        pytest.param(mix_up_the_readings, marks=pytest.mark.slow),
    ],
)
def test_a_broken_conditional_is_caught(mistake, monkeypatch):
    mistake(monkeypatch)
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(prior_cdfs(LAWS["gaussian-mixture"], priors=RED, sweeps=1500))
