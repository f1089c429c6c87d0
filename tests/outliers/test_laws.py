"""Each law against its analytic form."""

import numpy as np
import pytest
from scipy import special, stats

from enterprise_outliers import InputError
from enterprise_outliers.outliers.law import Points
from enterprise_outliers.outliers.model import outlier_model
from enterprise_outliers.outliers.sampler import FractionPrior, OutlierSampler

RNG = np.random.default_rng(0)
SIGMA = 10 ** RNG.uniform(-9, 3, 2000)
RESIDUALS = SIGMA * RNG.standard_normal(2000) * 10 ** RNG.uniform(-3, 7, 2000)
DENSITIES = {
    "mixture": stats.t.logpdf(RESIDUALS, 3.5, scale=SIGMA),
    "gaussian-mixture": stats.norm.logpdf(RESIDUALS, scale=7 * SIGMA),
    "vvh17": np.full(SIGMA.size, -np.log(0.003)),
}


def law(model, **changes):
    return outlier_model(10, None, model, **{"nu": 3.5, "alpha": 49, "outlier_range": 0.003} | changes)[0]


@pytest.mark.parametrize("model", DENSITIES)
def test_density_and_probability_hold_over_many_decades(model, monkeypatch):
    monkeypatch.setattr(
        "enterprise_outliers.outliers.kernels.slice_sample_fraction", lambda _, theta, *rest: theta
    )
    layer = OutlierSampler(np.random.default_rng(1), law(model), FractionPrior(0.02, 1e4), RESIDUALS)
    inlier, outlier = (
        np.log(0.98) + stats.norm.logpdf(RESIDUALS, scale=SIGMA),
        np.log(0.02) + DENSITIES[model],
    )
    np.testing.assert_allclose(
        layer.log_density(RESIDUALS, SIGMA**2), np.logaddexp(inlier, outlier), 1e-12, 1e-12
    )
    layer.update(np.random.default_rng(2), RESIDUALS, SIGMA**2, adapt=False)
    np.testing.assert_allclose(layer.probability, special.expit(outlier - inlier), rtol=1e-10)
    assert np.all(layer.scales[~layer.indicators] == 1)


def test_a_variance_that_is_not_positive_is_never_preferred():
    assert np.isnan(Points.of(np.ones(3), np.array([0.0, -1.0, np.nan]), np.ones(3)).log_peak).all()


def test_scales_follow_their_inverse_gamma():
    drawn = law("t").draw_scales(np.random.default_rng(3), np.full(20_000, 9.0))
    assert stats.kstest(drawn, stats.invgamma(4.5 / 2, scale=12.5 / 2).cdf).pvalue > 1e-4
    np.testing.assert_allclose(
        law("t").log_scale_density(drawn), stats.invgamma(1.75, scale=1.75).logpdf(drawn)
    )


def test_theta_follows_its_beta():
    rng = np.random.default_rng(4)
    drawn = [FractionPrior(0.1, 30).draw_fraction(rng, 7, 50) for _ in range(5000)]
    assert stats.kstest(drawn, stats.beta(3 + 7, 27 + 43).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        ("student", {}, "no outlier model 'student'"),
        ("mixture", {"nu": 0}, "nu is 0"),
        ("mixture", {"nu": np.nan}, "nu is nan"),
        ("t", {"nu": "free"}, '"vary"'),
        ("gaussian-mixture", {"alpha": 1}, "alpha is 1"),
        ("vvh17", {"outlier_range": None}, "--outlier-range"),
        ("vvh17", {"outlier_range": -1}, "range is -1"),
    ],
)
def test_bad_settings_are_refused(model, changes, words):
    with pytest.raises(InputError, match=words):
        law(model, **changes)
