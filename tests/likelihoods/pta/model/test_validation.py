"""Signals that are not finite, singular, or built from wrong inputs are named."""

from dataclasses import replace

import numpy as np
import pytest
from enterprise.signals import deterministic_signals, gp_signals, parameter, signal_base, white_signals
from enterprise.signals.parameter import Uniform
from enterprise_extensions.chromatic import chromatic
from enterprise_extensions.chromatic.solar_wind import solar_wind

from enterprise_outliers import Gibbs, InputError, PTALikelihood, quick_look
from enterprise_outliers.io.pulsars.timed_pulsar import select_rows
from tests.pulsars import Signals, ephemeris, made_up_pulsar

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
BRIEF = {"chains": 1, "workers": 1, "progress": False}


def pta_with(signal, pulsar=None):
    model = Signals().white() + signal + gp_signals.TimingModel()
    return signal_base.PTA([model(pulsar or made_up_pulsar())])


@pytest.mark.parametrize("density", [Uniform(0, 30), 5.0])
def test_solar_wind_without_the_sun_is_refused(small_pulsar, density):
    wind = deterministic_signals.Deterministic(solar_wind(n_earth=density), name="wind")
    assert np.isfinite(PTALikelihood(pta_with(wind, small_pulsar)).observed).all()
    sunless = replace(small_pulsar, sunssb=np.full_like(small_pulsar.sunssb, np.nan))
    for call in (Gibbs, quick_look):
        with pytest.raises(InputError, match=r"delay of the signal J1909-3744_wind is not finite.*the Sun's"):
            call(pta_with(wind, sunless))


@parameter.function
def _nan_at_seven(toas, level=1):
    return np.where(np.arange(toas.size) == 7, np.nan, 1e-14 * level)


@parameter.function
def _nan_spectrum(frequencies, level=1):
    return np.full(frequencies.size, np.nan)


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        (white_signals.WhiteNoise(_nan_at_seven(level=Uniform(1, 2)), name="own"), "variance.*own.*TOA 7"),
        (Signals().red(_nan_spectrum(level=Uniform(1, 2))), "prior of the signal.*red_noise.*level = 1.5"),
    ],
)
def test_other_parts_that_are_not_finite_are_refused(signal, words):
    with pytest.raises(InputError, match=words):
        PTALikelihood(pta_with(signal))


def test_a_signal_that_is_finite_in_a_part_of_its_prior_is_sampled_there():
    @parameter.function
    def merging(toas, mass=0):
        return np.full(toas.size, np.nan) if mass > 0.2 else 1e-7 * mass * np.sin(toas)

    pta = pta_with(deterministic_signals.Deterministic(merging(mass=Uniform(0, 1)("mass")), name="cw"))
    draws = Gibbs(pta, seed=0).sample(50, warmup=0, **BRIEF | {"chains": 4}).samples["mass"]
    assert 0 < draws.min() < 0.1 < draws.max() <= 0.2
    with pytest.raises(InputError, match=r"J0000\+0000_cw is not finite.*run the sampler"):
        quick_look(pta)


def test_a_signal_that_fails_during_a_run_stops_it():
    calls = iter(range(10**6))

    @parameter.function
    def failing(toas, level=0):
        return np.full(toas.size, 1e-7 * level if next(calls) < 100 else np.nan)

    signal = deterministic_signals.Deterministic(failing(level=Uniform(0, 1)), name="odd")
    with pytest.raises(InputError, match=r"stopped at sweep \d\d?: .*signal J0000\+0000_odd is not finite"):
        Gibbs(pta_with(signal), seed=0).sample(**BRIEF)


def quadratic(index):
    basis = chromatic.chromatic_quad_basis(idx=index)
    return gp_signals.BasisGP(chromatic.chromatic_quad_prior(), basis, name="chrom_quad")


def test_a_chromatic_index_that_can_repeat_the_timing_model_is_named():
    like = PTALikelihood(pta_with(quadratic(Uniform(0, 7)("index"))))
    spin, dm = like.metadata["warnings"]
    assert "chrom_quad" in spin and "at index = 0," in spin and "at index = 2," in dm
    with pytest.raises(InputError, match=r"caught where the model is singular.*chrom_quad.*Fix index"):
        Gibbs(like, seed=1).sample(warmup=100, **BRIEF)


def test_a_chromatic_index_away_from_those_values_is_sampled():
    result = Gibbs(pta_with(quadratic(Uniform(2.5, 7)("index"))), seed=1).sample(20, warmup=20, **BRIEF)
    assert result.metadata["warnings"] == [] and np.ptp(result.samples["index"]) > 0


def test_at_one_radio_frequency_every_index_is_singular():
    pulsar = made_up_pulsar()
    pulsar.freqs[:] = 800.0
    like = PTALikelihood(pta_with(quadratic(Uniform(3, 5)("index")), pulsar))
    assert "chrom_quad" in like.metadata["warnings"][0] and "at any index" in like.metadata["warnings"][0]


def test_an_ephemeris_interpolated_between_unsorted_toas_draws_a_warning(small_pulsar):
    shuffled = select_rows(small_pulsar, np.random.default_rng(0).permutation(small_pulsar.toas.size))
    result = Gibbs(pta_with(ephemeris(), shuffled), seed=0).sample(4, warmup=0, **BRIEF)
    assert "is wrong" in result.warnings[0] and "use_epoch_toas=False" in result.warnings[0]
    in_order = select_rows(small_pulsar, np.argsort(small_pulsar.toas))
    for signal, pulsar in ((ephemeris(), in_order), (ephemeris(use_epoch_toas=False), shuffled)):
        assert PTALikelihood(pta_with(signal, pulsar)).metadata["warnings"] == []
