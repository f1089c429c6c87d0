"""The adaptive law's own sampler, on residuals of known variance."""

import numpy as np
import pytest
from scipy import special, stats

from enterprise_outliers.outliers.adaptive import fractions, scale_mixture
from enterprise_outliers.outliers.adaptive.sampler import AdaptiveSampler
from enterprise_outliers.outliers.laws.adaptive import AdaptiveMixture
from tests.geweke import assert_matches_prior
from tests.outliers.adaptive.reference import CONCENTRATIONS, SCALES, adaptive_prior_cdfs

GROUPS = np.array(list("abcabaab"))


@pytest.mark.parametrize("turn", [0.0, 30.0, 1e5])
@pytest.mark.parametrize("seed", range(3))
def test_the_density_is_the_sum_of_its_terms_over_thirty_decades(seed, turn):
    rng = np.random.default_rng(seed)
    weights = np.maximum(rng.dirichlet(CONCENTRATIONS), 1e-200)
    chi2 = np.append(10 ** rng.uniform(-10, 20, 1000), 0)
    terms = np.log(weights) - 0.5 * (np.log(SCALES) + chi2[:, None] / SCALES)
    log_peak = rng.uniform(-5, 5, chi2.size)
    if turn:
        terms[:, -1] = np.log(weights[-1] / turn) - log_peak
    found = scale_mixture.log_density(chi2, log_peak, weights, turn)
    np.testing.assert_allclose(found, special.logsumexp(terms, axis=1), rtol=1e-12, atol=1e-8)


def test_each_datum_has_the_fraction_of_its_group():
    rng = np.random.default_rng(0)
    sigma = 10 ** rng.uniform(-8, 2, GROUPS.size)
    residuals = sigma * [0, 1, -3, 5, 40, 1e4, 2, -1e7]
    sampler = AdaptiveSampler(rng, AdaptiveMixture(), residuals, GROUPS)
    sampler.update(rng, residuals, sigma**2, adapt=False)
    weights = sampler.weights
    theta = np.array([sampler.parameters[f"theta_{group}"] for group in GROUPS])
    outlier = theta * (stats.norm.pdf(residuals[:, None], scale=np.outer(sigma, SCALES**0.5)) @ weights)
    total = outlier + (1 - theta) * stats.norm.pdf(residuals, scale=sigma)
    np.testing.assert_allclose(sampler.log_density(residuals, sigma**2), np.log(total), rtol=1e-9)
    assert sampler.parameters["theta"] == pytest.approx(theta.mean())


def prior_cdfs(groups, *, given_scales=False, sweeps=4000):
    rng = np.random.default_rng(1)
    residuals = rng.standard_normal(groups.size)
    sampler, rows = AdaptiveSampler(rng, AdaptiveMixture(), residuals, groups), []
    for _ in range(sweeps):
        if given_scales:
            z = rng.random(groups.size) < sampler.fractions[sampler.group_of]
            sampler.set_indicators(rng, z, np.where(z, rng.choice(SCALES, z.size, p=sampler.weights), 1), z)
        else:
            sampler.update(rng, residuals, np.ones(groups.size), adapt=False)
        rows.append(adaptive_prior_cdfs(rng, sampler))
        z = rng.random(groups.size) < sampler.fractions[sampler.group_of]
        residuals = (
            rng.standard_normal(z.size) * np.where(z, rng.choice(SCALES, z.size, p=sampler.weights), 1) ** 0.5
        )
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("groups", "given_scales"),
    [(np.tile(GROUPS, 5), False), (np.tile(GROUPS, 5), True), (np.full(300, ""), False)],
    ids=["three groups", "given the scales", "one group"],
)
def test_the_joint_distribution(groups, given_scales):
    assert_matches_prior(prior_cdfs(groups, given_scales=given_scales))


@pytest.mark.slow
def test_a_wrong_density_is_caught(monkeypatch):
    honest = fractions.densities_of
    monkeypatch.setattr(fractions, "densities_of", lambda chi2, *others: honest(1.3 * chi2, *others))
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(prior_cdfs(np.tile(GROUPS, 20)))
