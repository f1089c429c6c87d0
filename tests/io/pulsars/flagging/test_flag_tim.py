import os

import numpy as np
import pytest

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.pulsars.flagging.flag_tim import flag_tim
from enterprise_outliers.io.pulsars.load import load_pulsar
from tests.io.pulsars.examples import finished_run, ng9, parkes_line, princeton_line, read, toa_line, write


@pytest.fixture
def tim(tmp_path):
    return write(tmp_path / "in" / "a.tim", "FORMAT 1", *map(toa_line, range(4)))


def cuts(path):
    """The -cut of each TOA line of a file, in order."""
    return [line.partition(" -cut ")[2] for line in path.read_text().splitlines() if "-pout_gibbs" in line]


def tree_bytes(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_copy_byte_for_byte(tmp_path):
    path = tmp_path / "a.tim"
    path.write_bytes(
        b"\xef\xbb\xbfFORMAT 1\r\nC Nan\xe7ay\r\n"
        b" a.ar\t1400.000 55000.100000000000000010 1.50 gbt -f L  \r\n"
        b"b.ar 1400 55001.1 1.5 gbt -pout_gibbs 0.9 -f L # mine\n"
        b"c.ar 1400 55002.1 1.5 gbt -cut snr\n"
        b"d.ar 1400 55003.1 1.5 gbt -f L"
    )
    flagged = flag_tim(finished_run([path], {0: 0.987654321, 1: 2e-7, 2: 0.1}), out=tmp_path / "b.tim")
    assert (tmp_path / "b.tim").read_bytes() == (
        b"\xef\xbb\xbfFORMAT 1\r\nC Nan\xe7ay\r\n"
        b"C  a.ar\t1400.000 55000.100000000000000010 1.50 gbt -f L -pout_gibbs 0.987654 -cut outlier10  \r\n"
        b"b.ar 1400 55001.1 1.5 gbt -f L -pout_gibbs 2e-07 # mine\n"
        b"c.ar 1400 55002.1 1.5 gbt -cut snr\n"
        b"d.ar 1400 55003.1 1.5 gbt -f L -pout_gibbs 0.1"
    )
    assert (flagged.paths, flagged.analysed, flagged.kept) == ([tmp_path / "b.tim"], 3, 2)


def test_the_cut_is_named_after_the_threshold(tim, tmp_path):
    flag_tim(finished_run([tim], {0: 0.28, 1: 0.3}), out=tmp_path / "b.tim", threshold=0.29, comment=False)
    assert cuts(tmp_path / "b.tim") == ["", "outlier29", "", ""]
    assert "C " not in (tmp_path / "b.tim").read_text()


@pytest.mark.parametrize(
    ("size", "options", "rest"), [(25, {}, "maxout"), (26, {}, ""), (25, {"maxout": 1}, "")]
)
def test_an_observation_goes_once_eight_percent_of_it_are_outliers(tmp_path, size, options, rest):
    path = write(tmp_path / "a.tim", *(toa_line(row, name="bad.ar") for row in range(size)), toa_line(99))
    flag_tim(finished_run([path], {0: 1, 1: 1}), out=tmp_path / "b.tim", **options)
    assert cuts(tmp_path / "b.tim") == ["outlier10"] * 2 + [rest] * (size - 2) + [""]


def test_a_name_shared_over_years_is_no_observation(tmp_path, caplog):
    path = write(tmp_path / "a.tim", *(toa_line(row, name="fake", day=55000 + 99 * row) for row in range(4)))
    assert flag_tim(finished_run([path], {0: 1}), out=tmp_path / "b.tim").cuts == {"outlier10": 1}
    assert "No maxout cut for fake" in caplog.text


def test_bad_epochs(tim, tmp_path):
    result = finished_run([tim], {0: 1})
    result.tables["epochs"] = {"p_outlier": np.array([0.9, 0.3])}
    result.tables["epoch_members"] = {"epoch": np.array([0, 0, 1]), "row": np.array([0, 2, 3])}
    flag_tim(result, out=tmp_path / "b.tim")
    assert cuts(tmp_path / "b.tim") == ["outlier10", "", "epochdrop", ""]
    flag_tim(result, out=tmp_path / "c.tim", epoch_threshold=0.2)
    assert cuts(tmp_path / "c.tim") == ["outlier10", "", "epochdrop", "epochdrop"]


def test_a_wideband_toa_goes_for_its_time_or_its_dm(tmp_path):
    path = write(
        tmp_path / "a.tim", *(toa_line(row, name="x", flags="-pp_dm 3 -pp_dme 0.1") for row in range(3))
    )
    result = finished_run([path], {})
    result.tables["data"] = {name: np.tile(column, 2) for name, column in result.data.items()}
    result.data["kind"] = np.repeat(["toa", "dm"], 3)
    result.outlier_probability = np.array([0.5, 0.01, 0.02, 0.03, 0.6, 0.04])
    flag_tim(result, out=tmp_path / "b.tim")
    assert [line.partition("0.1 ")[2] for line in (tmp_path / "b.tim").read_text().splitlines()] == [
        "-pout_gibbs 0.5 -pout_dm 0.03 -cut outlier10",
        "-pout_gibbs 0.01 -pout_dm 0.6 -cut outlier10",
        "-pout_gibbs 0.02 -pout_dm 0.04",
    ]


def test_pint_keeps_the_fixed_column_lines_that_we_kept(tmp_path):
    from pint.toa import read_toa_file

    lines = [make(error=error) for make in (princeton_line, parkes_line) for error in (1, 2)]
    path = write(tmp_path / "a.tim", *lines)
    flag_tim(finished_run([path], {0: 1, 3: 1}), out=tmp_path / "b.tim", comment=False, maxout=1)
    toas, _ = read_toa_file(str(tmp_path / "b.tim"))
    assert [(toa.obs, toa.error.value) for toa in toas] == [("gbt", 2), ("parkes", 1)]
    assert toas[0].flags["ddm"] == "0.0"


def test_includes_above_and_by_absolute_name_lead_to_the_copies(tmp_path, caplog):
    write(tmp_path / "in" / "up.tim", toa_line(0))
    other = write(tmp_path / "in" / "other" / "abs.tim", toa_line(1))
    top = write(
        tmp_path / "in" / "top" / "a.tim", "INCLUDE ../up.tim", f"INCLUDE {other}", "INCLUDE ./../up.tim"
    )
    result = finished_run([top], {0: 0.02, 1: 0.03, 2: 0.04})
    (copy,) = flag_tim(result, out=tmp_path / "out").paths
    assert copy.read_text() == "INCLUDE ../up.tim\nINCLUDE ../other/abs.tim\nINCLUDE ./../up.tim\n"
    assert "INCLUDE now names the copy" in caplog.text
    assert [toa.line.flags["pout_gibbs"] for toa in read(copy).toas] == ["0.04", "0.03", "0.04"]
    flag_tim(result, copy, out=tmp_path / "again")
    assert tree_bytes(tmp_path / "again") == tree_bytes(tmp_path / "out")
    with pytest.raises(InputError, match="files outside its folder are included"):
        flag_tim(result, out=tmp_path / "one.tim")


def test_several_files_need_a_folder(tim, tmp_path):
    second = write(tmp_path / "in" / "more" / "a.tim", toa_line(9))
    result = finished_run([tim, second], {4: 1})
    with pytest.raises(InputError, match="several tim files"):
        flag_tim(result, out=tmp_path / "one.tim")
    paths = flag_tim(result, out=tmp_path / "out").paths
    assert [cuts(path) for path in paths] == [[""] * 4, ["outlier10"]]


@pytest.mark.parametrize("out", ["in/a.tim", "in", "in/new.tim", "soft.tim", "hard.tim", "in/no/../a.tim"])
def test_no_input_is_ever_written_over(tim, tmp_path, out):
    write(tim.with_name("b.tim"), toa_line(9))
    write(tim, toa_line(0), "INCLUDE b.tim")
    (tmp_path / "soft.tim").symlink_to(tim)
    os.link(tim, tmp_path / "hard.tim")
    before = tree_bytes(tmp_path)
    with pytest.raises(InputError, match="an input"):
        flag_tim(finished_run([tim], {}), out=tmp_path / out, overwrite=True)
    assert tree_bytes(tmp_path) == before


def test_the_analysed_original_is_safe_when_a_copy_of_it_is_flagged(tim, tmp_path):
    copy = write(tmp_path / "copy.tim", *tim.read_text().splitlines())
    with pytest.raises(InputError, match="an input"):
        flag_tim(finished_run([tim], {}), copy, out=tim, overwrite=True)


def test_an_earlier_copy_is_replaced_only_when_asked(tim, tmp_path):
    result, out = finished_run([tim], {0: 0.3}), tmp_path / "b.tim"
    flag_tim(result, out=out)
    flag_tim(result, out=out)
    with pytest.raises(InputError, match="--overwrite"):
        flag_tim(result, out=out, threshold=0.5)
    assert cuts(out)[0] == "outlier10"
    flag_tim(result, out=out, threshold=0.5, overwrite=True)
    assert cuts(out)[0] == ""
    with pytest.raises(InputError, match="is a file, where a folder should go"):
        flag_tim(result, out=out / "c.tim")


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: lines[:-1],
        lambda lines: [*lines, toa_line(9)],
        lambda lines: [lines[0], *lines[:0:-1]],
        lambda lines: [*lines[:-1], lines[-1].replace("12345", "12346")],
        lambda lines: [*lines[:-1], "C " + lines[-1]],
        lambda lines: [*lines[:-1], lines[-1] + " -cut badtoa"],
        lambda lines: ["TIME 1", *lines[1:]],
    ],
)
def test_another_tim_file_is_refused(tim, tmp_path, edit):
    result = finished_run([tim], {})
    write(tim, *edit(tim.read_text().splitlines()))
    with pytest.raises(InputError, match="not the tim file that was analysed"):
        flag_tim(result, out=tmp_path / "b.tim")
    assert not (tmp_path / "b.tim").exists()


