"""Par and tim files through the real PINT."""

import gzip
import itertools
import json
import shutil

import numpy as np
import pytest

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.pulsars.feather import read_feather
from enterprise_outliers.io.pulsars.inputs import input_digest
from enterprise_outliers.io.pulsars.load import load_pulsar
from tests.io.pulsars.examples import (
    DE421,
    ENTERPRISE_DATA,
    PINT_EXAMPLES,
    ng9,
    post_fit,
    small_pulsar,
    toa_line,
    write,
)
from tests.io.pulsars.pint_reference import run_reference

J0740 = (PINT_EXAMPLES / "J0740+6620.FCP+21.wb.DMX3.0.par", PINT_EXAMPLES / "J0740+6620.FCP+21.wb.tim")
J1614 = tuple(PINT_EXAMPLES / f"J1614-2230_NANOGrav_12yv3.wb.{end}" for end in ("gls.par", "tim"))
NGC6440E = (PINT_EXAMPLES / "NGC6440E.par", PINT_EXAMPLES / "NGC6440E.tim")
WAVES = (PINT_EXAMPLES / "waves.par", PINT_EXAMPLES / "waves_withpn.tim")


def notes(data):
    return " ".join(data.metadata["notes"])


def four_kinds_of_site(folder):
    lines = ["CORRECT_TROPOSPHERE Y", "PLANET_SHAPIRO Y"]
    par, toas = small_pulsar(folder, drop=("DMX", "CORRECT", "PLANET"), par_lines=lines)
    toas = [
        line.replace(" gbt ", f" {site} ")
        for line, site in zip(toas, ["gbt", "pks", "coe", "@"] * 99, strict=False)
    ]
    return par, write(folder / "a.tim", "FORMAT 1", *toas)


def ecliptic_with_dmx(folder):
    par, toas = small_pulsar(folder, drop=())
    return par, write(folder / "a.tim", "FORMAT 1", *toas)


def test_timing_agrees_with_enterprise_and_pint_on_their_own(load, shared_data, tmp_path):
    assert_agree_with_enterprise([ecliptic_with_dmx(tmp_path)], load, shared_data, tmp_path)


@pytest.mark.slow
def test_so_do_princeton_lines_pulse_numbers_a_wideband_binary_and_other_sites(load, shared_data, tmp_path):
    assert_agree_with_enterprise(
        [NGC6440E, WAVES, J0740, four_kinds_of_site(tmp_path)], load, shared_data, tmp_path
    )


def assert_agree_with_enterprise(pairs, load, shared_data, folder):
    """One process times all the pairs, since starting PINT takes longer than most of them."""
    run_reference("enterprise", shared_data / "clock", DE421, folder, *itertools.chain(*pairs))
    for par, tim in pairs:
        assert_same_timing(
            load(par, tim, dialect="pint").pulsar, read_feather(folder / f"{par.stem}.feather")
        )


def assert_same_timing(ours, theirs):
    difference = ours.residuals - theirs.residuals
    if {"parkes", "geocenter"} < set(ours.telescope):  # wrong sites fill the turn, and it wraps differently
        difference = (difference - difference[0] + ours.spin_period / 2) % ours.spin_period
    assert np.ptp(difference) < 1e-9
    for name in ("toas", "stoas", "toaerrs", "freqs", "sunssb", "planetssb"):
        mask = np.isfinite(getattr(theirs, name))
        np.testing.assert_allclose(
            getattr(ours, name)[mask], getattr(theirs, name)[mask], rtol=1e-12, atol=1e-12
        )
    np.testing.assert_allclose(ours.pos, theirs.pos, atol=1e-6)
    used = theirs.Mmat.any(axis=0)
    assert sorted(ours.fitpars) == sorted(np.array(theirs.fitpars)[used])
    expected = theirs.Mmat[:, [theirs.fitpars.index(name) for name in ours.fitpars]]
    np.testing.assert_allclose(
        ours.Mmat / abs(expected).max(axis=0), expected / abs(expected).max(axis=0), atol=1e-9
    )
    assert ours.telescope.tolist() == theirs.telescope.tolist()
    named = theirs.backend_flags != ""
    assert ours.backend_flags[named].tolist() == theirs.backend_flags[named].tolist()


