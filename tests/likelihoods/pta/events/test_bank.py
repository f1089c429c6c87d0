"""The scan's linear algebra, against dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

from enterprise_outliers import PTALikelihood
from enterprise_outliers.io.pulsars.timed_pulsar import select_rows
from enterprise_outliers.likelihoods.pta.events import scan
from enterprise_outliers.likelihoods.pta.events.bank import Bank
from enterprise_outliers.likelihoods.pta.events.covariance import Columns, FittedNoise, Precision
from enterprise_outliers.likelihoods.pta.events.daily_scores import DailyScores
from enterprise_outliers.likelihoods.pta.events.observations import Observations
from enterprise_outliers.likelihoods.pta.events.robust_fit import RobustFit
from tests.likelihoods.pta.events import examples
from tests.pulsars import build_pta, made_up_pulsar, prior_draws


class Case:
    """A model at one draw from its prior."""

    def __init__(self, kind, pulsar):
        pta = build_pta(kind, pulsar)
        self.likelihood = likelihood = PTALikelihood(pta)
        self.params, model = prior_draws(pta, 1)[0], likelihood._model
        self.data = Observations(model, likelihood.tables["data"])
        values = model.parameters.vector(self.params)
        self.noise = FittedNoise.of(model, self.data, values[None], likelihood.N(self.params))

    def dense_precision(self, scales):
        """The inverse of the covariance within the space that the timing model leaves."""
        basis, prior = self.likelihood.T(self.params), self.likelihood.B(self.params)
        prior = np.diag(prior) if prior.ndim == 1 else prior
        flat = np.diag(prior) > 1e30
        proper = basis[:, ~flat] @ prior[np.ix_(~flat, ~flat)] @ basis[:, ~flat].T
        covariance = np.diag(scales * self.likelihood.N(self.params)) + proper
        left = np.eye(len(basis))
        if flat.any():
            left = linalg.null_space((basis[:, flat] / np.linalg.norm(basis[:, flat], axis=0)).T)
        return left @ np.linalg.solve(left.T @ covariance @ left, left.T)


@pytest.fixture(scope="module")
def case():
    return Case("dm, chromatic", examples.pulsar(days=60))


@pytest.mark.parametrize(
    "kind",
    [
        *("standard", "no timing model", "overlapping", "kernel ecorr, marginalising"),
        *("varying basis", "non-diagonal prior", "deterministic", "wideband"),
    ],
)
def test_the_precision_is_the_inverse_of_the_models_covariance(kind):
    case = Case(kind, made_up_pulsar(epochs=90))
    scales = np.random.default_rng(0).uniform(1, 30, case.data.size)
    expected = case.dense_precision(scales)
    found = Precision(case.noise, scales).times(np.eye(case.data.size))
    np.testing.assert_allclose(found, expected, atol=1e-7 * expected.max())
    np.testing.assert_allclose(case.noise.residuals, case.likelihood.residuals(case.params))


@pytest.mark.parametrize("kind", ["standard", "dm, chromatic"])
def test_each_template_has_the_snr_of_its_own_waveform(kind):
    case = Case(kind, examples.pulsar(days=60))
    scales, residuals = np.ones(case.data.size), case.noise.residuals
    dense, daily = (
        case.dense_precision(scales),
        DailyScores(case.data, Precision(case.noise, scales), residuals),
    )
    kinds = set()
    for family in Bank(case.data).families:
        snrs = family.snr(daily, daily.scores[:, None])[0]
        for number in np.linspace(snrs.size // 4, 3 * snrs.size // 4, 4).astype(int):
            snr = snrs[number]
            template = family.shape(number).delay(case.data)
            # The bank cuts a bump off at four sigma.
            assert snr == pytest.approx(
                template @ dense @ residuals / np.sqrt(template @ dense @ template), abs=5e-3
            )
            kinds.add(family.shape(number).kind)
    assert kinds == {"dip", "bump", "glitch", "step", "solar_conjunction", "solar_wind"}


def test_no_bump_hides_its_peak_in_a_gap():
    psr = examples.pulsar(days=60)
    mjds = psr.toas / examples.DAY
    case = Case("standard", select_rows(psr, np.abs(mjds - 55300) > 40))
    ends = np.abs(case.data.toa_mjds - 55300) < 52  # the last day before the gap, and the first after it
    noise = replace(case.noise, residuals=case.noise.residuals + 3e-5 * ends)
    fit, plain = RobustFit(case.data, noise, 0 * noise.residuals), Precision(noise, np.ones(case.data.size))
    best = Bank(case.data).best_of_each_kind(DailyScores(case.data, plain, noise.residuals))
    (bump,) = [shape for _, shape in best if shape.kind == "bump"]
    assert fit.refined(bump, plain)[1].delay(case.data).max() > 0.3


def test_limiting_the_days_is_adding_variance_to_them(case):
    precision = Precision(case.noise, np.ones(case.data.size))
    residuals = case.noise.residuals + 5e-5 * np.isin(case.data.day_of, [7, 30, 31])
    daily = DailyScores(case.data, precision, residuals)
    assert np.abs(daily.significances()).max() > 20
    columns, variances = daily.limit(3.0)
    inflated = precision.including(Columns(case.data.day_columns[:, columns], 1 / variances))
    afresh = DailyScores(case.data, inflated, residuals).significances()
    np.testing.assert_allclose(daily.significances(), afresh, atol=1e-6)
    assert 2.9 < np.abs(afresh).max() < 3.1


def test_fresh_noise_passes_the_threshold_as_rarely_as_promised(case):
    rng, bank, count = np.random.default_rng(3), Bank(case.data), 4000
    fit = RobustFit(case.data, case.noise, case.noise.residuals)
    thresholds = np.array([scan.simulated_threshold(fit, bank, rng) for _ in range(10)])
    # Drawn from the dense matrix: the scores P r have the covariance P.
    eigenvalues, vectors = np.linalg.eigh(case.dense_precision(np.ones(case.data.size)))
    weighted = vectors * np.sqrt(np.maximum(eigenvalues, 0)) @ rng.standard_normal((eigenvalues.size, count))
    daily = DailyScores(case.data, Precision(case.noise, np.ones(case.data.size)), case.noise.residuals)
    rates = np.mean(bank.loudest(daily, case.data.day_columns.T @ weighted) > thresholds[:, None], axis=1)
    error = np.hypot(stats.sem(rates), np.sqrt(scan.FALSE_ALARM_PROBABILITY / count))
    assert rates.mean() == pytest.approx(scan.FALSE_ALARM_PROBABILITY, abs=3 * error)
    assert rates.max() < 0.05


def test_a_conjunction_is_placed_where_the_pulsar_passes_the_sun(case):
    assert (case.data.conjunction - examples.CONJUNCTION + 1) % examples.YEAR == pytest.approx(1, abs=0.01)
