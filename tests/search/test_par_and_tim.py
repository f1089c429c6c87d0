"""A search of real par and tim files goes on to `flag` and `export`."""

import shutil

import pytest

from enterprise_outliers.cli import main
from tests.batch.examples import read_rows
from tests.io.pulsars.examples import DE421, ng9, write
from tests.search.examples import search

pytestmark = pytest.mark.slow
NAMES, SPOILED = ("J0931-1902", "J1832-0836"), 100


@pytest.fixture(scope="module")
def folder(tmp_path_factory, shared_data):
    folder = tmp_path_factory.mktemp("par-and-tim")
    for name in NAMES:
        par, tim = ng9(name)
        toas = [line for line in tim.read_text().splitlines() if line.startswith("guppi")]
        toas[SPOILED] += " -padd 0.1"
        write(folder / "in" / f"{name}.tim", "FORMAT 1", *toas)
        shutil.copy(par, folder / "in" / f"{name}.par")
    options = "--clock-dir", shared_data / "clock", "--ephem-file", DE421, "--sweeps", 30, "--chains", 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ENTERPRISE_OUTLIERS_CACHE", str(folder / "cache"))
        assert search(folder / "in", folder / "out", *options, "--warmup", 80, "--common-frequencies", 2) == 0
    return folder


def is_cut(tim):
    return "-cut outlier10" in next(line for line in tim.read_text().splitlines() if "-padd 0.1" in line)


def test_flag_writes_every_pulsar(folder, capsys):
    assert main(["flag", str(folder / "out")]) == 0
    assert f"of {len(read_rows(folder / 'out' / 'outliers.csv')):,} TOAs" in capsys.readouterr().out
    assert all(is_cut(folder / "out" / "flagged" / name / f"{name}.tim") for name in NAMES)
    assert main(["flag", str(folder / "out"), "--out", str(folder / "both.tim")]) == 2
    assert "Name a folder, or one --pulsar" in capsys.readouterr().err


def test_flag_takes_one_pulsar_by_its_name_or_by_its_toas(folder, tmp_path):
    moved = shutil.copy(folder / "in" / f"{NAMES[1]}.tim", tmp_path / "moved.tim")
    for number, chosen in enumerate((["--pulsar", NAMES[1]], [str(moved)])):
        assert main(["flag", str(folder / "out"), *chosen, "--out", str(tmp_path / f"{number}.tim")]) == 0
        assert is_cut(tmp_path / f"{number}.tim")
    assert (tmp_path / "0.tim").read_text() == (tmp_path / "1.tim").read_text()


def test_export_writes_one_pulsar_s_par_file_and_says_what_it_lacks(folder, tmp_path, capsys):
    assert main(["export", str(folder / "out"), "--pulsar", NAMES[0], "--par", str(tmp_path / "x.par")]) == 0
    assert "not the common process" in capsys.readouterr().err
    assert all(word in (tmp_path / "x.par").read_text() for word in ("0931-1902", "EFAC", "TNRedAmp"))
