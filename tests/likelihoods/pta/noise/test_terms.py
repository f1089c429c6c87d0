"""Each term has the parameters and the likelihood of enterprise_extensions' own, and takes the fast path."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from enterprise.signals import gp_signals, selections, signal_base, white_signals
from enterprise.signals.parameter import Uniform
from enterprise_extensions import blocks, chromatic
from enterprise_extensions.chromatic import solar_wind

from enterprise_outliers import InputError, PTALikelihood
from enterprise_outliers.io.pulsars.timed_pulsar import as_pulsar
from enterprise_outliers.likelihoods.pta.noise.standard import NoiseModel
from tests.pulsars import DAY, made_up_pulsar, prior_draws, with_planets

BARE = {"ecorr": False, "red_noise": False, "white_noise": {"efac": [0.5, 2], "log10_equad": False}}
POWER_LAW = {"frequencies": 4, "log10_A": [-15, -12]}
WIND = {"n_earth": [0, 30]}
LIMITS = {"components": 4, "logmin": -15, "logmax": -12}


@pytest.fixture(scope="module")
def pulsar():
    made_up = with_planets()
    made_up.theta, made_up.phi = 1.0, 0.0
    made_up.Mmat, made_up.fitpars = made_up.Mmat[:, :2], made_up.fitpars[:2]
    return as_pulsar(made_up)


def low_band(freqs):
    return {"": freqs < 1000}


def one_backend(backend_flags):
    return {"": backend_flags == "L"}


def red_in(rows, pulsar):
    spectrum = blocks.gpp.powerlaw(log10_A=Uniform(-15, -12), gamma=Uniform(0, 7))
    return gp_signals.FourierBasisGP(spectrum, components=4, selection=selections.Selection(rows), name="own")


TERMS = {
    "red": ({"red_noise": POWER_LAW}, lambda p: blocks.red_noise_block(**LIMITS)),
    "red, own span": (
        {"red_noise": POWER_LAW | {"span_days": 3000}},
        lambda p: blocks.red_noise_block(Tspan=3000 * DAY, **LIMITS),
    ),
    "dm": ({"dm_gp": POWER_LAW}, lambda p: blocks.dm_noise_block(gp_kernel="diag", **LIMITS)),
    "chromatic": (
        {"chrom_gp": POWER_LAW},
        lambda p: blocks.chromatic_noise_block(gp_kernel="diag", **LIMITS),
    ),
    "free index": (
        {"chrom_gp": POWER_LAW | {"idx": [0, 7]}},
        lambda p: blocks.chromatic_noise_block(gp_kernel="diag", idx=None, **LIMITS),
    ),
    "band": ({"own": POWER_LAW | {"kind": "red_noise", "band": [0, 1000]}}, lambda p: red_in(low_band, p)),
    "backend": ({"own": POWER_LAW | {"kind": "red_noise", "backend": "L"}}, lambda p: red_in(one_backend, p)),
    "solar wind": ({"solar_wind": WIND}, lambda p: solar_wind.solar_wind_block(include_swgp=False)),
    "solar-wind process": (
        {"solar_wind": WIND, "gp_sw": True},
        lambda p: solar_wind.solar_wind_block(swgp_basis="powerlaw"),
    ),
    "annual": ({"dm_s1yr": {"kind": "annual"}}, lambda p: chromatic.dm_annual_signal()),
    "dip": (
        {"dmexp": {"kind": "dip", "t0": [55100, 55800]}},
        lambda p: chromatic.dm_exponential_dip(55100, 55800),
    ),
    "dip of any sign and index": (
        {"dmexp": {"kind": "dip", "t0": [55100, 55800], "sign_param": [-1, 1], "idx": [0, 7]}},
        lambda p: chromatic.dm_exponential_dip(55100, 55800, idx=Uniform(0, 7), sign="vary"),
    ),
}


@pytest.mark.parametrize("name", TERMS)
def test_a_term_is_that_of_enterprise_extensions(pulsar, name, caplog):
    table, theirs = TERMS[name]
    ours = NoiseModel(pulsar, {"dm_noise": "dm_gp" in table}, [BARE, table]).pta
    white = white_signals.MeasurementNoise(
        Uniform(0.5, 2), selection=selections.Selection(selections.by_backend)
    )
    reference = signal_base.PTA([(white + theirs(pulsar) + gp_signals.TimingModel())(pulsar)])
    assert ours.param_names == reference.param_names
    with caplog.at_level(logging.DEBUG, logger="enterprise_outliers"):
        likelihoods = PTALikelihood(ours), PTALikelihood(reference)
    assert caplog.text.count("takes the fast path") == 2
    draws = prior_draws(ours, 6)
    for params in draws:  # at the top of this prior, enterprise's own likelihood is lost in rounding
        params |= {
            name: value - 3 for name, value in params.items() if "gp_sw_log10_A" in name and value > -3
        }
    expected = np.array([reference.get_lnlikelihood(params) for params in draws])
    assert np.isfinite([reference.get_lnprior(params) for params in draws]).all()
    assert [float(ours.get_lnlikelihood(params)) for params in draws] == pytest.approx(
        expected, rel=1e-7, abs=1e-5
    )
    for likelihood in likelihoods:
        found = np.array([likelihood.log_likelihood(params) for params in draws])
        assert found - found[0] == pytest.approx(
            expected - expected[0], abs=1e-7 * np.abs(expected).max() + 1e-4
        )


def delay(pulsar, table):
    pta = NoiseModel(pulsar, {}, [{"event": table}]).pta
    return pta.get_delay(prior_draws(pta, 1)[0])[0]


def test_a_bump_and_a_glitch_have_their_formulas(pulsar):
    days, fixed = pulsar.toas / DAY - 55400, {"t0": 55400, "log10_Amp": -6}
    bump = 1e-6 * np.exp(-(days**2) / (2 * 90**2)) * (1400 / pulsar.freqs) ** 4
    assert delay(pulsar, fixed | {"kind": "bump", "sigma": 90, "idx": 4}) == pytest.approx(
        bump, rel=1e-9, abs=0
    )
    glitch = np.where(days > 0, -1e-6 * DAY * days, 0)
    assert delay(pulsar, fixed | {"kind": "glitch"}) == pytest.approx(glitch, rel=1e-9, abs=0)


def test_a_step_of_any_size_leaves_the_likelihood_alone(pulsar):
    def height(size):
        shifted = pulsar.residuals + size * (pulsar.backend_flags == "L") * (pulsar.toas > 55400 * DAY)
        step = {"step": {"backend": "L", "t0": 55400}}
        pta = NoiseModel(replace(pulsar, residuals=shifted), {}, [step]).pta
        return PTALikelihood(pta).log_likelihood(prior_draws(pta, 1)[0])

    assert height(1e-4) == pytest.approx(height(0), abs=1e-6)


def test_the_solar_wind_needs_the_sun():
    with pytest.raises(InputError, match="solar_wind: The solar wind needs the positions of the Sun"):
        NoiseModel(made_up_pulsar(), {"solar_wind": True})
