"""Files written for tempo2, timed by PINT, against the tempo2 program itself."""

import os
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from benchmarks.against_tempo2 import TOLERANCE, compare
from benchmarks.tempo2_program import find_tempo2, fitted_out, run_tempo2
from tests.io.pulsars.examples import DE421, ENTERPRISE_DATA, PINT_EXAMPLES
from tests.io.pulsars.tempo2_cases import CASES, TOAS

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def tempo2():
    if find_tempo2() is None:
        reason = "needs the tempo2 program; see docs/contributing/index.md"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


def on_the_pulses(timed):
    """The TOAs, moved so that a microsecond of noise is all that is left of their residuals."""
    noise = np.random.default_rng(0).normal(0, 1e-6, len(TOAS))
    moved = []
    for line, error in zip(TOAS, noise, strict=True):
        mjd = line.split()[2]
        shift = error - timed.before_fit[np.argmin(abs(timed.mjd - float(mjd)))]
        moved.append(line.replace(mjd, f"{Decimal(mjd) + Decimal(shift / 86400):.17f}"))
    return moved


@pytest.mark.parametrize("name", CASES)
def test_each_form_gives_what_tempo2_gives(load, tmp_path, name):
    case = CASES[name]
    files = case.write(tmp_path)
    theirs = run_tempo2(*files, most_toas=200)
    if case.moved:
        theirs = run_tempo2(*case.write(tmp_path, on_the_pulses(theirs)), most_toas=200)
    ours = load(*files).pulsar
    np.testing.assert_allclose(ours.stoas / 86400, theirs.mjd, rtol=0, atol=1e-5)
    np.testing.assert_allclose(ours.toaerrs, theirs.errors, rtol=1e-9)
    # Nothing is fitted out, so a wrong value cannot hide. Rounding leaves a few nanoseconds.
    assert np.ptp(ours.residuals - theirs.before_fit) < 30e-9
    if case.moved:  # the same parameters are fitted
        assert np.ptp(fitted_out(ours.residuals, ours) * ours.toaerrs - theirs.after_fit) < 30e-9


@pytest.mark.parametrize(
    "name",
    [
        "epta_dr2full/J1744-1134",  # END in included files
        "epta_dr2full/J1857+0943",  # glued comments, BINARY T2
        "epta_dr2full/J1911+1347",  # lines of flags alone
        "epta_dr2full/J1918-0642",  # DDH
        "utmost/J0737-3039A",  # DDS, with tempo2 imitating tempo
        "utmost/J1740-3015",  # glitches, and a TRES of a second
        "utmost/J1622-4950",  # pulse numbers, and a spin that slows by a part in a thousand
        "utmost/J1141-6545",  # a relativistic orbit
    ],
)
def test_a_sample_of_the_real_pairs_agrees(shared_data, name):
    place = shared_data / "tempo2" / name
    par = next(place.glob("*.par")) if place.is_dir() else Path(f"{place}.par")
    tim = next(place.glob("*.tim")) if place.is_dir() else Path(f"{place}.tim")
    found = compare(par, tim, clock_dir=shared_data / "clock", ephem_file=DE421)
    assert found.ours == found.theirs
    assert found.worst < TOLERANCE
    assert ["TRES" in warning for warning in found.warnings] == [True] * ("J1740" in name)


@pytest.mark.parametrize(
    "name",
    [
        "J0030+0451",
        "J0711-6830",  # one TOA is next to a pole of the troposphere's mapping function
        "J1455-3330",  # a wide orbit in ELL1
    ],
)
def test_mock_data_that_tempo2_made_below_the_horizon(shared_data, name):
    par = ENTERPRISE_DATA / "mdc_open1" / f"{name}.par"
    assert (
        compare(par, par.with_suffix(".tim"), clock_dir=shared_data / "clock", ephem_file=DE421).worst
        < TOLERANCE
    )


def test_the_example_that_comes_with_tempo2(shared_data):
    par = Path(os.environ["TEMPO2"], "example_data", "example1.par")
    found = compare(par, par.with_suffix(".tim"), clock_dir=shared_data / "clock", ephem_file=DE421)
    assert found.ours == found.theirs
    assert found.worst < TOLERANCE


def test_x_ray_times_with_pulse_numbers_and_waves(load):
    files = PINT_EXAMPLES / "waves.par", PINT_EXAMPLES / "waves_withpn.tim"
    theirs = run_tempo2(*files, most_toas=200)
    assert np.ptp(load(*files).pulsar.residuals - theirs.before_fit) < 30e-9
