"""`--noise-from par`: which terms the lines give, what is asked, and what is refused."""

import numpy as np
import pytest

from enterprise_outliers import InputError
from enterprise_outliers.io.pulsars.noise_files import units
from tests.io.pulsars.examples import PINT_EXAMPLES, ng9, write
from tests.io.pulsars.noise_files.examples import (
    FOR_PINT,
    FOR_TEMPO2,
    covariance,
    model_of,
    write_par,
    write_tim,
)


@pytest.fixture
def model(load, tmp_path):
    data = load(write_par(tmp_path, "", "timing"), write_tim(tmp_path))
    return lambda lines, **options: model_of(data, noise_from=write_par(tmp_path, lines), **options)


def test_the_units_are_enterprises_both_ways():
    from enterprise.signals.gp_bases import createfourierdesignmatrix_dm, createfourierdesignmatrix_dm_tn

    toas, freqs = np.arange(1.0, 9), np.linspace(400, 3000, 8)
    np.testing.assert_allclose(
        10 ** units.log10_a_from_temponest_dm(-11.0) * createfourierdesignmatrix_dm(toas, freqs, nmodes=2)[0],
        1e-11 * createfourierdesignmatrix_dm_tn(toas, freqs, nmodes=2)[0],
    )
    assert units.temponest_dm_from_log10_a(units.log10_a_from_temponest_dm(-11)) == pytest.approx(-11)
    assert units.microseconds(units.log10_seconds(0.3)) == pytest.approx(0.3)


def test_the_terms_are_the_files_and_no_value_is_fixed(model):
    found = model("TNEF -sys s.0 2;TNEQ -sys s.1 -6;TNChromAmp -14;TNChromGam 2;TNChromC 7;TNChromIdx 3")
    terms = found.table()
    assert (terms["white_noise"]["backend_flag"], terms["white_noise"]["equad"]) == ("sys", "tn")
    assert (terms["chrom_gp"]["frequencies"], terms["chrom_gp"]["idx"]) == (7, 3)
    assert terms["ecorr"] is terms["red_noise"] is terms["dm_gp"] is False
    assert len(found.pta.params) == 3 * 2 + 2 and not found.warnings


@pytest.mark.parametrize("lines", ["TNGlobalEF 2;TNGLobalEQ -6", "TNEF FREQ 0 9999 2;TNEQ MJD 0 99999 -6"])
def test_lines_for_all_toas_give_one_backend(model, lines):
    found = model(f"{lines};TNRedAmp -13;TNRedGam 3;TNRedC 9", fix_noise="white")
    assert found.fixed_values() == {"J0505+2020_efac": 2, "J0505+2020_log10_tnequad": -6}
    assert found.pta.param_names == ["J0505+2020_red_noise_gamma", "J0505+2020_red_noise_log10_A"]


@pytest.mark.parametrize("options", [{"equad": "t2"}, {"backend_flag": "sys"}])
def test_fixed_variances_do_not_depend_on_the_models_convention_or_backends(model, options):
    lines = "TNGlobalEF 2;TNGlobalEQ -6"
    other = model(lines, fix_noise="all", **options)
    assert len(other.fixed_values().keys() - {"J0505+2020_efac", "J0505+2020_log10_tnequad"}) >= 1
    np.testing.assert_allclose(covariance(other), covariance(model(lines, fix_noise="all")))


