"""Files are read by the rules that they were written for. `test_tempo2_emulation.py` has tempo2 itself."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import load_result
from enterprise_outliers.cli import main
from enterprise_outliers.errors import InputError
from enterprise_outliers.io.pulsars.dialect import choose_dialect
from enterprise_outliers.io.pulsars.par.lines import read_par
from tests.io.pulsars.examples import DE421, post_fit, read, toa_line, write
from tests.io.pulsars.tempo2_cases import DD, FAULTS, MOTION, PAR, TOAS, Case, on

UNMARKED = [line for line in PAR if not line.startswith("EPHVER")]


def fault(name):
    return FAULTS / name / "p.par", FAULTS / name / "p.tim"


def notes(data):
    return " ".join(data.metadata["notes"])


def assert_clean(data, count=60):
    """These TOAs have 1 us of Gaussian noise, and nothing else."""
    assert data.pulsar.toas.size == count
    assert np.max(abs(post_fit(data.pulsar))) < 3.5
    assert np.std(post_fit(data.pulsar)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    ("name", "count", "fitted", "note"),
    [
        ("end-in-included-file", 60, "", "by tempo2's rules"),
        ("glued-c-comment", 57, "", "3 TOAs commented out"),
        ("stray-flag-line", 60, "", "Caution: Skipped lines of flags alone"),
        ("repeated-flag-jump", 60, "", "several values of -j"),
        ("jump-name-substring", 60, "", ""),
        ("dmo-flag-ignored", 60, "", ""),
        ("tcb-no-proper-motion-crash", 60, "", "from TCB to TDB"),
        ("pb-with-fb1", 60, "FB0 FB1", "in place of PB"),
        ("dmx-range-without-value", 60, "DMX_0001", "lack a value or a range: DMX_0002"),
        ("dmx-unpadded-index", 60, "DMX_0001 DMX_0002", ""),
        ("ddh-negative-h3", 60, "H3 STIGMA", ""),
        ("jump-without-value", 60, "JUMP1", ""),
        ("period-not-f0", 60, "F0 F1", "in units of 1e-15"),
    ],
)
def test_forms_that_pint_alone_misreads_or_refuses(load, name, count, fitted, note):
    data = load(*fault(name))
    assert_clean(data, count)
    assert set(fitted.split()) <= set(data.pulsar.fitpars)
    assert note in notes(data)
    assert not data.metadata["warnings"]


@pytest.mark.parametrize(
    "name",
    ["stray-flag-line", "tcb-no-proper-motion-crash", "pb-with-fb1", "dmx-range-without-value",
     "dmx-unpadded-index", "ddh-negative-h3", "period-not-f0"],
)  # fmt: skip
def test_what_has_one_meaning_only_is_read_by_pints_rules_too(load, name):
    assert_clean(load(*fault(name), dialect="pint"))


@pytest.mark.parametrize("dialect", ["pint", "tempo2"])
def test_a_jump_with_no_value_is_fitted_and_one_with_no_toas_is_named(load, tmp_path, dialect):
    case = Case(
        "JUMP -f B;JUMP -f C 1e-3 0", flags=on(range(20), "-f B"), before={0: "TIME 1e-4", 20: "TIME -1e-4"}
    )
    data = load(*case.write(tmp_path), dialect=dialect)
    assert_clean(data)
    assert "No TOA is selected by JUMP -f C." in data.metadata["notes"]


@pytest.mark.parametrize(
    ("lines", "package", "name", "known"),
    [
        ([], "pint", "pint", False),
        ([], "tempo2", "tempo2", True),
        *(
            ([mark], "pint", "tempo2", True)
            for mark in ("EPHVER 2", "units tcb", "BINARY T2", "DM_SERIES POLY")
        ),
        (["# PINT_version: 1.1", "# Format: pint", "BINARY T2"], "tempo2", "pint", True),
        (["# PINT_version: 1.1", "# Format: tempo2"], "pint", "tempo2", True),
        (["EPHVER 5", "PHOFF 0.1"], "pint", "pint", True),
    ],
)
def test_the_dialect_follows_the_par_file(tmp_path, lines, package, name, known):
    dialect = choose_dialect(read_par(write(tmp_path / "a.par", *lines, *UNMARKED)), timing_package=package)
    assert (dialect.name, dialect.reason is not None) == (name, known)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("end-in-included-file", "holds for all that follows"),
        ("glued-c-comment", 'begin with "C"'),
        ("repeated-flag-jump", "JUMP -j STEP_ONE"),
        ("jump-name-substring", "JUMP NAME obs05"),
        ("dmo-flag-ignored", "Ignored -dmo"),
    ],
)
def test_where_the_dialect_is_unknown_and_matters_a_warning_offers_the_option(load, tmp_path, name, cause):
    par, tim = fault(name)
    par = write(tmp_path / "a.par", *(line for line in par.read_text().splitlines() if "EPHVER" not in line))
    (warning,) = load(par, tim).metadata["warnings"]
    assert cause in warning and "--dialect tempo2" in warning
    assert_clean(load(par, tim, dialect="tempo2"), 57 if "glued" in name else 60)
    told = load(par, tim, dialect="pint")
    assert not told.metadata["warnings"] and cause in notes(told)


@pytest.mark.parametrize(
    "case",
    [
        Case(sites={0: "y"}),
        Case(sites={0: "gmrt"}),
        Case("TNChromIdx 4;CM 1e-4"),
        Case("JUMP -i 7 2e-5 0", before={50: "INFO 7"}),
        Case(before={9: "I" + TOAS[9].lstrip()}),
        Case(before={9: "EFAC 3;EMAX 2"}),
        *(Case(flags={3: text}) for text in ("-padd 0.1 -padd 0.1", "-phase 0.1", "-TO 1e-4", "# -padd 0.1")),
    ],
)
def test_so_it_does_for_sites_units_and_offsets(load, tmp_path, case):
    (warning,) = load(*replace(case, drop="EPHVER").write(tmp_path)).metadata["warnings"]
    assert "--dialect tempo2" in warning


def test_an_unknown_dialect_that_does_not_matter_draws_no_caution(load, tmp_path):
    data = load(write(tmp_path / "a.par", *UNMARKED), Case().write(tmp_path)[1])
    assert data.metadata["dialect"] == "pint"
    assert "Caution" not in notes(data)


def test_ntoa_settles_the_dialect(load, tmp_path):
    data = load(write(tmp_path / "a.par", *UNMARKED, "NTOA 60"), fault("end-in-included-file")[1])
    assert_clean(data)
    assert "tempo2's rules, as only those give the par file's NTOA" in notes(data)


def test_it_does_so_for_a_copy_with_cuts_too(load, tmp_path):
    case = Case(
        "NTOA 59", "EPHVER", before={19: "END"}, included=range(20), flags=on([3, 40], "-cut outlier10")
    )
    assert_clean(load(*case.write(tmp_path)), 57)


@pytest.mark.parametrize(
    "line", ["PBDOT", "PBDOT x", "FB0 0", "GLEP_1 56100;GLF0D_1 1e-8;GLTD_1", "JUMP MJD 1"]
)
def test_a_half_written_par_line_is_named(load, tmp_path, line):
    with pytest.raises(InputError, match=r"p\.par, line \d+: "):
        load(*Case(f"BINARY ELL1;PB 1;A1 1;TASC 56000;FB2 1e-30;{line}").write(tmp_path))


def test_a_line_that_only_tempo2_passes_over_points_to_the_option(load, tmp_path):
    tim = write(tmp_path / "a.tim", "FORMAT 1", "some words", *TOAS)
    with pytest.raises(InputError, match=r"line 2: .* add --dialect tempo2"):
        load(write(tmp_path / "a.par", *UNMARKED), tim)
    with pytest.raises(InputError, match="must be 'pint' or 'tempo2'"):
        load(tmp_path / "a.par", tim, dialect="tempo")


@pytest.mark.parametrize(
    ("names", "kept"),
    [
        (["obs1.ar", "Cobs2.ar", "CHIME_1.ar", "IPTA_1.ar"], ["obs1.ar", "CHIME_1.ar", "IPTA_1.ar"]),
        (["J0901.FT", "CJ0902.FT", "C0903.FT", "IJ0904.FT"], ["J0901.FT"]),
        (["NUPPI_1.ar", "CNUPPI_2.ar", "CASPSR_1.ar", "CCASPSR_2.ar"], ["NUPPI_1.ar", "CASPSR_1.ar"]),
    ],
)
def test_a_glued_c_is_a_comment_unless_it_begins_an_acronym(tmp_path, names, kept):
    lines = (toa_line(row, name=name) for row, name in enumerate(names))
    data = read(write(tmp_path / "a.tim", "FORMAT 1", *lines), tempo2=True)
    assert [toa.line.name for toa in data.toas] == kept
    assert data.left_out["commented out"] == len(names) - len(kept)


def test_tempo2_does_not_lose_a_damaged_toa(tmp_path):
    with pytest.raises(InputError, match="line 2: the uncertainty is '1,5'"):
        read(write(tmp_path / "a.tim", "FORMAT 1", toa_line(0, error="1,5")), tempo2=True)


def test_flags_that_differ_in_case_are_two_and_harmless_repeats_are_no_caution(tmp_path):
    lines = [toa_line(0, flags="-B 10CM -b 3 -gof 1 -gof 2"), toa_line(1, flags="-B 20CM -sys A -sys B")]
    data = read(write(tmp_path / "a.tim", "FORMAT 1", *lines), tempo2=True)
    assert [(toa.line.flags["B"], toa.line.flags["b"]) for toa in data.toas] == [
        ("10CM", "3"),
        ("20CM", "20CM"),
    ]
    assert [note.split(": a.tim")[0] for note in data.notes] == [
        "Found several values of -gof",
        "Caution: Took the last of several values of -sys",
    ]


def test_the_dm_column_of_fixed_formats_is_an_offset_in_tempo2(tmp_path):
    princeton = f"{'7':15}{1400:9.3f}{'55000.1234567890123':>20}{2.5:9.2f}{'':15}{0.25:10.4f}"
    itoa = f"{'0505+2020':9}55001.1234567890123{2.5:6.2f}{1400:11.4f}{-0.5:10.6f}  PK"
    toas = read(write(tmp_path / "a.tim", princeton, itoa), tempo2=True).toas
    assert [(toa.line.day, toa.line.site, toa.error_us, toa.line.flags) for toa in toas] == [
        (55000, "7", 2.5, {"dmo": "0.25"}),
        (55001, "PK", 2.5, {"dmo": "-0.5"}),
    ]


def test_start_and_finish_count_only_with_their_fit_flags(load, tmp_path):
    data = load(*Case("START 56100 1;FINISH 56500").write(tmp_path))
    assert_clean(data, 54)
    assert "Caution: Left out 6 TOAs outside the par file's START and FINISH" in notes(data)


def test_pulse_numbers_count_with_track(load, tmp_path):
    plain = load(*Case().write(tmp_path)).pulsar
    seconds = plain.toas - plain.toas[0]
    elapsed = plain.toas - 56500 * 86400
    numbers = np.round(211.123456789 * seconds - 2.05e-16 * (elapsed**2 - elapsed[0] ** 2)).astype(int)
    flags = {row: f"-pn {number}" for row, number in enumerate(numbers - 2 * (np.arange(60) == 7))}
    flags[50] += " -pnadd 1"
    shift = load(*Case("TRACK -2", flags=flags).write(tmp_path)).pulsar.residuals - plain.residuals
    turns = (shift - shift[0]) / plain.spin_period
    np.testing.assert_allclose(turns, 2 * (np.arange(60) == 7) - (np.arange(60) >= 50), atol=1e-6)


def test_an_outlier_in_first_place_does_not_tear_the_others_apart(load, tmp_path):
    residuals = load(*Case(flags={0: "-padd 0.5"}).write(tmp_path)).pulsar.residuals
    assert np.ptp(residuals[1:]) < 1e-5


def test_what_cannot_be_applied_is_a_warning_that_says_what_it_does(load, tmp_path):
    (warning,) = load(*Case("NE_SW_SIN 2;_NE_SW 56100 3;ROBUST 1;_CM 56100 0 0").write(tmp_path)).metadata[
        "warnings"
    ]
    assert warning.startswith("Did not apply NE_SW_SIN, _NE_SW (a varying solar wind")
    with pytest.raises(InputError, match=r"p\.par, line 23: PINT has nothing like BINARY MSS"):
        load(*Case(f"BINARY MSS;{DD}").write(tmp_path))


def test_a_negative_parallax_loads_with_kopeikins_terms(load, tmp_path):
    orbit = re.sub(r" 1(;|$)", r"\1", DD)  # not fitted, as PINT's derivatives of it take seconds
    data = load(*Case(f"BINARY T2;{orbit};{MOTION};PX -0.1 1;KIN 70;KOM 30").write(tmp_path))
    assert "PX" in data.pulsar.fitpars and "Started the parallax from 0" in notes(data)


@pytest.mark.parametrize(
    ("lines", "cut", "warned"),
    [
        ("NTOA 61;TRES 1.1", 0, ""),
        ("NTOA 60;TRES *****", 10, ""),
        ("NTOA 200", 0, "fitted to 200 TOAs (NTOA), and 60 are analysed"),
        ("NTOA 50", 0, "fitted to 50 TOAs"),
        ("TRES 0.2", 0, "states 0.200 us (TRES)"),
        ("TRES 500", 0, "states 500.000 us (TRES)"),
    ],
)
def test_the_count_and_the_scatter_are_held_against_the_par_file(load, tmp_path, lines, cut, warned):
    warnings = load(*Case(lines, flags=on(range(cut), "-cut snr")).write(tmp_path)).metadata["warnings"]
    assert [warned in warning for warning in warnings] == [True] * bool(warned)


@pytest.fixture
def run(shared_data, tmp_path):
    def command(par, tim, *more):
        offline = ["--clock-dir", shared_data / "clock", "--ephem-file", DE421]
        chains = ["--sweeps", 40, "--warmup", 50, "--chains", 1, "--workers", 1, "--seed", 1, "--no-events"]
        assert (
            main(list(map(str, ["run", par, tim, "--out", tmp_path / "out", *offline, *chains, *more]))) == 0
        )
        return tmp_path / "out"

    return command


def test_lost_toas_stand_in_the_summary_and_the_report(run, tmp_path, capsys):
    par, tim = fault("end-in-included-file")
    out = run(write(tmp_path / "a.par", par.read_text(), "NTOA 60"), tim, "--dialect", "pint")
    lost = "The par file was fitted to 60 TOAs (NTOA), and 20 are analysed."
    assert json.loads((out / "summary.json").read_text())["warnings"][0].startswith(lost)
    assert f'<p class="warning">{lost}' in (out / "report.html").read_text(encoding="utf-8")
    assert f"warning: {lost}" in capsys.readouterr().err


@pytest.mark.slow
def test_a_stored_run_goes_on_in_its_own_dialect_and_says_so(run):
    run(*fault("end-in-included-file"), "--no-report", "--dialect", "pint")
    result = load_result(run(*fault("end-in-included-file"), "--no-report", "--resume", "--sweeps", 60))
    assert (result.sweeps, result.outlier_probability.size) == (60, 20)
    assert "They look written for tempo2" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(("options", "count"), [([], 60), (["--dialect", "pint"], 20)])
def test_flag_reads_a_file_as_run_did(run, tmp_path, options, count):
    out = run(*fault("end-in-included-file"), "--no-report", *options)
    assert main(["flag", str(out), "--out", str(tmp_path / "copy")]) == 0
    assert sum(path.read_text().count("-pout_gibbs") for path in (tmp_path / "copy").iterdir()) == count


def test_flag_names_the_parameters_that_its_cuts_leave_without_toas(run, capsys):
    out = run(*fault("flag-empties-dmx-window"), "--no-report")
    assert main(["flag", str(out)]) == 0
    assert "The cuts leave no TOA for DMX_00" in capsys.readouterr().err
    assert main(["flag", str(out), "--maxout", "1", "--overwrite"]) == 0
    assert "The cuts leave" not in capsys.readouterr().err
