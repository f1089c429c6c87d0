from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import Gibbs
from enterprise_outliers.analysis import false_alarms as module
from enterprise_outliers.analysis.false_alarms import false_alarms, simulate_null, tail_probability
from enterprise_outliers.sampling.chain import Chain
from tests.likelihoods.photometry.reference import mean_and_covariance, quasar


def null_chain(likelihood, model="mixture"):
    null = likelihood.replace(sinusoid=False)
    chain = Chain(replace(Gibbs(likelihood, model)._posterior, likelihood=null), seed=0, number=0, warmup=100)
    chain.run(100)
    return null, chain


def test_weighted_simulations_follow_the_noise_and_unweighted_ones_do_not():
    """Their chi-square under the dense covariance is the measure."""
    likelihood = quasar(0, amplitude=0, points=15)
    (null, chain), rng = null_chain(likelihood, "none"), np.random.default_rng(0)
    mean, covariance = mean_and_covariance(
        null, dict(zip(chain.names, chain.draw(), strict=True)), np.ones(15)
    )
    values, weights = map(
        np.array, zip(*(simulate_null(rng, likelihood, null, chain) for _ in range(1000)), strict=True)
    )
    chi2 = ((values - mean) * np.linalg.solve(covariance, (values - mean).T).T).sum(axis=1)

    def pull(terms, expected):
        return abs(terms.mean() - expected) / terms.std() * np.sqrt(terms.size)

    assert max(pull(weights, 1), pull(weights * chi2, 15), pull(weights * chi2**2, 15 * 17)) < 4
    assert pull(chi2**2, 15 * 17) > 4


@pytest.mark.parametrize("model", ["mixture", "vvh17"])
def test_the_simulations_have_the_curves_own_outliers_in_new_places(model):
    clean = quasar(0, amplitude=0, points=40)
    likelihood = clean.replace(value=clean.observed + 30 * np.isin(np.arange(40), [5, 20]))
    (null, chain), rng = null_chain(likelihood, model), np.random.default_rng(0)
    is_far = np.array([abs(simulate_null(rng, likelihood, null, chain)[0] - 15) > 2 for _ in range(30)])
    assert 1.5 < is_far.sum(axis=1).mean() <= 2 and is_far.any(axis=0).sum() > 15


def test_beyond_the_simulations_there_is_only_a_limit():
    statistics, weights = np.arange(100.0), np.full(100, 0.5)
    inside, beyond = (tail_probability(x, statistics, weights) for x in (59.5, 1000))
    assert (inside.probability, inside.is_limit, beyond.probability, beyond.is_limit) == (
        0.2,
        False,
        0.05,
        True,
    )


@pytest.mark.slow
def test_the_probability_is_that_of_plain_simulations(monkeypatch):
    gibbs = Gibbs(quasar(4, amplitude=0.02, points=25), "none")
    tilted = false_alarms(gibbs, seed=0, simulations=2000)
    monkeypatch.setattr(module._Tilts, "_weight", lambda self, residuals: 1.0)
    monkeypatch.setattr(module, "_PLAIN_FRACTION", 1.0)
    plain = false_alarms(gibbs, seed=1, simulations=1500)
    tolerance = 4 * np.hypot(tilted.error, plain.error)
    assert not plain.is_limit and tolerance < plain.probability < 0.3
    assert tilted.probability == pytest.approx(plain.probability, abs=tolerance)