@pytest.mark.parametrize("header", ["", "# Format: tempo2"])
def test_a_dm_amplitude_of_unknown_units_is_asked_about_only_if_it_is_to_be_fixed(model, header):
    lines = f"{header};EFAC -group A 1;TNDMAmp -11;TNDMGam 2;TNDMC 5"
    with pytest.raises(InputError, match=r"--dm-units temponest.*--dm-units enterprise"):
        model(lines, fix_noise="all")
    assert model(lines, fix_noise="white").table()["dm_gp"]["frequencies"] == 5
    assert model(lines, fix_noise="all", dm_noise=False).table()["dm_gp"] is False
    for answer, expected in [("enterprise", -11), ("temponest", -12.6375)]:
        found = model(lines, fix_noise="all", dm_units=answer).table()["dm_gp"]["log10_A"]
        assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "line",
    [
        "TNSQ -group A -6",
        "TNSECORR -group A 1",
        "TNREDFLOG 3",
        "TNREDFLOW -1",
        "TNDMC 30",
        "TNBANDNOISE 10 20 -13 2 5",
        "TNGROUPNOISE -group Z -13 2 5",
        "EFAC -group Z 3",
        "EFAC -group A 2.0",
        "TDSWLOGSIG 1",
        "NE_SW 7.9",
    ],
)
def test_a_line_that_is_not_used_is_named(model, line):
    assert [line in warning for warning in model(f"EFAC -group A 2;{line}").warnings] == [True]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("", "has no noise to take"),
        ("TNSQ -group A -6", "It has only TNSQ"),
        ("RNAMP 1;RNIDX -2", "has no white noise"),
        ("EFAC -group A 0", "line 1: EFAC is 0; it must be above 0"),
        ("EFAC -group A", "line 1: EFAC is '', which is not a finite number"),
        ("EFAC group A 2", "must go on with a flag"),
        ("TNECORR -group A -6.5", "not its logarithm"),
        ("TNEQ -group A 25", "log10 of seconds"),
        ("EFAC -group A 2;T2EFAC -group A 3", "has both"),
        ("TNRedAmp -13;TNRedAmp -14", "line 2: TNREDAMP is also given on line 1"),
        ("TNRedAmp -13;TNRedC 2.5", "whole number"),
        ("RNAMP -1", "must be above 0"),
        ("TNBandNoise 1 2", "line 1: TNBANDNOISE is ''"),
        ("EFAC MJD 56000 56500 2", "several values to the TOAs of A_efac.*--backend-flag"),
        ("EFAC -group A 2;EFAC -sys s.0 3", "several values"),
    ],
)
def test_faults_are_named(model, lines, words):
    with pytest.raises(InputError, match=words):
        model(lines, fix_noise="white")


def test_another_pulsars_file_is_refused_but_a_b_name_may_be_this_ones(load, tmp_path):
    data, par = (
        load(write_par(tmp_path, "", "timing"), write_tim(tmp_path)),
        write_par(tmp_path, "EFAC -group A 2"),
    )
    text = par.read_text()
    with pytest.raises(InputError, match="is for J1909-3744, not for J0505"):
        model_of(data, noise_from=write(par, text.replace("J0505+2020", "J1909-3744")))
    assert not model_of(data, noise_from=write(par, text.replace("J0505+2020", "B0502+20"))).warnings


def test_the_frequencies_of_rnamp_are_each_programs_own(model):
    for header, count in [(FOR_PINT, 30), (FOR_TEMPO2, 100)]:
        found = model(f"{header};EFAC -group A 1;RNAMP 1;RNIDX -2", fix_noise="all")
        assert found.table()["red_noise"]["frequencies"] == count
        assert f"has {count} frequencies" in found.warnings[0]


def test_a_9_year_par_file_gives_the_red_noise_that_its_tempo2_lines_state(load, tmp_path):
    par, tim = PINT_EXAMPLES / "B1855+09_NANOGrav_9yv1.gls.par", ng9("B1855+09")[1]
    toas = [line for line in tim.read_text().splitlines() if " -f " in line and line[0] not in "C#"]
    lines = par.read_text().splitlines()
    stated = next(float(line.split()[1]) for line in lines if line.startswith("TNRedAmp"))
    par = write(tmp_path / "a.par", *(line for line in lines if not line.startswith(("TNRed", "DMX"))))
    data = load(par, write(tmp_path / "few.tim", "FORMAT 1", *toas[::40]))
    found = model_of(data, noise_from="par", fix_noise="all")
    assert found.table()["red_noise"]["log10_A"] == pytest.approx(stated, abs=1e-3)
    assert not found.pta.params


@pytest.mark.slow
def test_wideband_lines_fix_the_dm_uncertainties(load):
    par = next(PINT_EXAMPLES.glob("J1614*wb*.par"))
    found = model_of(
        load(par, next(PINT_EXAMPLES.glob("J1614*wb*.tim"))), noise_from="par", fix_noise="white"
    )
    assert found.fixed_values()["J1614-2230_Rcvr1_2_GASP_dmefac"] == 1.171
    assert all(name.endswith("dmjump") for name in found.pta.param_names)
