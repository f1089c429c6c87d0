"""A noise term that the simulator has never heard of is simulated, or refused by name."""

from dataclasses import dataclass

import numpy as np
import pytest
from enterprise.signals import (
    deterministic_signals,
    gp_bases,
    gp_priors,
    gp_signals,
    parameter,
    white_signals,
)

from enterprise_outliers import InputError
from enterprise_outliers.likelihoods.pta.noise import tables
from enterprise_outliers.likelihoods.pta.noise.term import NoiseTerm
from enterprise_outliers.simulate import Injection, PulsarSimulator


@parameter.function
def step(toas, height=0.0):
    return height * (toas > np.median(toas))


SIGNALS = {
    "steep": gp_signals.BasisGP(
        gp_priors.powerlaw(log10_A=parameter.Uniform(-18, -11), gamma=parameter.Uniform(0, 7)),
        gp_bases.createfourierdesignmatrix_chromatic(nmodes=3, idx=6),
        name="steep",
    ),
    "step": deterministic_signals.Deterministic(step(height=parameter.Uniform(0, 1)), name="step"),
    "white": white_signals.TNEquadNoise(name="more"),
    "flat": gp_signals.TimingModel(name="more"),
}


@dataclass(frozen=True, kw_only=True)
class NewTerm(NoiseTerm):
    kind = "new"

    def signals(self, setup):
        return [SIGNALS[self.name]]


def with_term(pulsar, name, **settings):
    return PulsarSimulator(pulsar, red_noise="none", noise_model={name: {"kind": "new"}}, **settings)


@pytest.fixture(autouse=True)
def with_the_new_term(monkeypatch):
    monkeypatch.setitem(tables.term_classes(), "new", NewTerm)


def test_a_gaussian_process_is_drawn_with_its_own_basis_and_spectrum(pulsar):
    simulator = with_term(pulsar, "steep", truth={"log10_A": -13, "gamma": 2})
    rng, span, year = np.random.default_rng(1), np.ptp(pulsar.toas), 365.25 * 86400
    draws = np.array([simulator.draw_noise(rng, simulator.truth).smooth for _ in range(300)])
    variance = np.sum(1e-26 / (12 * np.pi**2) * (np.arange(1, 4) / span * year) ** -2 * year**3 / span)
    assert np.mean((draws / (1400 / pulsar.freqs) ** 6) ** 2) / variance == pytest.approx(1, abs=0.2)
    assert "J1909-3744_steep_gamma" in simulator.draw(1).likelihood().parameter_names


def test_a_delay_is_added_and_its_size_must_be_given(pulsar):
    simulator = with_term(pulsar, "step", truth={"height": 0.5})
    smooth = simulator.draw_noise(np.random.default_rng(1), simulator.truth).smooth
    assert np.array_equal(smooth, 0.5 * (pulsar.toas > np.median(pulsar.toas)))
    with pytest.raises(InputError, match="step_height has no default true value"):
        with_term(pulsar, "step")


@pytest.mark.parametrize(("new", "reason"), [("white", "it is white noise"), ("flat", "a flat prior")])
def test_anything_else_is_refused_by_name(pulsar, new, reason):
    with pytest.raises(InputError, match=f"'{new}' cannot be simulated: .*{reason}"):
        with_term(pulsar, new).draw(1)


def test_a_file_gives_the_terms_and_fixed_values_that_are_simulated(pulsar, tmp_path):
    (tmp_path / "model.toml").write_text(
        """white_noise = { efac = 2, log10_equad = false, backend_flag = "none" }
        red_noise = false
        dip = { t0 = 55000, log10_tau = 2, idx = 0 }
        """
    )
    truth = {"log10_Amp": -5}
    simulator = PulsarSimulator(pulsar, Injection("none"), truth=truth, noise_model=tmp_path / "model.toml")
    noise, days = simulator.draw_noise(np.random.default_rng(1), simulator.truth), pulsar.toas / 86400 - 55000
    assert np.allclose(noise.sigma, 2 * pulsar.toaerrs, atol=0)
    assert np.allclose(noise.smooth, np.where(days > 0, -1e-5 * np.exp(-days / 100), 0), atol=0)
    assert "J1909-3744_dip_log10_Amp" in simulator.draw(1).likelihood().parameter_names
