"""`enterprise-outliers run`, as a user calls it."""

import csv
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from enterprise.signals import utils

from enterprise_outliers import load_result
from enterprise_outliers.cli import main
from enterprise_outliers.io.pulsars.feather import write_feather

BRIEF = ["--sweeps", "10", "--warmup", "10", "--chains", "1", "--frequencies", "4", "--no-report"]


def run(*arguments):
    return main(["run", *map(str, arguments)])


def read_table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def parameters(folder):
    return set(json.loads((folder / "summary.json").read_text())["parameters"])


def test_the_main_job(small_feather, small_pulsar, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(utils, "create_quantization_matrix", None)  # the dense TOAs-by-epochs matrix
    assert run(small_feather, "--out", tmp_path, "--seed", 1, "--frequencies", 4) == 0
    printed = capsys.readouterr()
    assert (
        "Suspect TOAs" in printed.out and "Rcvr_800_GASP_efac" in printed.out and "Converged" in printed.out
    )
    assert "sweep" in printed.err and "\r" not in printed.err
    rows = read_table(tmp_path / "outliers.csv")
    assert list(rows[0])[:7] == [
        "index",
        "mjd",
        "freq_mhz",
        "backend",
        "residual_us",
        "error_us",
        "p_outlier",
    ]
    np.testing.assert_allclose(
        [float(row["mjd"]) for row in rows], small_pulsar.stoas / 86400, rtol=0, atol=1e-8
    )
    worst = max(rows, key=lambda row: float(row["p_outlier"]))
    assert worst["backend"] == "Rcvr_800_GASP" and float(worst["p_outlier"]) > 0.95
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["converged"], summary["seed"], summary["chains"]) == (True, 1, 4)
    assert json.loads((tmp_path / "noise.json").read_text()) == load_result(tmp_path).noise_dict()
    assert (tmp_path / "report.html").stat().st_size > 10_000


def test_the_cap_gives_exit_3_but_fixed_sweeps_only_warn(small_feather, tmp_path, capsys):
    assert run(small_feather, "--out", tmp_path / "a", *BRIEF[2:], "--max-sweeps", 10) == 3
    assert (tmp_path / "a" / "outliers.csv").exists()
    assert run(small_feather, "--out", tmp_path / "b", *BRIEF) == 0
    assert capsys.readouterr().err.count("Not converged after 10 sweeps") == 2


def test_earlier_results_stay_unless_asked(small_feather, tmp_path, capsys):
    run(small_feather, "--out", tmp_path, *BRIEF, "--seed", 1)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for extra, words in (
        ([], "holds earlier results"),
        (["--quick"], "holds earlier results"),
        (["--resume", "--equad", "tn"], "cannot resume"),
        (["--resume", "--frequencies", "5"], "bases and spectra"),
        (["--overwrite", "--nu", "-1"], "nu is -1"),
    ):
        assert run(small_feather, "--out", tmp_path, *BRIEF, *extra) == 2
        assert words in capsys.readouterr().err
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert run(small_feather, "--out", tmp_path, *BRIEF, "--overwrite", "--seed", 2) == 0
    assert load_result(tmp_path).seed == 2


@pytest.mark.parametrize(
    ("options", "present", "absent"),
    [
        (["--equad", "tn"], "Rcvr_800_GASP_log10_tnequad", "t2equad"),
        (["--no-ecorr"], "red_noise_gamma", "ecorr"),
        (["--dm-noise", "--chromatic-noise"], "chrom_gp_gamma", "nu"),
        (["--red-noise", "spectrum"], "red_noise_log10_rho_3", "gamma"),
        (["--red-noise", "none", "--nu", "vary"], "nu", "red_noise"),
        (["--no-ecorr", "--epoch-outliers", "--model", "vvh17"], "theta_epoch", "ecorr"),
        (["--model", "t"], "red_noise_gamma", "theta"),
    ],
)
def test_model_options(small_feather, tmp_path, options, present, absent):
    assert run(small_feather, "--out", tmp_path, *BRIEF, *options) == 0
    names = {name.removeprefix("J1909-3744_") for name in parameters(tmp_path)}
    assert present in names and not any(absent in name for name in names)
    assert (tmp_path / "epochs.csv").exists() == ("--epoch-outliers" in options)


