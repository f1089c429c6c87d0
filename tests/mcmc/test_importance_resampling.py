"""Importance resampling finds modes that are far apart, and gives each its weight."""

import numpy as np
import pytest
from scipy import stats

from enterprise_outliers.mcmc.importance_resampling import ImportanceResampling
from enterprise_outliers.mcmc.priors import Prior
from enterprise_outliers.mcmc.proposals.t_mixture import TMixture
from tests.geweke import assert_matches_prior


def two_modes(values):
    """A quarter of the mass lies at -3, and the third parameter is left to its prior."""
    return np.logaddexp(-50 * np.sum((values[:2] + 3) ** 2), np.log(3) - 50 * np.sum((values[:2] - 2) ** 2))


@pytest.mark.parametrize(
    "last", [Prior.linear_exp(0, 1), Prior.normal(0.3, 0.2, 0, 1)], ids=["exp", "normal"]
)
def test_the_draws_follow_the_posterior(last):
    rng, values = np.random.default_rng(1), np.array([2.0, 2.0, 0.5])
    move = ImportanceResampling([Prior.uniform(-5, 5), Prior.uniform(-5, 5), last], [0, 1, 2])
    move.fit(rng, values, two_modes)
    draws = []
    for _ in range(3000):
        move.update(rng, values, two_modes, 4)
        draws.append(values.copy())
    x, _, z = np.transpose(draws)
    assert np.mean(np.diff(x > 0)) > 0.2  # independent draws would change mode 3 times in 8
    z_cdf = (10**z - 1) / 9 if last.slope else stats.truncnorm.cdf(z, -1.5, 3.5, 0.3, 0.2)
    assert_matches_prior({"x": (stats.norm.cdf(x, -3, 0.1) + 3 * stats.norm.cdf(x, 2, 0.1)) / 4, "z": z_cdf})


def test_a_point_outside_the_bulk_of_its_prior_is_left_to_other_steps():
    values = np.array([5.0])
    ImportanceResampling([Prior.normal(0, 1)], [0]).update(np.random.default_rng(1), values, lambda _: 0.0, 9)
    assert values[0] == 5


def test_the_mixtures_density_is_that_of_its_draws():
    rng = np.random.default_rng(1)
    points = rng.standard_normal((400, 2)) @ [[1, 0.8], [0, 0.3]] + 4 * (np.arange(400) % 2)[:, None]
    mixture = TMixture.fitted(rng, points, np.full(400, 1 / 400))
    drawn = mixture.draw(rng, 20_000)
    expected = sum(
        weight * stats.multivariate_t.pdf(drawn, mean, factor @ factor.T, df=8)
        for weight, mean, factor in zip(*mixture, strict=True)
    )
    ratio = mixture.density(drawn) / expected
    assert np.ptp(ratio) < 1e-9 * ratio.mean()
    inside = np.all(np.abs(drawn) < 0.5, axis=1) / expected  # its mean is the square's area
    assert abs(inside.mean() - 1) < 4 * inside.std() / np.sqrt(inside.size)
