"""The fast sweep gives the posterior of the plain one, within Monte Carlo error.

The steps for processes and delays see an outlier law only through its scales. So the tests of those steps
also serve for a law each.
"""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from enterprise_outliers import Gibbs
from enterprise_outliers.io.pulsars.load import load_pulsar
from enterprise_outliers.io.pulsars.timed_pulsar import select_rows
from enterprise_outliers.likelihoods.pta.noise import waveforms
from enterprise_outliers.likelihoods.pta.steps import free_spectrum
from tests.dense_reference import dense_gibbs
from tests.geweke import LIMIT
from tests.pulsars import Signals, build_pta, gp_signals, made_up_pulsar, signal_base

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
PERIOD = 2e-4


def squared_error(draws):
    """Of the mean of (chains, draws)."""
    return draws.var() / array_stats.ess(draws, method="mean")


def draw_spectra_in_the_wrong_units(monkeypatch, module):
    def broken(rng, log10_rho, spectrum, equations):
        return draw(rng, log10_rho, spectrum._replace(units=4 * spectrum.units), equations)

    draw = module.draw_spectrum
    monkeypatch.setattr(module, "draw_spectrum", broken)


def with_a_wave_and_outliers(pulsar):
    pulsar.residuals += 1.5e-6 * np.sin(4 * np.pi * pulsar.toas / np.ptp(pulsar.toas))
    pulsar.residuals[[3, 20]] += [15e-6, -4.5e-6]
    return pulsar


def wavy_pulsar():
    """With no DMX and many epochs, so that the data measure the power at each frequency."""
    pulsar = made_up_pulsar(epochs=36, per_epoch=2)
    pulsar.Mmat, pulsar.fitpars = pulsar.Mmat[:, :2], pulsar.fitpars[:2]
    return with_a_wave_and_outliers(pulsar)


def assert_agreement(pta, model, sweeps, backends=None):
    fast = Gibbs(pta, model, m=0.05, outlier_range=PERIOD, seed=1).sample(
        1000, chains=2, workers=1, progress=False
    )
    start = [fast.samples[name][0, -1] for name in pta.param_names]
    draws, probabilities = dense_gibbs(
        pta, np.random.default_rng(2), sweeps, start, model=model, m=0.05, period=PERIOD, backends=backends
    )
    draws, probabilities = draws[200:], probabilities[200:]
    for name, ours, theirs in zip(fast.samples, fast.samples.values(), draws.T, strict=False):
        if "alphas" in name:  # their tails are too heavy for the error of a mean
            ours, theirs = np.log(ours), np.log(theirs)
        centre = ours.mean()
        for a, b in ((ours, theirs[None]), (abs(ours - centre), abs(theirs[None] - centre))):
            assert abs(a.mean() - b.mean()) < LIMIT * np.sqrt(squared_error(a) + squared_error(b)), name
    if model not in ("t", "none"):
        assert probabilities.mean(axis=0).max() > 0.9
        # A probability p is a mean of numbers in [0, 1], whose variance is at most p (1 - p). Both chains
        # are given the dense one's autocorrelation, which is the longer.
        both = (probabilities.mean(axis=0) + fast.outlier_probability) / 2
        ess = np.nan_to_num(
            array_stats.ess(probabilities[None], chain_axis=0, draw_axis=1, method="mean"), nan=1
        )
        error = np.sqrt(both * (1 - both) * (1 / ess + len(probabilities) / ess / 2000))
        assert np.all(abs(probabilities.mean(axis=0) - fast.outlier_probability) <= LIMIT * error + 1e-9)


@pytest.mark.parametrize(
    "model", ["mixture", *(pytest.param(model, marks=pytest.mark.slow) for model in ("vvh17", "none"))]
)
def test_a_made_up_pulsar(model):
    pulsar = made_up_pulsar(per_epoch=6)
    pulsar.residuals[[3, 20]] += [12e-6, -4.5e-6]
    assert_agreement(build_pta(pulsar=pulsar), model, 3000)


@pytest.mark.slow
def test_the_adaptive_model_with_its_repeated_steps(monkeypatch):
    monkeypatch.setattr("enterprise_outliers.likelihoods.pta.sampler.MANY_COEFFICIENTS", 0)
    pulsar = made_up_pulsar(per_epoch=6)
    pulsar.residuals[[3, 20]] += [12e-6, -4.5e-6]
    assert_agreement(build_pta(pulsar=pulsar), "adaptive", 6000, pulsar.backend_flags)


@pytest.mark.slow
def test_processes_that_can_stand_in_for_each_other():
    pulsar = with_a_wave_and_outliers(made_up_pulsar(per_epoch=6))
    assert_agreement(build_pta("dm, chromatic", pulsar), "gaussian-mixture", 6000)


@pytest.mark.slow
def test_a_dip_an_annual_term_and_a_free_index():
    pulsar = made_up_pulsar(per_epoch=6)
    pulsar.residuals += waveforms.dip(pulsar.toas, pulsar.freqs, -5.9, 55360, 2)
    pulsar.residuals += (
        3e-7 * np.sin(2 * np.pi * pulsar.toas / np.ptp(pulsar.toas)) * (1400 / pulsar.freqs) ** 3
    )
    pulsar.residuals[[3, 20]] += [15e-6, -4.5e-6]
    assert_agreement(build_pta("dip, annual, free index", pulsar), "t", 8000)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["free spectrum", "t-process"])
def test_a_process_with_a_parameter_for_each_frequency(kind):
    assert_agreement(build_pta(kind, wavy_pulsar()), "mixture", 6000)


@pytest.mark.slow
def test_a_free_spectrum_in_the_wrong_units_disagrees(monkeypatch):
    draw_spectra_in_the_wrong_units(monkeypatch, free_spectrum)
    with pytest.raises(AssertionError, match="J0000"):
        assert_agreement(build_pta("free spectrum", wavy_pulsar()), "mixture", 6000)


@pytest.mark.slow
def test_the_worst_backend_of_j1909(j1909_feather):
    pulsar = load_pulsar(j1909_feather).pulsar
    days = pulsar.stoas / 86400
    pulsar = select_rows(pulsar, (pulsar.backend_flags == "Rcvr_800_GASP") & (days > 54300) & (days < 54900))
    pulsar.Mmat = pulsar.Mmat[:, [pulsar.fitpars.index(name) for name in ("Offset", "F0", "FD1")]]
    s = Signals()
    model = s.white() + s.basis_ecorr() + s.red() + gp_signals.TimingModel()
    assert_agreement(signal_base.PTA([model(pulsar)]), "mixture", 6000)
