"""What the scan finds in a run, and what it must not."""

from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import InputError, PTALikelihood, find_events
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from tests.likelihoods.pta.events.examples import (
    CONJUNCTION,
    DAY,
    ONSET,
    delay,
    plus,
    pulsar,
    run,
    sampled,
    scan,
)
from tests.pulsars import build_pta, made_up_pulsar

PULSAR = pulsar()
MJDS = PULSAR.toas / DAY


@pytest.mark.parametrize(
    ("kind", "start", "amplitude"),
    [
        ("dip", ONSET, -8),
        ("bump", ONSET - 36, 12),
        ("step", ONSET, 5),
        ("glitch", ONSET, 1e-11),
        ("solar_conjunction", CONJUNCTION - 30, 40),
    ],
)
def test_one_event_gives_one_row_of_its_own_kind(kind, start, amplitude):
    (found,) = scan(plus(PULSAR, delay(kind, PULSAR))).candidates
    assert found.kind == kind
    assert found.mjd == pytest.approx(start, abs=11)  # the cadence
    assert found.amplitude == pytest.approx(amplitude, rel=0.3)
    assert found.backend == ("L" if kind == "step" else "")


def test_a_wind_that_is_missed_every_year_is_one_row():
    (found,) = scan(plus(PULSAR, delay("solar_wind", PULSAR))).candidates
    assert found.kind == "solar_wind"
    assert found.amplitude == pytest.approx(20, abs=4 * found.amplitude / found.snr)
    assert np.ptp(MJDS[found.rows]) > 4 * 365


def test_a_dip_whose_toas_are_outliers_gets_them_back_and_hides_no_other():
    first, second = 30 * delay("dip", PULSAR), 5 * delay("dip", PULSAR, ONSET + 500)
    likelihood, result = run(plus(PULSAR, first, second), dm_noise=False, red_noise="none")
    strong, weak = find_events(likelihood, result).candidates
    assert (strong.kind, weak.kind) == ("dip", "dip")
    assert (strong.mjd, weak.mjd) == pytest.approx((ONSET, ONSET + 500), abs=11)
    assert (strong.width_days, strong.idx) == pytest.approx((40, 2), rel=0.1)
    assert strong.snr > 5 * strong.robust_snr
    clear = np.flatnonzero(result.outlier_probability > 0.95)
    assert clear.size > 10 and set(clear) <= {*strong.suspects, *weak.suspects}
    assert strong.line.startswith("dmexp_1 = ") and weak.line.startswith("dmexp_2 = ")


def test_the_noise_that_a_glitch_inflates_hides_no_other_event():
    kinds = {"bump": ONSET - 600, "step": ONSET - 200, "glitch": ONSET + 200, "dip": ONSET + 500}
    psr = plus(PULSAR, *(2 * delay(kind, PULSAR, onset) for kind, onset in kinds.items()))
    likelihood, result = run(psr, red_noise="none", dm_noise=False, ecorr=False)
    assert np.median(result.data["white_variance"]) > 100 * PULSAR.toaerrs[0] ** 2
    found = find_events(likelihood, result).candidates
    assert {each.kind: each.peak_mjd for each in found} == pytest.approx(kinds, abs=25)
    assert len(found) == len(kinds)


@pytest.mark.parametrize(
    ("what", "sigmas"),
    [
        ("TOA", 30),
        ("observation", 6),
        ("observation", 1000),
        ("last observation", 6),
        ("last observation", 30),
    ],
)
def test_a_lone_outlier_is_no_event(what, sigmas):
    bad = {"TOA": np.arange(MJDS.size) == 200, "observation": MJDS[200] == MJDS}.get(what, MJDS[-1] == MJDS)
    assert scan(plus(PULSAR, 1e-6 * sigmas * bad)).candidates == []


@pytest.mark.parametrize("model", ["mixture", "adaptive", "t", "none"])
def test_every_kind_of_outlier_model_finds_the_dip_and_not_the_outliers(model):
    outliers = 2e-5 * np.isin(np.arange(MJDS.size), [40, 41, 300])
    found = scan(plus(PULSAR, 2 * delay("dip", PULSAR), outliers), model).candidates
    assert [(each.kind, abs(each.mjd - ONSET) < 11) for each in found] == [("dip", True)]


def test_epoch_outliers_do_not_hide_a_dip():
    (found,) = scan(plus(PULSAR, 3 * delay("dip", PULSAR)), epoch_outliers=True).candidates
    assert (found.kind, found.mjd) == ("dip", pytest.approx(ONSET, abs=11))


def test_what_cannot_be_scanned_is_said():
    plain = replace(
        PULSAR, freqs=np.full(MJDS.size, 1400.0), planetssb=np.full_like(PULSAR.planetssb, np.nan)
    )
    found = scan(plus(plain, 2 * delay("dip", plain)))
    assert "positions of the Sun" in found.notes[0] and "one radio frequency" in found.notes[1]
    (dip,) = found.candidates
    assert dip.kind == "dip" and np.isnan(dip.idx) and "idx = 0" in dip.line


def test_too_few_days_are_not_scanned():
    found = scan(pulsar(days=9))
    assert np.isnan(found.threshold) and "not 9 observing days" in found.notes[0]
    assert 2.5 < scan(pulsar(days=10, channels=1)).threshold < 5


def test_wideband_dm_measurements_lie_inside_no_event():
    wideband = made_up_pulsar(epochs=120, per_epoch=2)
    since = wideband.toas / DAY - 55400
    wideband.residuals -= 3e-5 * (since > 0) * np.exp(-np.abs(since) / 40)
    likelihood = PTALikelihood(build_pta("wideband", wideband))
    (found,) = find_events(likelihood, sampled(likelihood)).candidates
    assert (found.kind, found.mjd) == ("dip", pytest.approx(55400, abs=25))
    assert set(likelihood.tables["data"]["kind"][found.rows]) == {"toa"}


def test_a_pta_may_stand_for_its_likelihood_but_not_for_another():
    likelihood, result = run(plus(PULSAR, delay("dip", PULSAR)))
    lines = [
        [each.line for each in find_events(given, result).candidates]
        for given in (likelihood, likelihood.pta)
    ]
    assert lines[0] == lines[1] != []
    with pytest.raises(InputError, match="not a run of this PTA"):
        find_events(build_pta(), result)


@pytest.mark.slow
def test_the_second_dip_of_j1713_is_found_in_eptas_data(shared_data):
    kind = PulsarKind()
    likelihood = kind.likelihood(kind.load([shared_data / "arrays/epta_dr2new_plus/J1713+0747.feather"]))
    result = sampled(likelihood)
    (dip,) = [found for found in find_events(likelihood, result).candidates if abs(found.mjd - 57510) < 100]
    assert dip.kind == "dip" and dip.amplitude < 0 and dip.mjd == pytest.approx(57510, abs=10)
    assert result.outlier_probability[dip.suspects].max() > 0.5
