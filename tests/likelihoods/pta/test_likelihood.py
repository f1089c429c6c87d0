"""`PTALikelihood` against enterprise itself."""

import copy
import logging
import re

import numpy as np
import pytest
from enterprise.signals import gp_signals, parameter, selections, signal_base, white_signals

from enterprise_outliers import Gibbs, InputError, PTALikelihood
from enterprise_outliers.io.pulsars.load import load_pulsar
from enterprise_outliers.likelihoods.pta.linalg import stretched_columns
from enterprise_outliers.likelihoods.pta.noise.standard import standard_pta
from tests.pulsars import BY_BACKEND, MODELS, Signals, build_pta, low_band, made_up_pulsar, prior_draws

REAL = ["B1855+09_ng9_tempo2", "J1903+0327_ng15", "J1744-1134_epta_dr2"]


def assert_same_likelihood(pta, draws, tolerance, likelihood=None, rtol=1e-9):
    likelihood = likelihood or PTALikelihood(pta)
    theirs = np.array([float(np.squeeze(pta.get_lnlikelihood(params))) for params in draws])
    ours = np.array([likelihood.log_likelihood(params) for params in draws])
    assert np.ptp(theirs) > 100 * tolerance
    np.testing.assert_allclose(ours - ours[0], theirs - theirs[0], rtol=rtol, atol=tolerance)


@pytest.mark.parametrize("kind", MODELS)
def test_log_likelihood_is_enterprises(kind):
    # Under NumPy 2, enterprise cannot evaluate its own method="block"; "sparse" is the same model.
    pta = build_pta("sparse ecorr" if kind == "block ecorr" else kind)
    # For wideband data it subtracts sums of (DM / error)^2 near 1e10, which leaves 1e-6 of rounding.
    tolerance = 2e-5 if kind == "wideband" else 1e-7
    assert_same_likelihood(pta, prior_draws(pta, 6), tolerance, PTALikelihood(build_pta(kind)))


@pytest.mark.parametrize("kind", MODELS)
def test_matrices_give_the_same_likelihood(kind):
    pta = build_pta(kind)
    like, gaps = PTALikelihood(pta), []
    for params in prior_draws(pta, 3):
        basis, variances, prior, y = like.T(params), like.N(params), like.B(params), like.residuals(params)
        prior = np.diag(prior) if prior.ndim == 1 else prior
        precision = basis.T @ (basis / variances[:, None]) + np.linalg.inv(prior)
        score = basis.T @ (y / variances)
        twice = score @ np.linalg.solve(precision, score) - y @ (y / variances) - np.log(variances).sum()
        twice -= np.linalg.slogdet(precision)[1] + np.linalg.slogdet(prior)[1]
        gaps.append(twice / 2 - like.log_likelihood(params))
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize(
    "kind", ["standard", "overlapping", "shared basis", "varying basis", "non-diagonal prior"]
)
def test_matrices_are_enterprises(kind):
    pta = build_pta(kind)
    like, params = PTALikelihood(pta), prior_draws(pta, 1)[0]
    np.testing.assert_allclose(like.T(params), pta.get_basis(params)[0], rtol=1e-14)
    np.testing.assert_allclose(like.N(params), pta.get_ndiag(params)[0], rtol=1e-12)
    np.testing.assert_allclose(like.B(params), pta.get_phi(params)[0], rtol=1e-10)
    assert like.log_likelihood([params[name] for name in pta.param_names]) == like.log_likelihood(params)


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize("kind", ["temponest", "fast kernel ecorr, svd"])
def test_log_likelihood_on_real_pulsars(shared_data, name, kind):
    pulsar = load_pulsar(shared_data / "pulsars" / f"{name}.feather").pulsar
    pta = build_pta(kind, pulsar, wide=True)
    # Without its SVD, enterprise solves nearly singular normal equations, and keeps fewer digits.
    assert_same_likelihood(pta, prior_draws(pta, 4), 1e-5 if "svd" in kind else 2e-2)