def test_dm_noise_is_the_default_only_without_dmx(shared_data, tmp_path):
    for name, expected in (("J1744-1134_epta_dr2", True), ("B1855+09_ng9_tempo2", False)):
        run(shared_data / "pulsars" / f"{name}.feather", "--out", tmp_path / name, *BRIEF)
        assert any("dm_gp" in parameter for parameter in parameters(tmp_path / name)) == expected


def test_white_noise_from_an_earlier_run_is_held_fixed(small_feather, tmp_path, capsys):
    run(small_feather, "--out", tmp_path / "a", *BRIEF)
    noise = tmp_path / "a" / "noise.json"
    assert run(small_feather, "--out", tmp_path / "b", *BRIEF, "--white-noise", noise) == 0
    assert parameters(tmp_path / "b") == {
        "J1909-3744_red_noise_gamma",
        "J1909-3744_red_noise_log10_A",
        "theta",
    }
    first, second = (json.loads((tmp_path / name / "noise.json").read_text()) for name in "ab")
    assert first.keys() == second.keys()
    assert first["J1909-3744_Rcvr_800_GASP_efac"] == second["J1909-3744_Rcvr_800_GASP_efac"]
    assert run(small_feather, "--out", tmp_path / "c", *BRIEF, "--white-noise", noise, "--equad", "tn") == 2
    assert "other EQUAD convention" in capsys.readouterr().err


def test_a_quick_look_is_labelled(small_feather, tmp_path, capsys):
    assert run(small_feather, "--out", tmp_path, "--quick") == 0
    assert "APPROXIMATE" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {".lock", "outliers.csv", "summary.json"}
    assert json.loads((tmp_path / "summary.json").read_text())["approximate"] is True
    rows = read_table(tmp_path / "outliers.csv")
    assert rows[0]["approximate"] == "yes" and max(float(row["p_outlier"]) for row in rows) > 0.95


@pytest.mark.parametrize("fault", ["missing", "empty", "truncated", "wrong kind", "residual", "uncertainty"])
def test_bad_input_gets_exit_2_and_leaves_nothing(fault, small_feather, small_pulsar, tmp_path, capsys):
    path, whole = tmp_path / "bad.feather", small_feather.read_bytes()
    contents = {"empty": b"", "truncated": whole[: len(whole) // 2], "wrong kind": b"<html>Not found</html>"}
    if fault in contents:
        path.write_bytes(contents[fault])
    elif fault != "missing":
        column, value = ("residuals", np.inf) if fault == "residual" else ("toaerrs", 0.0)
        values = getattr(small_pulsar, column).copy()
        values[17] = value
        write_feather(replace(small_pulsar, **{column: values}), path)
    assert run(path, "--out", tmp_path / "out") == 2
    message = capsys.readouterr().err
    assert "bad.feather" in message and "Traceback" not in message
    assert fault not in ("residual", "uncertainty") or ("17" in message and fault in message)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "command", ["", "run", "lightcurve", "flag", "export", "compare", "simulate", "batch", "search"]
)
def test_help_imports_nothing_heavy(command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "enterprise_outliers", *command.split(), "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "usage:" in done.stdout
    assert not imported & {"pint", "matplotlib", "dask", "enterprise", "astropy", "h5py", "arviz_stats"}
    if command in ("", "flag"):  # the others list the outlier laws' options, and so import the laws
        assert not imported & {"numpy", "numba"}


@pytest.mark.parametrize("model", ["mixture", "t", "none"])
def test_a_model_with_no_free_noise_parameter(small_feather, tmp_path, model):
    run(small_feather, "--out", tmp_path / "a", *BRIEF)
    fixed = ["--white-noise", tmp_path / "a" / "noise.json", "--red-noise", "none", "--model", model]
    assert run(small_feather, "--out", tmp_path / "b", *BRIEF[:-1], *fixed) == 0
    assert parameters(tmp_path / "b") == ({"theta"} if model == "mixture" else set())
    assert (tmp_path / "b" / "report.html").exists()