def test_files_that_moved_must_be_named(tim, tmp_path):
    result = finished_run([tim], {})
    moved = tim.rename(tmp_path / "moved.tim")
    with pytest.raises(InputError, match="no longer there"):
        flag_tim(result, out=tmp_path / "b.tim")
    assert flag_tim(result, moved, out=tmp_path / "b.tim").kept == 4


@pytest.mark.parametrize(
    ("attributes", "options", "cause"),
    [
        ({"model": "t"}, {}, "--model mixture"),
        ({"model": "none"}, {}, "--model mixture"),
        ({"finished": False}, {}, "--resume"),
        ({"metadata": {"kind": "lightcurve"}}, {}, "not the analysis of a pulsar"),
        ({}, {"threshold": 10}, "from 0 to 1"),
        ({}, {"maxout": float("nan")}, "from 0 to 1"),
    ],
)
def test_what_cannot_give_flags_is_refused(tim, tmp_path, attributes, options, cause):
    with pytest.raises(InputError, match=cause):
        flag_tim(finished_run([tim], {}, **attributes), out=tmp_path / "b.tim", **options)


def test_an_unconverged_run_is_flagged_with_a_warning(tim, tmp_path, caplog):
    flag_tim(finished_run([tim], {}, converged=False), out=tmp_path / "b.tim")
    assert "did not converge" in caplog.text