@pytest.mark.parametrize("kind", ["dm, chromatic", "dip, annual, free index"])
def test_log_likelihood_with_the_columns_compressed_over_stretches(monkeypatch, kind):
    monkeypatch.setattr(stretched_columns, "_ROWS_EACH", 10)
    monkeypatch.setattr(stretched_columns, "_WORTHWHILE", np.inf)
    pta = build_pta(kind, made_up_pulsar(epochs=60, per_epoch=2))
    assert len(PTALikelihood(pta)._setup.basis.stretches) > 3
    assert_same_likelihood(pta, prior_draws(pta, 5), 1e-6)


def test_our_ecorr_signal_is_enterprises(j1909_feather):
    pulsar = load_pulsar(j1909_feather).pulsar
    ours, theirs = standard_pta(pulsar, {}), build_pta("fast kernel ecorr, svd", pulsar, wide=True)
    assert ours.param_names == theirs.param_names
    draws = prior_draws(theirs, 3)
    assert_same_likelihood(theirs, draws, 2e-3, PTALikelihood(ours))
    assert_same_likelihood(ours, draws, 2e-3)


@pytest.mark.parametrize("kind", ["turnover", "varying basis", "non-diagonal prior"])
def test_going_back_to_earlier_values_gives_the_earlier_likelihood(kind):
    pta = build_pta(kind)
    like, (first, second) = PTALikelihood(pta), prior_draws(pta, 2)
    before, between, after = map(like.log_likelihood, (first, second, first))
    assert before == after != between


def test_it_can_be_copied_and_subclassed_with_other_arguments():
    class OfKind(PTALikelihood):
        def __init__(self, kind, pulsar):
            super().__init__(build_pta(kind, pulsar), epoch_outliers=True)

    like = copy.copy(OfKind("standard", made_up_pulsar()))
    assert isinstance(like, OfKind) and like.parameter_names[-1] == "theta_epoch"


def test_an_svd_keeps_the_windows_local():
    like = PTALikelihood(build_pta("fast kernel ecorr, svd"))
    assert like._setup.basis.flat_count == 2


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("standard", "fast path"),
        ("free spectrum", "fast path"),
        ("overlapping", "fast path"),
        ("turnover", "general path.*red_noise has its own prior"),
        ("dip, annual, free index", "fast path"),
        ("own varying basis", "general path.*own has a basis that depends"),
        ("non-diagonal prior", "general path.*smooth has a non-diagonal"),
        ("deterministic", "general path.*dip is a deterministic"),
        ("own white formula", "general path.*own has its own white"),
        ("hyperprior", "general path.*the prior of"),
    ],
)
def test_the_log_names_the_path(kind, words, caplog):
    with caplog.at_level(logging.DEBUG, logger="enterprise_outliers"):
        PTALikelihood(build_pta(kind))
    assert re.search(words, caplog.text)


@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
@pytest.mark.parametrize("kind", MODELS)
def test_every_free_parameter_moves(kind):
    pta = build_pta(kind)
    result = Gibbs(pta, seed=0).sample(25, chains=1, warmup=10, progress=False)
    assert list(result.samples) == [*pta.param_names, "theta"]
    assert all(np.ptp(draws) > 0 for draws in result.samples.values())
    assert {p.name for p in pta.params} <= set(result.noise_dict())
    assert np.isfinite(PTALikelihood(pta).log_likelihood(result.noise_dict()))


@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
def test_sampled_coefficients_are_drawn_in_closed_form():
    s, pulsar = Signals(), made_up_pulsar()
    model = s.white() + s.red(coefficients=True) + gp_signals.TimingModel(coefficients=True)
    pta = signal_base.PTA([model(pulsar)])
    result = Gibbs(pta, "none", seed=0).sample(200, chains=1, progress=False)
    delays = [
        pta.get_delay(pta.map_params(np.array([result.samples[name][0, row] for name in pta.param_names])))[0]
        for row in range(200)
    ]
    left = pulsar.residuals - np.mean(delays, axis=0)
    np.testing.assert_allclose(left, result.data["white_residual"], atol=1e-13)


