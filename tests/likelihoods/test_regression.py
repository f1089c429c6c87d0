from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from enterprise_outliers.errors import InputError
from enterprise_outliers.likelihoods.regression import RegressionLikelihood, RegressionSampler
from enterprise_outliers.outliers.fraction import FractionPrior
from enterprise_outliers.outliers.laws.replaced import ReplacedOutliers
from enterprise_outliers.outliers.laws.student import StudentMixture
from enterprise_outliers.sampling.chain import Chain
from enterprise_outliers.sampling.gibbs import Gibbs
from enterprise_outliers.sampling.posterior import Posterior
from tests.geweke import assert_matches_prior

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.errors.SamplingWarning")

TIMES = np.arange(100.0)
LINE = np.column_stack([np.ones(100), TIMES])


def sine(period, times=TIMES):
    return np.sin(2 * np.pi * times / period)[:, None]


def prior_cdfs(law, sweeps=3000):
    rng, error, found = np.random.default_rng(0), np.linspace(0.7, 1.5, 8), defaultdict(list)
    likelihood = RegressionLikelihood(
        lambda period: np.hstack([sine(period, TIMES[:8]), LINE[:8, :1]]), rng.normal(size=8), error,
        nonlinear={"period": (5, 30)}, prior_mean=[1, 0], prior_sigma=0.6, variance_prior=(4, 4),
    )  # fmt: skip
    chain = Chain(Posterior(likelihood, law, FractionPrior(0.25, 8)), seed=1, number=0, warmup=100)
    for _ in range(100 + sweeps):
        chain.sweep()
        for name, value in zip(chain.names, chain.draw(), strict=True):
            found[name].append(value)
        noise, scales = chain.noise, chain.outliers.scales
        spread = np.sqrt(np.where(np.isinf(scales), 1, scales) * noise.variances)
        fresh = rng.normal(likelihood.design(noise.nonlinear) @ noise.coefficients, spread)
        likelihood.observed[:] = np.where(np.isinf(scales), rng.normal(0.5, 2, 8), fresh)
    found["sigma"] = np.square(found["sigma"])
    priors = {"period": stats.uniform(5, 25), "b_0": stats.norm(1, 0.6), "b_1": stats.norm(0, 0.6)}
    priors |= {"sigma": stats.invgamma(4, scale=4), "theta": stats.beta(2, 6)}
    return {name: priors[name].cdf(values[100:]) for name, values in found.items()}


@pytest.mark.parametrize("law", [StudentMixture(4.0), ReplacedOutliers(2.0, 0.5)], ids=lambda law: law.name)
def test_the_joint_distribution(law):
    assert_matches_prior(prior_cdfs(law))


def test_the_joint_distribution_catches_a_period_that_ignores_the_data(monkeypatch):
    monkeypatch.setattr(RegressionSampler, "_log_marginal", lambda self, nonlinear, weights: 0.0)
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(prior_cdfs(ReplacedOutliers(2.0, 0.5), 2000))


def test_without_outliers_it_is_least_squares():
    y = 1e-6 * (LINE @ [3, 0.5] + np.random.default_rng(1).normal(0, 2, 100))
    result = Gibbs(RegressionLikelihood(LINE, y), "none", seed=1).sample(2000, chains=1, progress=False)
    fit = stats.linregress(TIMES, y)
    assert result.samples["b_1"].mean() == pytest.approx(fit.slope, abs=0.1 * fit.stderr)
    assert result.samples["b_1"].std() == pytest.approx(fit.stderr, rel=0.08)


def test_a_replaced_point_is_found_where_the_signal_is_far_from_zero(tmp_path):
    y = 5 * sine(15)[:, 0] + np.random.default_rng(2).normal(0, 0.5, 100)
    y[[4, 40]] = 0.0, 30.0
    likelihood = RegressionLikelihood(sine, y, nonlinear={"period": (5, 30)})
    gibbs = Gibbs(likelihood, ReplacedOutliers(20.0), m=1 / 16, k=16, seed=1)
    result = gibbs.sample(300, chains=2, workers=1, progress=False)
    assert np.flatnonzero(result.outlier_probability > 0.9).tolist() == [4, 40]
    assert np.abs(result.samples["period"] - 15).max() < 0.05

    gibbs.sample(20, chains=2, workers=1, progress=False, out=tmp_path)
    resumed = gibbs.sample(300, workers=1, progress=False, out=tmp_path, resume=True)
    np.testing.assert_array_equal(resumed.samples["sigma"], result.samples["sigma"])


@pytest.mark.parametrize(
    ("design", "settings", "message"),
    [
        (LINE[:50], {}, "for each of the 100 data"),
        (TIMES, {}, "design matrix has the shape"),
        (sine, {}, "nonlinear"),
        (LINE, {"error": 0}, "error must hold finite, positive"),
        (LINE, {"prior_mean": [1, 2, 3]}, "a row of 2"),
        (LINE, {"variance_prior": (0, 1)}, "variance_prior"),
    ],
)
def test_bad_input_is_refused(design, settings, message):
    with pytest.raises(InputError, match=message):
        RegressionLikelihood(design, TIMES, **settings)