def test_the_warnings_of_the_run_are_repeated(tim, tmp_path, caplog):
    flag_tim(finished_run([tim], {}, warnings=["do not cut by these probabilities"]), out=tmp_path / "b.tim")
    assert "do not cut" in caplog.text


def test_a_run_on_a_sorted_tempo2_feather_finds_its_lines(shared_data, tim, tmp_path):
    data = load_pulsar(shared_data / "pulsars" / "B1855+09_ng9_tempo2.feather")
    chances = np.linspace(0, 0.101, data.table["mjd"].size)
    result = finished_run(
        [tim], {}, tables={"data": data.table}, metadata=data.metadata, outlier_probability=chances
    )
    with pytest.raises(InputError, match="Name the tim files"):
        flag_tim(result, out=tmp_path / "b.tim")
    with pytest.raises(InputError, match="lacks the TOA at MJD"):
        flag_tim(result, ng9("J0931-1902")[1], out=tmp_path / "b.tim")
    with pytest.raises(InputError, match=r"a\.tim, line \d: this TOA is not among those analysed"):
        flag_tim(result, ng9("B1855+09")[1], tim, out=tmp_path / "out")
    flag_tim(result, ng9("B1855+09")[1], out=tmp_path / "b.tim")
    flag_tim(result, tmp_path / "b.tim", out=tmp_path / "c.tim")
    assert (tmp_path / "b.tim").read_bytes() == (tmp_path / "c.tim").read_bytes()
    again = read(tmp_path / "b.tim")
    toas = sorted([*again.toas, *again.cut], key=lambda toa: float(toa.line.flags["pout_gibbs"]))
    assert [toa.line.flags["snr"] for toa in toas] == data.pulsar.flags["snr"].tolist()
