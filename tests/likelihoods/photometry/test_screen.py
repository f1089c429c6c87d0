from dataclasses import replace

import numpy as np
import pytest
from scipy.special import i0e

from enterprise_outliers import Gibbs, PhotometryLikelihood, sinusoid_odds
from enterprise_outliers.likelihoods.photometry.screen.curve import Noise, OutlierSet, ScreenedCurve
from enterprise_outliers.likelihoods.photometry.screen.evidence import Evidence
from enterprise_outliers.likelihoods.photometry.screen.marginal_likelihood import (
    log_likelihoods,
    scaled_bessel,
)
from enterprise_outliers.likelihoods.photometry.screen.outlier_search import Regression
from enterprise_outliers.likelihoods.photometry.screen.screen import screen
from tests.likelihoods.photometry.reference import cloudy_nights, curve_with_visits, quasar

#: In log10: half of the margin between odds of 100 and the threshold for a follow-up.
TOLERANCE = 0.5
OUTLIERS, NOISE = OutlierSet({2: 30.0}, {1: 36.0}), Noise(0.3, 0.8, 1.0)


def dense_model():
    """A curve with an outlier and a bad visit, and its covariance with the offsets integrated out."""
    likelihood = curve_with_visits()
    model, priors = likelihood.model, replace(likelihood.priors, efac=(1, 1 + 1e-12), ln_s=(-9, 9))
    curve = ScreenedCurve(model, priors, likelihood.observed[model.order])
    columns, widths = curve.fixed_columns(OUTLIERS)
    covariance = NOISE.variance * np.exp(-abs(model.days[:, None] - model.days) / 365.25 / NOISE.tau)
    covariance += np.diag(model.error**2 * np.where(np.arange(12) == 2, 30, 1))
    return curve, covariance + columns[:, :-1] * widths**2 @ columns[:, :-1].T


def test_the_marginal_likelihood_is_that_of_the_dense_matrix():
    (curve, covariance), frequency = dense_model(), 1 / 130
    ((null, signal),), _ = log_likelihoods(curve, OUTLIERS, *np.array([NOISE[:2]]).T, np.array([frequency]))
    chi2 = curve.values @ np.linalg.solve(covariance, curve.values)
    assert null == pytest.approx(-0.5 * (chi2 + np.linalg.slogdet(covariance)[1]), abs=1e-6)

    rng = np.random.default_rng(0)
    amplitudes, phases = (
        curve.amplitude_width * rng.standard_normal(50_000),
        rng.uniform(0, 2 * np.pi, 50_000),
    )
    waves = amplitudes * np.sin(2 * np.pi * frequency * curve.model.days[:, None] + phases)
    solved = np.linalg.solve(covariance, waves)
    ratios = np.exp(curve.values @ solved - 0.5 * (waves * solved).sum(axis=0))
    assert (signal - null) / np.log(10) == pytest.approx(np.log10(ratios.mean()), abs=TOLERANCE / 5)


def test_each_shift_is_judged_as_the_dense_matrix_would():
    curve, covariance = dense_model()
    regression, inverse = Regression(curve, OUTLIERS, Evidence(0.0, NOISE)), np.linalg.inv(covariance)
    visits = curve.model.visits.visit_of[:, None] == np.arange(4)
    found = [(np.eye(12), (regression.scores, regression.precisions)), (visits, regression.of_visits())]
    for shifts, (scores, precisions) in found:
        assert scores == pytest.approx(curve.values @ inverse @ shifts, abs=1e-6)
        assert precisions == pytest.approx((shifts * (inverse @ shifts)).sum(axis=0), abs=1e-6)


def test_the_bessel_function():
    x = np.append(0, np.geomspace(1e-3, 1e8, 200))
    assert [scaled_bessel(one) for one in x] == pytest.approx(i0e(x), rel=0.01)


def assert_close(screened, full):
    assert abs(screened.log10_bayes_factor - full.log10_bayes_factor) < TOLERANCE + 4 * full.error


def spoilt():
    clean = quasar(1, amplitude=0.08, period=40)
    return clean.replace(value=clean.observed + 1.5 * np.isin(np.arange(120), [3, 50, 77]))


def cloudy():
    mjd, value, error = cloudy_nights([10, 31, 45], 1.0)
    return PhotometryLikelihood(mjd, value + 0.08 * np.sin(2 * np.pi * mjd / 70), error, epoch_outliers=True)


def two_surveys():
    """One of them overstates its errors fivefold."""
    clean, survey = quasar(2, amplitude=0.05, period=40), np.arange(120) % 2
    return PhotometryLikelihood(clean.mjd, clean.observed + survey, clean.error * (1 + 4 * survey), survey)


def test_outliers_hide_a_period_from_the_full_analysis_and_the_screen_unless_they_are_modelled():
    modelled, ignored = (sinusoid_odds(Gibbs(spoilt(), model)) for model in ("mixture", "none"))
    assert modelled.log10_bayes_factor > 2 and ignored.log10_bayes_factor < 0.5
    assert_close(screen(spoilt()), modelled)
    assert_close(screen(spoilt(), with_outliers=False), ignored)


@pytest.mark.slow
@pytest.mark.parametrize("curve", [cloudy, two_surveys, lambda: quasar(3, amplitude=0)])
def test_the_odds_are_close_to_the_full_analysiss(curve):
    assert_close(screen(curve()), sinusoid_odds(Gibbs(curve())))


@pytest.mark.parametrize(
    ("curve", "period", "rows"),
    [(spoilt, 40, [3, 50, 77]), (cloudy, 70, [*range(40, 44), *range(124, 128), *range(180, 184)])],
)
def test_it_sees_a_period_that_outliers_or_bad_visits_would_hide(curve, period, rows):
    found = screen(curve())
    assert found.period_days == pytest.approx(period, rel=0.01) and found.outliers.tolist() == rows
    assert found.log10_bayes_factor > 2 > 1 > screen(curve(), with_outliers=False).log10_bayes_factor


def test_the_sinusoid_has_the_models_phase_and_no_unit():
    clean = quasar(1, amplitude=0.3, period=90)
    found = screen(clean)
    assert (found.amplitude, found.phase, *found.offsets) == pytest.approx((0.3, 2, 15), abs=0.06)
    tiny = screen(PhotometryLikelihood(clean.mjd, 1e-29 * clean.observed, 1e-29 * clean.error))
    assert tiny.log10_bayes_factor == pytest.approx(found.log10_bayes_factor, abs=1e-6)


@pytest.mark.parametrize(
    "value", [np.zeros(20), np.arange(20.0), np.arange(20) % 2 * 1e6, np.eye(20)[4] * 1e9]
)
def test_degenerate_values_on_an_even_cadence_give_finite_figures(value):
    found = screen(PhotometryLikelihood(58_000 + np.arange(20.0), value, np.full(20, 0.1)))
    assert np.isfinite([found.log10_bayes_factor, found.period_days, found.amplitude]).all()