@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
def test_a_user_prior_without_a_sampler_is_found_and_kept_to():
    narrow = parameter.UserParameter(prior=parameter.Function(lambda value: float(1.2 < value < 1.5)))
    pta = signal_base.PTA([(Signals().white(efac=narrow) + gp_signals.TimingModel())(made_up_pulsar())])
    draws = Gibbs(pta, seed=0).sample(100, chains=1, warmup=50, progress=False).samples["J0000+0000_L_efac"]
    assert 1.2 < draws.min() < np.median(draws) < draws.max() < 1.5


def test_the_spin_period_comes_from_the_design_matrix(shared_data):
    pulsar = load_pulsar(shared_data / "pulsars" / f"{REAL[0]}.feather").pulsar
    assert PTALikelihood(build_pta("efac only", pulsar)).outlier_range == pytest.approx(5.3621e-3, rel=1e-4)


@pytest.mark.parametrize(
    ("white", "words"),
    [
        (
            white_signals.MeasurementNoise(parameter.Constant(), selection=BY_BACKEND),
            "L_efac is a Constant with no value",
        ),
        (
            white_signals.MeasurementNoise(selection=selections.Selection(low_band)),
            r"TOA \d+ and \d+ more: no white noise",
        ),
    ],
)
def test_incomplete_white_noise_is_refused(white, words):
    with pytest.raises(InputError, match=words):
        PTALikelihood(signal_base.PTA([(white + gp_signals.TimingModel())(made_up_pulsar())]))


def test_an_unknown_correlation_is_refused_by_name():
    class Correlated(Signals().white(name="odd")):
        def get_ndiag(self, params):
            return signal_base.ShermanMorrison(np.ones(1), [slice(0, 3)])

    with pytest.raises(InputError, match=r"Cannot sample the signal J0000\+0000_measurement_noise_odd"):
        PTALikelihood(signal_base.PTA([(Correlated + gp_signals.TimingModel())(made_up_pulsar())]))


def test_a_subclass_that_changes_a_known_formula_is_called():
    class Doubled(Signals().white()):
        def get_ndiag(self, params):
            return super().get_ndiag(params) * 2

    pta = signal_base.PTA([(Doubled + gp_signals.TimingModel())(made_up_pulsar())])
    assert_same_likelihood(pta, prior_draws(pta, 4), 1e-7)


@pytest.mark.parametrize(
    ("column", "value", "words"), [("residuals", np.nan, "not finite"), ("toaerrs", 0, "not a positive")]
)
def test_bad_data_are_refused_by_place(column, value, words):
    pulsar = made_up_pulsar()
    getattr(pulsar, column)[7] = value
    with pytest.raises(InputError, match=f"TOA 7: .*{words}"):
        PTALikelihood(build_pta(pulsar=pulsar))


def test_constants_are_those_of_the_moment_and_may_not_change_later():
    white = white_signals.MeasurementNoise(parameter.Constant())
    pta = signal_base.PTA([(white + gp_signals.TimingModel())(made_up_pulsar())])
    pta.set_default_params({"J0000+0000_efac": 1.0})
    first = PTALikelihood(pta)
    variances = first.N({})
    with pytest.raises(InputError, match=r"efac was 1\.0"):
        first.log_likelihood({"J0000+0000_efac": 3.0})
    pta.set_default_params({"J0000+0000_efac": 3.0})
    np.testing.assert_allclose(PTALikelihood(pta).N({}), 9 * variances)
    with pytest.raises(InputError, match=r"is now 3\.0"):
        Gibbs(first).sample(1)


def test_a_plain_number_is_part_of_the_fingerprint():
    one, five = (
        signal_base.PTA([(Signals().white(efac=x) + Signals().red())(made_up_pulsar())]) for x in (1.0, 5.0)
    )
    assert PTALikelihood(one).fingerprint() != PTALikelihood(five).fingerprint()
