import argparse
import subprocess
import sys

import pytest

from enterprise_outliers.batch.inputs.settings import batch_options
from enterprise_outliers.cli import batch, main
from tests.batch.examples import summary, touch, write_curve


def command(*arguments):
    return main(["batch", *map(str, arguments)])


def test_help_imports_nothing_heavy():
    code = "import sys, enterprise_outliers.cli.batch; print({'numpy', 'dask', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_option_is_a_setting_or_the_commands_own():
    parser = argparse.ArgumentParser()
    batch.add_arguments(parser)
    own = {"input", "out", "exclude", "dry_run", "resume", "overwrite", "scheduler", "cluster", "shard"}
    own |= {"merge", "screen", "follow_up", "min_odds", "max_candidates", "folder_for"}
    assert set(vars(parser.parse_args(["in", "--out", "out"]))) == {*batch_options(), *own, "workers", "name"}


def test_a_dry_run_lists_the_actions_and_what_would_fail(tmp_path, capsys):
    touch(tmp_path / "in", "J0030+0451.tim", "B1855+09.tim")
    par = "PSR J0000+0000\nRAJ 0:00:00\nDECJ 0:00:00\nF0 100\nPEPOCH 55000\n"
    touch(tmp_path / "in", "J0030+0451.par", "B1855+09.par", "B1855+09.t2.par", text=par)
    touch(tmp_path / "in", "\x1b[2J.feather")
    assert command(tmp_path / "in", "--out", tmp_path / "out", "--dry-run") == 1
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[:2] for line in lines[1:4]] == [
        ["fail", "B1855+09"],
        ["run", "J0030+0451"],
        ["run", "?[2J"],
    ]
    assert "ambiguous" in lines[1] and lines[-1] == "3 objects: 1 fail, 2 run. Nothing was written."
    assert command(tmp_path / "in", "--out", tmp_path / "out", "--dry-run", "--exclude", "*.t2.par") == 0
    assert not (tmp_path / "out").exists()


def test_exit_statuses(tmp_path, capsys, warm_workers):
    write_curve(tmp_path / "in/good.csv")
    where = [tmp_path / "in", "--out", tmp_path / "out"]
    options = [
        "--workers",
        1,
        "--max-sweeps",
        10,
        "--warmup",
        10,
        "--no-odds",
        "--period-days-prior",
        500,
        700,
    ]
    assert command(*where, *options) == 3
    assert 500 < float(summary(tmp_path / "out")["good"]["period_days"]) < 700
    assert "a larger --max-sweeps" in capsys.readouterr().err
    assert command(*where, *options, "--resume") == 3
    assert "1 finished" in capsys.readouterr().err
    touch(tmp_path / "in", "late.csv")
    assert command(*where, "--merge") == 1
    assert "late: Not run" in capsys.readouterr().err


@pytest.mark.parametrize("options", [["--merge", "--shard", "1/2"], ["--name", "x"], ["--equad", "tn"]])
def test_bad_usage(tmp_path, capsys, options):
    write_curve(tmp_path / "in/a.csv")
    assert command(tmp_path / "in", "--out", tmp_path / "out", *options) == 2
    assert options[-2].strip("-") in capsys.readouterr().err