def test_a_messy_tree_of_files_gives_the_rows_of_a_clean_one(load, tmp_path):
    par, toas = small_pulsar(tmp_path)
    clean = load(par, write(tmp_path / "clean.tim", "FORMAT 1", *toas))
    write(
        tmp_path / "sub" / "b.tim", "FORMAT 1", "SKIP", toas[0], "NOSKIP", *toas[:20], toas[1] + " -cut snr"
    )
    text = "\r\n".join(
        ["C Nançay", "FORMAT 1", *(f"  {line}" for line in toas[:39:-1]), "INCLUDE sub/b.tim", ""]
    )
    (tmp_path / "a.tim").write_bytes(b"\xef\xbb\xbf" + text.encode("latin-1"))
    (tmp_path / "a.par").write_bytes(par.read_text().replace(" ", "\t").replace("F0", "f0").encode("utf-16"))
    messy = load(tmp_path / "a.tim", tmp_path / "a.par", write(tmp_path / "c.tim", *toas[20:40]))
    order = [*range(len(toas) - 1, 39, -1), *range(40)]
    for column in ("mjd", "freq_mhz", "backend", "error_us", "observation", "flags", "telescope"):
        np.testing.assert_array_equal(messy.table[column], clean.table[column][order])
    np.testing.assert_allclose(messy.pulsar.residuals, clean.pulsar.residuals[order], rtol=0, atol=1e-12)
    assert (messy.table["tim_file"][20], messy.table["tim_line"][20]) == ("sub/b.tim", 5)
    assert "Left out 1 TOA inside SKIP, 1 TOA marked -cut" in notes(messy)
    assert "noise lines (T2EFAC, T2EQUAD, ECORR)" in notes(messy)
    assert len(json.loads(json.dumps(messy.metadata))["inputs"]) == 4


def test_time_and_phase_offsets_move_residuals_and_jumps_get_a_column(load, tmp_path):
    par, toas = small_pulsar(tmp_path)
    clean = load(par, write(tmp_path / "clean.tim", "FORMAT 1", *toas)).pulsar
    lines = [toas[0] + " -padd 0.4995", "TIME 1e-4", toas[1], "TIME -1e-4", toas[2] + " -addsat 2e-4"]
    data = load(
        par,
        write(
            tmp_path / "a.tim",
            "FORMAT 1",
            *lines,
            "JUMP",
            "PHASE 0.5",
            *toas[3:9],
            "PHASE -0.5",
            "JUMP",
            *toas[9:],
        ),
    )
    shift = data.pulsar.residuals - clean.residuals
    # The first TOA is nearly half a turn off, which must not wrap the others.
    assert abs(shift[0] - shift[-1]) == pytest.approx(clean.spin_period / 2, rel=0.02)
    np.testing.assert_allclose(shift[1:3] - shift[-1], [1e-4, 2e-4], atol=3e-8)
    # Nor may half a turn inside a JUMP block split the block.
    assert max(np.ptp(shift[3:9]), np.ptp(shift[9:])) < 1e-9
    (added,) = set(data.pulsar.fitpars) - set(clean.fitpars)
    assert np.flatnonzero(data.pulsar.Mmat[:, data.pulsar.fitpars.index(added)]).tolist() == list(range(3, 9))


def test_empty_windows_and_jumps_and_unknown_lines_are_left_out_by_name(load, tmp_path):
    extra = ["JUMP -fe nowhere 0 1", "DMX_0099 0 1", "DMXR1_0099 40000", "DMXR2_0099 40001", "WHATEVER 3"]
    par, toas = small_pulsar(tmp_path, par_lines=[*extra, "TNEF -f nowhere 1.1", "CHI2R 1.1 45", "NE_SW 1"])
    data = load(par, write(tmp_path / "a.tim", "FORMAT 1", *(line.split(" -")[0] for line in toas)))
    assert data.pulsar.Mmat.any(axis=0).all()
    assert data.pulsar.dmx is None
    assert set(data.table["backend"]) == {"gbt"}
    for word in ("DMX_0099", "JUMP2", "WHATEVER", "TNEF", "ignored SOLARN0", "Named the backend"):
        assert word in notes(data)


@pytest.mark.slow
def test_binary_t2_is_the_model_that_it_stands_for(load, tmp_path):
    par, tim = ng9("J1853+1303")
    lines = [line for line in par.read_text().splitlines() if not line.startswith(("DMX", "BINARY"))]
    tim = write(tmp_path / "a.tim", "FORMAT 1", *tim.read_text().splitlines()[10::30])
    plain = load(write(tmp_path / "dd.par", *lines, "BINARY DD"), tim)
    converted = load(write(tmp_path / "t2.par", *lines, "BINARY T2"), tim, dialect="pint")
    np.testing.assert_array_equal(converted.pulsar.residuals, plain.pulsar.residuals)
    assert "BINARY T2 to DD" in notes(converted)


@pytest.mark.parametrize("units", ["UNITS TCB\nNE_SW 4", "EPHVER 5"], ids=["stated", "tempo2's defaults"])
def test_tcb_is_converted(load, tmp_path, units):
    """tempo2 made the IPTA's first mock data, in TCB, with white noise on smooth red noise."""
    source = ENTERPRISE_DATA / "mdc_open1" / "J0030+0451"
    lines = source.with_suffix(".par").read_text().replace("EPHVER", "#").splitlines()
    data = load(write(tmp_path / "a.par", *lines, units), source.with_suffix(".tim"))
    assert "from TCB to TDB" in notes(data)
    assert "asks for the ephemeris DE414: used de421.bsp" in notes(data)
    assert np.std(np.diff(post_fit(data.pulsar), 2)) / np.sqrt(6) == pytest.approx(1, abs=0.3)


