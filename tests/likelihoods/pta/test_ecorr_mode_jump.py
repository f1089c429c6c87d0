"""Shifted epochs or a large ECORR: the chains must visit both modes, each as often as it deserves."""

import numpy as np
import pytest
from enterprise.signals import gp_signals, signal_base, white_signals
from enterprise.signals.parameter import Normal, Uniform, function
from scipy import special, stats

from enterprise_outliers import Gibbs, PTALikelihood
from enterprise_outliers.likelihoods.pta.steps import ecorr_and_epoch_indicators, ecorr_mode_jump
from enterprise_outliers.likelihoods.pta.steps.collapsed_metropolis import CoupledWhiteNoiseStep
from tests.geweke import LIMIT, assert_matches_prior
from tests.likelihoods.pta.test_against_dense import squared_error
from tests.likelihoods.pta.test_joint_distribution import prior_cdfs, use_only
from tests.pulsars import BY_BACKEND, MODELS, made_up_pulsar

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
EPOCHS, SHIFTED, ECORR, ERROR = 100, 20, 1e-6, 2e-7
LOG10_ECORRS = np.linspace(-6.5, -4.5, 101)
FLAT = Uniform(*LOG10_ECORRS[[0, -1]])


def shifted_pulsar(shift):
    """A fifth of its epochs are late by so many times ECORR. Each has two TOAs with the same residual."""
    means = ECORR * np.random.default_rng(0).standard_normal(EPOCHS)
    means[:: EPOCHS // SHIFTED] += shift * ECORR
    pulsar = made_up_pulsar()
    pulsar.toas = pulsar.stoas = np.repeat(86400.0 * (55000 + 10 * np.arange(EPOCHS)), 2)
    pulsar.residuals, pulsar.flags = np.repeat(means, 2), {}
    pulsar.toaerrs, pulsar.freqs, pulsar.backend_flags = (
        np.full(2 * EPOCHS, x) for x in (ERROR, 1400.0, "L")
    )
    pulsar.Mmat, pulsar.fitpars = np.ones((2 * EPOCHS, 1)), ["Offset"]
    return pulsar


def sample(pulsar, sweeps, prior=FLAT, other_term=None):
    level = prior("log10_ecorr")
    model = white_signals.MeasurementNoise(efac=1.0) + gp_signals.EcorrBasisModel(level)
    model += gp_signals.TimingModel() + other_term(level) if other_term else gp_signals.TimingModel()
    likelihood = PTALikelihood(signal_base.PTA([model(pulsar)]), epoch_outliers=True)
    return Gibbs(likelihood, "none", seed=1).sample(sweeps, chains=2, workers=1, progress=False)


def exact_posterior(pulsar):
    """Of `LOG10_ECORRS`. Given the offset and theta the epochs are independent, so a grid will do."""
    alphas, mean_variance = np.exp(np.arange(-2.4, 36, 0.8)), ERROR**2 / 2
    weights = special.softmax(stats.invgamma.logpdf(alphas, 0.5, scale=0.5) + np.log(alphas))
    thetas = np.geomspace(1e-5, 0.2, 40)[:, None, None]
    log_priors = stats.beta.logpdf(thetas, 0.01 * EPOCHS, 0.99 * EPOCHS) + np.log(thetas)
    distances = pulsar.residuals[::2] - ECORR * np.linspace(-0.6, 3, 61)[:, None]

    def density(variance):
        return np.exp(-0.5 * distances**2 / variance) / np.sqrt(variance)

    heights = []
    for variance in 100**LOG10_ECORRS + mean_variance:
        bad = sum(w * density(a * variance + mean_variance) for a, w in zip(alphas, weights, strict=True))
        log_likelihoods = np.log((1 - thetas) * density(variance) + thetas * bad).sum(axis=-1, keepdims=True)
        heights.append(special.logsumexp(log_likelihoods + log_priors))
    return special.softmax(heights)


def faint_red_noise(log10_ecorr):
    @function
    def spectrum(f, level):
        return np.full(f.size, 1e-6 * 100**level)

    return gp_signals.FourierBasisGP(spectrum(level=log10_ecorr), components=2)


@pytest.mark.parametrize(
    "model",
    [
        pytest.param({}, id="plain"),
        pytest.param({"prior": Normal(Uniform(-6, -5)("mean"), 1)}, id="hyperprior", marks=pytest.mark.slow),
        pytest.param({"other_term": faint_red_noise}, id="also in a spectrum", marks=pytest.mark.slow),
    ],
)
def test_a_fifth_of_the_epochs_far_off_are_found(model):
    result = sample(shifted_pulsar(30), 100, **model)
    assert np.flatnonzero(result.epochs["p_outlier"] > 0.9).tolist() == list(range(0, EPOCHS, 5))
    assert np.median(result.samples["log10_ecorr"]) == pytest.approx(-6, abs=0.15)


@pytest.mark.slow
def test_two_modes_get_their_exact_weights():
    pulsar = shifted_pulsar(10.5)
    expected = exact_posterior(pulsar)[LOG10_ECORRS < -5.65].sum()
    assert 0.2 < expected < 0.8
    is_small = (sample(pulsar, 10_000).samples["log10_ecorr"] < -5.65).astype(float)
    tolerance = LIMIT * np.sqrt(squared_error(is_small))
    assert abs(is_small.mean() - expected) < tolerance
    assert tolerance < min(expected, 1 - expected)  # or one mode alone would pass


def cdfs_of_the_jump_alone(monkeypatch, sweeps, kind="standard"):
    """Step 4 only draws the local coefficients, since its other parts would mend an error of the jump."""
    use_only(monkeypatch, "numbered")
    monkeypatch.setattr(ecorr_mode_jump, "_LEAST_CHANGE", 0)
    for name in ("slice_sample_ecorrs", "swap_indicators", "draw_indicators"):
        monkeypatch.setattr(ecorr_and_epoch_indicators, name, lambda *args: np.zeros(100))
    monkeypatch.setattr(CoupledWhiteNoiseStep, "update", lambda *args, **options: None)
    return prior_cdfs(kind, sweeps=sweeps, epoch_outliers=True)


@pytest.mark.slow
def test_joint_distribution(monkeypatch):
    assert_matches_prior(cdfs_of_the_jump_alone(monkeypatch, 6000))


def equad_as_ecorr_with_a_hyperprior(signals):
    level = Normal(Uniform(-6.7, -6.3)("mean"), 0.3)("level")
    ecorr = gp_signals.EcorrBasisModel(level, selection=BY_BACKEND)
    return signals.white(efac=1.0, log10_t2equad=level) + ecorr + gp_signals.TimingModel()


@pytest.mark.slow
def test_joint_distribution_for_an_ecorr_that_is_also_equad_and_has_a_hyperprior(monkeypatch):
    monkeypatch.setitem(MODELS, "own", equad_as_ecorr_with_a_hyperprior)
    assert_matches_prior(cdfs_of_the_jump_alone(monkeypatch, 6000, "own"))


@pytest.mark.slow
def test_a_jump_with_the_wrong_prior_fails(monkeypatch):
    def broken(uniforms, index, urn, *rest):
        return allocate(uniforms, index, urn._replace(bad=1.5 * urn.bad), *rest)

    allocate = ecorr_mode_jump.allocate_epochs
    monkeypatch.setattr(ecorr_mode_jump, "allocate_epochs", broken)
    with pytest.raises(AssertionError, match="not the prior"):
        assert_matches_prior(cdfs_of_the_jump_alone(monkeypatch, 6000))
