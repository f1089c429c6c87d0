"""`search`, from the files to every output."""

import json
import shutil
from dataclasses import replace

import arviz
import numpy as np
import pytest
from la_forge.core import Core

from enterprise_outliers import load_result
from enterprise_outliers.cli import main
from enterprise_outliers.io.pulsars.feather import write_feather
from enterprise_outliers.report.plots import plot_probabilities
from tests.batch.examples import read_rows, write_curve
from tests.geweke import LIMIT
from tests.search.examples import LOG10_A, MODEL, QUICK, SPOILED, assert_same, search, summary_of, write_array

SHORTEST = [*MODEL, "--sweeps", "8", "--warmup", "2", "--chains", "1", "--seed", "1", "--no-report"]


def test_the_outputs(searched):
    summary, rows = summary_of(searched), read_rows(searched / "outliers.csv")
    assert {"gw_log10_A", "gw_gamma", "J0000+00_theta"} <= summary["parameters"].keys()
    assert {"log10_bayes_factor", "error", "reliable", "optimal_statistic_snr"} <= summary[
        "hellings_downs"
    ].keys()
    assert list(rows[0])[:8] == [
        "pulsar",
        "index",
        "mjd",
        "freq_mhz",
        "backend",
        "residual_us",
        "error_us",
        "p_outlier",
    ]
    assert len(rows) == 320
    assert [(row["pulsar"], int(row["index"])) for row in rows if float(row["p_outlier"]) > 0.95] == [SPOILED]
    assert summary["pulsars"][SPOILED[0]]["n_outliers"] == 1

    snr, pairs = summary["hellings_downs"]["optimal_statistic_snr"], read_rows(searched / "pulsar_pairs.csv")
    assert len(pairs) == 6 and sum(float(pair["snr"]) for pair in pairs) == pytest.approx(snr)
    assert sum(own["snr"] for own in summary["pulsars"].values()) == pytest.approx(snr)
    assert "gw_log10_A" in json.loads((searched / "noise.json").read_text())


def test_the_figures_of_one_pulsar_take_an_array_too(searched):
    assert plot_probabilities(load_result(searched)).axes


def test_a_run_this_short_is_not_trusted(searched):
    assert not summary_of(searched)["converged"]
    other = load_result(searched / "other_model")
    assert other.metadata["common"][0]["correlations"] == "hd" and other.sweeps == 20


def test_the_model_file_and_any_cores_repeat_the_search(array, searched, tmp_path):
    options = [word for word in QUICK if word not in ("--frequencies", "4", "--no-dm-noise")]
    options += ["--noise-model", searched / "noise_model.toml", "--no-report"]
    assert search(array, tmp_path, *options, "--workers", 2) == 0
    assert_same(tmp_path, searched)


def test_a_finished_search_resumes_without_sampling_and_is_not_replaced_unasked(
    array, searched, tmp_path, capsys
):
    out = shutil.copytree(searched, tmp_path / "out")
    assert search(array, out, *QUICK) == 2 and "holds earlier results" in capsys.readouterr().err
    assert search(array, out, *QUICK, "--resume", "--common", "hd") == 2
    assert "the correlations of gw (was curn, now hd)" in capsys.readouterr().err
    assert search(array, out, *QUICK, "--resume", "--no-report") == 0
    assert not (out / "report.html").exists()
    assert summary_of(out) == summary_of(searched)
    assert search(array, out, *SHORTEST, "--overwrite", "--common", "hd") == 0
    assert load_result(out / "other_model").metadata["common"][0]["correlations"] == "curn"


def test_a_free_spectrum_and_a_fixed_slope(array, tmp_path):
    assert search(array, tmp_path / "free", *SHORTEST, "--common-spectrum", "free") == 0
    assert [name for name in summary_of(tmp_path / "free")["parameters"] if name.startswith("gw")] == [
        f"gw_log10_rho_{number}" for number in range(3)
    ]
    assert (
        search(array, tmp_path / "fixed", *SHORTEST, "--common-gamma", 4.333, "--common-prior", -16, -15) == 0
    )
    result = load_result(tmp_path / "fixed")
    assert result.noise_dict()["gw_gamma"] == 4.333 and "gw_gamma" not in result.samples
    assert ((result.samples["gw_log10_A"] > -16) & (result.samples["gw_log10_A"] < -15)).all()


def test_a_batch_s_toml_file_gives_each_pulsar_its_settings(array, tmp_path, capsys):
    own = '[objects."J0001+00"]\nred_noise = "none"\nm = 0.2\nepoch_outliers = true\n'
    (toml := tmp_path / "array.toml").write_text(
        f'input = "{array}"\nexclude = ["J0003*"]\n[defaults]\nequad = "tn"\n{own}'
    )
    assert search(toml, tmp_path / "out", *SHORTEST) == 0
    summary = summary_of(tmp_path / "out")
    assert summary["settings"]["m"] == {"J0000+00": 0.01, "J0001+00": 0.2, "J0002+00": 0.01}
    assert {"J0000+00_red_noise_gamma", "J0001+00_L_log10_tnequad"} <= summary["parameters"].keys()
    assert "J0001+00_red_noise_gamma" not in summary["parameters"]
    assert {row["pulsar"] for row in read_rows(tmp_path / "out" / "epochs.csv")} == {"J0001+00"}

    toml.write_text(toml.read_text() + 'model = "t"\n')
    assert search(toml, tmp_path / "other", *SHORTEST) == 2
    assert "a search has one for all pulsars" in capsys.readouterr().err