def test_a_par_file_of_another_pulsar_draws_a_warning(load, tmp_path, caplog):
    _, toas = small_pulsar(tmp_path)
    load(PINT_EXAMPLES / "NGC6440E.par", write(tmp_path / "a.tim", *toas))
    assert "does not predict these TOAs" in caplog.text


@pytest.mark.parametrize(
    "files", [J1614, pytest.param(J0740, marks=pytest.mark.slow)], ids=["J1614", "J0740"]
)
def test_wideband_pulsars_suit_enterprise(load, files):
    from enterprise.signals import gp_signals, parameter, selections, signal_base, white_signals

    data = load(*files)
    assert data.metadata["wideband"]
    assert data.pulsar.Mmat.any(axis=0).all()
    model = white_signals.MeasurementNoise(efac=parameter.Constant(1.0)) + gp_signals.WidebandTimingModel(
        dmefac=parameter.Constant(1.0),
        log10_dmequad=parameter.Constant(-7.0),
        dmjump=parameter.Constant(0.0),
        dmjump_selection=selections.Selection(selections.by_frontend),
    )
    pta = signal_base.PTA([model(data.pulsar)])
    assert np.isfinite(pta.get_lnlikelihood({}))
    assert np.median(abs(post_fit(data.pulsar))) < 1


def test_wideband_toas_without_dmx_are_taken_as_plain_toas(load):
    data = load(PINT_EXAMPLES / "test-wb-0.par", PINT_EXAMPLES / "test-wb-0.tim")
    assert not data.metadata["wideband"]
    assert "without their DM measurements" in notes(data)


@pytest.mark.parametrize(
    ("drop", "lines", "cause"),
    [
        ("F0", [], "has no F0 line"),
        ("F0", ["F0 215,6"], r"line \d+: F0 is '215,6'"),
        ("F0", ["F0 0"], "must be positive"),
        ("UNITS", ["UNITS UTC"], "UNITS is UTC"),
        ("DMX", ["F1 0"], r"line \d+: PINT cannot use this timing model \(Parameter F1"),
        ("DMX", ["BINARY XYZ"], "PINT cannot use this timing model.*XYZ"),
        ("DMX", ["BINARY T2", "T0 55000", "EPS1 0", "KOM 1"], "none of its BINARY models"),
        ("DMX", ["JUMP -fe L much"], r"line \d+: PINT cannot use this timing model"),
    ],
)
def test_a_bad_par_file_is_named_with_its_cause(load, tmp_path, drop, lines, cause):
    par, toas = small_pulsar(tmp_path, drop=("DMX", drop), par_lines=lines)
    with pytest.raises(InputError, match=rf"small\.par.*{cause}"):
        load(par, write(tmp_path / "a.tim", *toas), dialect="pint")


def test_an_unknown_observatory_is_named(load, tmp_path):
    with pytest.raises(InputError, match=r"a\.tim, line 1: PINT knows no observatory .* 'moon'"):
        load(ng9("J0931-1902")[0], write(tmp_path / "a.tim", toa_line(0).replace("gbt", "moon")))


def test_wrong_sets_of_files(tmp_path, j1909_feather):
    par, tim = ng9("J0931-1902")
    (tmp_path / "a.tim.gz").write_bytes(gzip.compress(tim.read_bytes()))
    cases = {
        "No input": [],
        "is a par file, which is not enough": [par],
        "is a tim file, which is not enough": [tim],
        "no par file": [tim, ng9("J1909-3744")[1]],
        "second par file": [par, par],
        "given twice": [par, tim, tim],
        "comes alone": [j1909_feather, tim],
        "is empty": [par, write(tmp_path / "empty.tim")],
        "no such file": [par, tmp_path / "gone.tim"],
        "not a text file": [par, tmp_path / "a.tim.gz"],
    }
    for cause, paths in cases.items():
        with pytest.raises(InputError, match=cause):
            load_pulsar(*paths)


def test_the_digest_follows_content_and_includes_but_not_places(tmp_path):
    shutil.copy(ng9("J0931-1902")[0], write(tmp_path / "one" / "a.par"))
    write(tmp_path / "one" / "a.tim", "INCLUDE b.tim")
    write(tmp_path / "one" / "b.tim", toa_line(0))
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    one, two = ((tmp_path / name / "a.par", tmp_path / name / "a.tim") for name in ("one", "two"))
    assert input_digest(*one) == input_digest(*two)
    write(tmp_path / "two" / "b.tim", toa_line(1))
    assert input_digest(*one) != input_digest(*two)
