"""The joint-distribution test of the light-curve sweep under the adaptive law."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import special

from enterprise_outliers import Gibbs
from enterprise_outliers.sampling.chain import Chain
from tests.geweke import assert_matches_prior
from tests.likelihoods.photometry.reference import mean_and_covariance, small_curve
from tests.likelihoods.photometry.test_joint_distribution import RED, WARMUP, parameter_cdfs, set_values
from tests.outliers.adaptive.reference import adaptive_prior_cdfs, redraw_some_outliers


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "scaling"), [("drw", "whole"), ("stretched", "white")])
def test_every_variable_follows_its_prior(noise, scaling):
    likelihood = small_curve(30, noise=noise, scaling=scaling, priors=RED)
    posterior, rng, found = (
        Gibbs(likelihood, "adaptive")._posterior,
        np.random.default_rng(1),
        defaultdict(list),
    )
    chain = Chain(posterior, seed=2, number=0, warmup=WARMUP)
    for sweep in range(WARMUP + 4000):
        chain.sweep()
        parameters = dict(zip(likelihood.parameter_names, chain.draw(), strict=False))
        mean, covariance = mean_and_covariance(likelihood, parameters, chain.outliers.scales)
        lower = np.linalg.cholesky(covariance)
        if sweep >= WARMUP:
            whitened = np.linalg.solve(lower, likelihood.observed - mean)
            cdfs = parameter_cdfs(likelihood, posterior.law, parameters, None)
            cdfs |= adaptive_prior_cdfs(rng, chain.outliers)
            for name, cdf in (cdfs | {"chi2": special.chdtr(mean.size, whitened @ whitened)}).items():
                found[name].append(cdf)
        redraw_some_outliers(rng, chain.outliers)
        mean, covariance = mean_and_covariance(likelihood, parameters, chain.outliers.scales)
        set_values(likelihood, mean + np.linalg.cholesky(covariance) @ rng.standard_normal(mean.size))
    assert_matches_prior(found)
