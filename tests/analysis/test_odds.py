import numpy as np
import pytest

from enterprise_outliers.analysis.odds import NullModel, bridge, sinusoid_odds
from enterprise_outliers.errors import InputError
from enterprise_outliers.sampling.gibbs import Gibbs
from tests.likelihoods.photometry.reference import quasar, small_curve, weighted_prior_draws


def gaussian_log_ratios(rng, distance):
    """For two unit Gaussians this far apart, the first with 100 times the integral of the second."""
    on_signal, on_null = rng.normal(distance, 1, 400), rng.normal(0, 1, 400)
    return [np.log(100) + distance * x - distance**2 / 2 for x in (on_signal, on_null)]


def test_the_bridge_knows_its_error():
    rng = np.random.default_rng(0)
    found = [bridge(*gaussian_log_ratios(rng, 2.5)) for _ in range(100)]
    pulls = np.array([(odds.log10_bayes_factor - 2) / odds.error for odds in found])
    assert all(odds.reliable for odds in found)
    assert abs(pulls.mean()) < 0.4 and 0.72 < pulls.std() < 1.28  # four standard errors each


def test_a_bridge_with_no_overlap_says_so():
    odds = bridge(*gaussian_log_ratios(np.random.default_rng(0), 15))
    assert not odds.reliable
    assert abs(odds.log10_bayes_factor - 2) < odds.error


@pytest.mark.parametrize(
    "settings",
    [
        {},
        pytest.param({"noise": "stretched", "scaling": "whole"}, marks=pytest.mark.slow),
        pytest.param({"noise": "dho", "harmonics": 2, "band_scales": True}, marks=pytest.mark.slow),
    ],
)
def test_the_odds_are_those_of_averaging_the_dense_likelihood_over_the_priors(settings, monkeypatch):
    likelihood = small_curve(9, **settings)
    wave = 2 * np.sin(likelihood.mjd / 20)
    likelihood = likelihood.replace(value=0.3 * likelihood.observed + wave + 3 * (np.arange(9) == 5))
    evidences = [
        weighted_prior_draws(model, m=0.2, k=9, draws=100_000)[2]
        for model in (likelihood, likelihood.replace(sinusoid=False))
    ]
    expected = np.log10(evidences[0].mean() / evidences[1].mean())
    variance = (
        sum(weights.var() / weights.mean() ** 2 / weights.size for weights in evidences) / np.log(10) ** 2
    )

    bridges = []
    monkeypatch.setattr("enterprise_outliers.analysis.odds._GOOD_ENOUGH", 0.0)
    monkeypatch.setattr(
        "enterprise_outliers.analysis.odds.bridge",
        lambda *ratios: bridges.append(bridge(*ratios)) or bridges[-1],
    )
    sinusoid_odds(Gibbs(likelihood, m=0.2), draws=600)
    at_same_noise, at_mapped_noise = bridges
    for odds in (at_same_noise, at_mapped_noise):
        tolerance = 4 * np.sqrt(variance + odds.error**2)
        assert abs(odds.log10_bayes_factor - expected) < tolerance < abs(expected)


def test_a_signal_is_told_from_red_noise():
    with_signal, without = (sinusoid_odds(Gibbs(quasar(1, amplitude=a, period=90))) for a in (0.15, 0))
    assert with_signal.log10_bayes_factor > 5 and without.log10_bayes_factor < 0
    assert with_signal.reliable and without.reliable


def test_a_null_model_that_is_used_again_gives_the_odds_of_a_new_one(monkeypatch):
    for name, value in {"_CHAINS": 2, "_WARMUP": 5, "_PILOT": 20, "_THINNINGS": (1,)}.items():
        monkeypatch.setattr(f"enterprise_outliers.analysis.odds.{name}", value)
    plain, richer = (Gibbs(small_curve(harmonics=count), "none") for count in (1, 2))
    null = NullModel(plain, seed=0, draws=40)
    assert null.odds(plain) != null.odds(richer) == sinusoid_odds(richer, draws=40)


def test_the_odds_need_a_sinusoid():
    with pytest.raises(InputError, match="that has one"):
        sinusoid_odds(Gibbs(small_curve(sinusoid=False)))


def test_the_error_is_at_least_the_scatter_between_chains():
    on_signal, on_null = gaussian_log_ratios(np.random.default_rng(0), 1.0)
    apart = np.repeat([0, 0, 0, -3], 100)
    assert bridge(on_signal + apart, on_null).error > 3 * bridge(on_signal, on_null).error


def test_chains_that_stay_apart_are_not_called_reliable(monkeypatch, caplog):
    """Each chain keeps the noise that it started with. On so few points the two models still overlap."""
    monkeypatch.setattr(
        "enterprise_outliers.likelihoods.photometry.sampler.update_noise", lambda *_, adapt: None
    )
    monkeypatch.setattr("enterprise_outliers.analysis.odds._THINNINGS", (1, 2))
    assert not sinusoid_odds(Gibbs(small_curve(), "none"), draws=100).reliable
    assert "independent chains disagree" in caplog.text