def test_every_bad_file_is_named_before_any_sampling(tmp_path, capsys):
    pulsars = write_array(tmp_path / "in")
    (tmp_path / "in" / "J0000+00.feather").write_bytes(b"not a feather file")
    write_feather(replace(pulsars[3], pos=np.zeros(3)), tmp_path / "in" / "J0003+00.feather")
    (tmp_path / "in" / "lonely.par").write_text("PSR J1234+5678\n")
    assert search(tmp_path / "in", tmp_path / "out", *SHORTEST) == 2
    message = capsys.readouterr().err
    assert "3 of 5 pulsars cannot be used" in message and "--exclude" in message
    assert all(name in message for name in ("J0000+00.feather", "J0003+00.feather", "lonely.par"))
    assert not (tmp_path / "out").exists()

    excluded = [f"--exclude={pattern}" for pattern in ("J0000*", "J0003*", "*.par")]
    assert search(tmp_path / "in", tmp_path / "out", *SHORTEST, *excluded) == 0
    assert list(summary_of(tmp_path / "out")["pulsars"]) == ["J0001+00", "J0002+00"]


def test_what_is_no_array_is_refused(tmp_path, capsys):
    (pulsar,) = write_array(tmp_path / "in", count=1)
    assert search(tmp_path / "in", tmp_path / "out") == 2 and "two or more pulsars" in capsys.readouterr().err
    write_feather(replace(pulsar, name="B0000+00"), tmp_path / "in" / "B0000+00.feather")
    assert search(tmp_path / "in", tmp_path / "out") == 2 and "are the same pulsar" in capsys.readouterr().err
    write_curve(tmp_path / "curves" / "a.csv")
    assert search(tmp_path / "curves", tmp_path / "out") == 2 and "not a pulsar's" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--common-gamma", "13/3"], "it must be a number, such as 4.333, or vary"),
        (["--common-gamma", "nan"], "gw_gamma is nan"),
        (["--common-gamma", "3", "--common-spectrum", "free"], "A free spectrum has no index"),
        (["--common-prior", "-11", "-18"], "the lower bound comes first"),
        (["--common-frequencies", "5000"], "at most 100"),
        (["--workers", "1", "--cluster", "slurm"], "Choose one of"),
    ],
)
def test_bad_options(array, tmp_path, capsys, options, message):
    assert search(array, tmp_path / "out", *options) == 2
    assert message in capsys.readouterr().err


def test_export_takes_the_whole_search_or_one_pulsar(searched, tmp_path, capsys):
    result = load_result(searched)
    assert (
        main(
            ["export", str(searched), "--ptmcmc", str(tmp_path / "all"), "--netcdf", str(tmp_path / "all.nc")]
        )
        == 0
    )
    core = Core(chaindir=str(tmp_path / "all"), burn=0)
    assert np.array_equal(core.get_param("gw_log10_A"), result.samples["gw_log10_A"].ravel())
    assert "J0001+00_theta:Beta(a=0.8, b=79.2)" in (tmp_path / "all" / "priors.txt").read_text()
    assert np.array_equal(arviz.from_netcdf(tmp_path / "all.nc").outliers["pulsar"], result.data["pulsar"])

    assert main(["export", str(searched), "--pulsar", SPOILED[0], "--netcdf", str(tmp_path / "one.nc")]) == 0
    assert arviz.from_netcdf(tmp_path / "one.nc").outliers["p_outlier"].argmax("point") == SPOILED[1]
    for options, message in [
        ([], "Say whose par file"),
        (["--pulsar", "J0002+0"], 'Did you mean "J0002+00"'),
    ]:
        assert main(["export", str(searched), "--par", str(tmp_path / "x.par"), *options]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.slow
def test_a_background_is_found_with_the_same_odds_under_either_model(tmp_path):
    write_array(tmp_path / "in", count=6)
    options = *MODEL, "--common-gamma", 13 / 3, "--no-ecorr", "--chains", 2, "--warmup", 100, "--sweeps", 300
    options += ("--no-report",)
    for seed, common in enumerate(("curn", "hd")):
        assert search(tmp_path / "in", tmp_path / common, *options, "--common", common, "--seed", seed) == 0
        draws = load_result(tmp_path / common).samples["gw_log10_A"]
        assert draws.min() < LOG10_A < draws.max()
    first, second = (summary_of(tmp_path / common)["hellings_downs"] for common in ("curn", "hd"))
    assert first["reliable"] and second["reliable"] and second["method"] == "bridge sampling"
    difference = first["log10_bayes_factor"] - second["log10_bayes_factor"]
    assert abs(difference) < LIMIT * np.hypot(first["error"], second["error"])


@pytest.mark.slow
def test_without_a_background_there_is_an_upper_limit(tmp_path, capsys):
    write_array(tmp_path / "in", log10_A=-20)
    assert search(tmp_path / "in", tmp_path / "out", *MODEL, "--common-gamma", 13 / 3, "--seed", 1) == 0
    found, draws = (
        summary_of(tmp_path / "out")["common_process"],
        load_result(tmp_path / "out").samples["gw_log10_A"],
    )
    assert summary_of(tmp_path / "out")["converged"]
    assert found["needed"] == "no" and "No common process is detected" in capsys.readouterr().out
    assert np.quantile(draws, 0.95) < found["upper_limits"]["gw_log10_A"]["log10_limit"] < LOG10_A
