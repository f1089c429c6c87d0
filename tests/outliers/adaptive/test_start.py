"""The adaptive model has a minor mode on each side of the right one. A chain must start between them."""

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.array_studies import build_pta, clean_and_spoiled
from enterprise_outliers import Gibbs, PTALikelihood, RegressionLikelihood
from enterprise_outliers.sampling.chain import Chain


def fractions_after_the_start(likelihood, chains):
    posterior, fractions = Gibbs(likelihood, "adaptive")._posterior, []
    for number in range(chains):
        chain = Chain(posterior, seed=0, number=number, warmup=100)
        chain.run(55)
        fractions.append(chain.outliers.theta)
    return np.array(fractions)


@pytest.mark.slow
def test_hardly_a_chain_calls_half_of_the_good_toas_outliers():
    """This pulsar's core is peaked, by chance. Student's t alone misleads one chain in twenty."""
    _, spoiled = clean_and_spoiled(8)
    likelihood, chains = PTALikelihood(build_pta([spoiled[4]]), epoch_outliers=True), 300
    assert np.sum(fractions_after_the_start(likelihood, chains) > 0.3) <= binom.isf(1e-3, chains, 0.005)


def test_no_chain_takes_many_outliers_of_one_size_for_more_noise():
    y = np.random.default_rng(0).standard_normal(300) + np.resize([8, -8, *[0] * 8], 300)
    assert fractions_after_the_start(RegressionLikelihood(np.ones((300, 1)), y), 30).min() > 0.1
