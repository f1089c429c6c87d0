"""One distribution test that every proposal must pass, alone and together."""

import numpy as np
import pytest
from scipy import stats

from enterprise_outliers.mcmc.metropolis import AdaptiveMetropolis, Metropolis
from enterprise_outliers.mcmc.priors import Prior
from enterprise_outliers.mcmc.proposals import gaussian_mixture
from enterprise_outliers.mcmc.proposals.multivariate_t import Coordinates, MultivariateTProposal
from tests.geweke import assert_matches_prior

PRIORS = [Prior.uniform(-1, 2), Prior.uniform(-20, 20), Prior.normal(1, 2, low=0), Prior.linear_exp(-1, 0)]


def log_target(x):
    """A banana cut off by its prior, and a block that has only its priors."""
    return np.array([-0.5 * x[0] ** 2 - 0.5 * ((x[1] - x[0] ** 2) / 0.8) ** 2, 0.0])


@pytest.mark.parametrize("probabilities", [(1.0, 0.0), (0.0, 1.0), (0.0, 0.0), (0.8, 0.08)], ids=str)
def test_the_target_is_kept(probabilities, monkeypatch):
    monkeypatch.setattr(gaussian_mixture, "_FEW_DIMENSIONS", probabilities)
    rng, x = np.random.default_rng(0), np.array([0.0, 0.0, 1.0, -0.5])
    move, draws = Metropolis(PRIORS, [[0, 1], [2, 3]], steps=10), []
    for sweep in range(4200):
        move.update(rng, x, log_target, adapt=sweep < 200)
        draws.append(x.copy())
    a, b, c, d = np.transpose(draws[200:])
    assert_matches_prior(
        {
            "a": stats.truncnorm(-1, 2).cdf(a),
            "b": stats.norm.cdf(b, a**2, 0.8),
            "c": stats.truncnorm(-0.5, np.inf, 1, 2).cdf(c),
            "d": (10**d - 0.1) / 0.9,
        }
    )
    assert len(move.history) == 200  # nothing is learnt after the warm-up


class Logarithms(Coordinates):
    """For two parameters whose priors are flat above 0."""

    size = 2

    def to_unconstrained(self, values):
        return np.log(values)

    def to_constrained(self, points):
        return np.exp(points), points.sum(axis=1)


@pytest.mark.parametrize("warmup", [10, 200], ids=["search", "fitted"])
def test_the_target_is_kept_in_other_coordinates(warmup):
    rng, x, draws = np.random.default_rng(0), np.ones(2), []
    step = AdaptiveMetropolis(MultivariateTProposal(Logarithms()), steps=4)
    for sweep in range(warmup + 3000):
        step.update(rng, x, lambda x: 2 * np.log(x[0]) - x.sum(), adapt=sweep < warmup)
        draws.append(x.copy())
        if sweep == warmup - 1:
            tuning = step.get_state()
    a, b = np.transpose(draws[warmup:])
    assert step.fitted == (warmup == 200)
    assert_matches_prior({"a": stats.gamma(3).cdf(a), "b": stats.expon.cdf(b)})
    np.testing.assert_equal(step.get_state(), tuning)


def test_stored_tuning_matches_only_the_same_blocks():
    step = Metropolis(PRIORS, [[0, 1], [2]], steps=1)
    step.learn(np.zeros(4))
    assert Metropolis(PRIORS, [[0, 1], [2]], steps=5).matches(step.get_state())
    assert not Metropolis(PRIORS, [[0, 1], [3]], steps=1).matches(step.get_state())


@pytest.mark.parametrize("autocorrelation", [0.0, 0.8])
def test_a_slow_warm_up_is_recognised_and_remembered(autocorrelation):
    rng, values = np.random.default_rng(0), np.zeros(4)
    step, restored = (Metropolis(PRIORS, [[0, 1], [2]], steps=1) for _ in range(2))
    for _ in range(150):
        values = np.array([0, 0, autocorrelation, 0]) * values + rng.standard_normal(4)
        step.learn(values)
    restored.set_state(step.get_state())
    assert step.mixed_slowly() == restored.mixed_slowly() == (autocorrelation > 0)
