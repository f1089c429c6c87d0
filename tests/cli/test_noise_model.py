"""`--noise-model` and the options beside it, as a user gives them."""

import json
import tomllib

import numpy as np
import pytest

from enterprise_outliers import load_result, run_batch
from tests.batch.examples import write_pulsar
from tests.cli.test_run import parameters, run

BRIEF = ["--sweeps", 10, "--warmup", 10, "--chains", 1, "--seed", 1, "--no-report", "--no-events"]
PSR = "J1909-3744"


def write(path, text):
    path.write_text(text)
    return path


def terms(folder):
    return tomllib.loads((folder / "noise_model.toml").read_text())


def test_a_file_sets_terms_priors_and_values_and_the_written_one_repeats_the_run(small_feather, tmp_path):
    model = write(
        tmp_path / "model.toml",
        f"""white_noise = {{ equad = "tn", backend_flag = "fe", efac = [1.5, 1.6] }}
        ecorr = false
        red_noise = {{ frequencies = 9, gamma = 3 }}
        low = {{ kind = "red_noise", band = [0, 1000], frequencies = 2, log10_A = {{ normal = [-14, 0.01] }}}}
        parameters."{PSR}_Rcvr_800_log10_tnequad" = -7.5
        parameters."J0000+0000_any_efac" = 1
        [pulsars."{PSR}"]
        red_noise = {{ gamma = 4, frequencies = 8 }}
        [pulsars."J0000+0000"]
        chrom_gp = true
        """,
    )
    first, second = tmp_path / "first", tmp_path / "second"
    flags = ["--red-frequencies", 3, "--annual-dm", "--solar-wind", "--chromatic-index", "vary"]
    assert run(small_feather, "--out", first, "--noise-model", model, *flags, *BRIEF) == 0
    noise, written = json.loads((first / "noise.json").read_text()), terms(first)
    assert (noise[f"{PSR}_red_noise_gamma"], noise[f"{PSR}_Rcvr_800_log10_tnequad"]) == (4, -7.5)
    assert 1.5 < noise[f"{PSR}_Rcvr_800_efac"] < 1.6 and abs(noise[f"{PSR}_low_log10_A"] + 14) < 0.05
    assert {"n_earth", f"{PSR}_chrom_gp_idx", f"{PSR}_dm_s1yr_phase"} <= parameters(first)
    assert not any("ecorr" in name for name in noise)
    assert [written[name]["frequencies"] for name in ("red_noise", "low", "chrom_gp")] == [3, 2, 30]
    assert set(load_result(first).data["backend"]) <= {"Rcvr_800", "Rcvr1_2"}
    assert json.loads((first / "summary.json").read_text())["processes"].keys() == {
        "red_noise",
        "low",
        "chrom_gp",
    }

    assert run(small_feather, "--out", second, "--noise-model", first / "noise_model.toml", *BRIEF) == 0
    assert terms(second) == written
    for name, draws in load_result(first).samples.items():
        assert np.array_equal(draws, load_result(second).samples[name])


def test_a_fixed_white_noise_is_part_of_the_written_model(small_feather, tmp_path):
    assert run(small_feather, "--out", tmp_path / "a", "--frequencies", 3, *BRIEF) == 0
    fixed = ["--white-noise", tmp_path / "a/noise.json", "--frequencies", 3]
    assert run(small_feather, "--out", tmp_path / "b", *fixed, *BRIEF) == 0
    assert (
        run(small_feather, "--out", tmp_path / "c", "--noise-model", tmp_path / "b/noise_model.toml", *BRIEF)
        == 0
    )
    assert (tmp_path / "b/noise.json").read_text() == (tmp_path / "c/noise.json").read_text()
    assert not any("efac" in name for name in parameters(tmp_path / "c"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("red_noise = { frequencies = 3", "not valid TOML"),
        ("rednoise = { frequencies = 3 }", 'Did you mean "red_noise"?'),
        ("red_noise = { gama = 3 }", 'Did you mean "gamma"?'),
        ("# nothing", "it is empty"),
        ("red_noise = 30", "must be a table"),
        ("white_noise = false", "must be a table"),
        ("red_noise = { gamma = [7, 0] }", "the lower bound comes first"),
        ("red_noise = { gamma = nan }", "it must be a number, [low, high]"),
        ("red_noise = { gamma = { gaussian = [3, 1] } }", "{normal = [mean, sd]}"),
        ("red_noise = { log10_rho = [-9, -5] }", 'log10_rho needs spectrum = "spectrum"'),
        ("white_noise = { efac = { normal = [1, 0.5] } }", "Use truncated_normal"),
        ('more = { kind = "white_noise" }', "one term of the kind white_noise"),
        ('"a b" = { kind = "annual" }', "letters, digits and _"),
        ('event = { kind = "dip" }', "needs t0"),
        ('[red_noise]\ndmexp_1 = { kind = "dip", t0 = 55000 }', "Move its line above [red_noise]"),
        ("parameters.NRT.1484_efac = 1", "A name with dots in it needs quotes"),
        (
            '[pulsars."J0000+0000"]\ndm_gp = { frequencies = 0 }',
            '[pulsars."J0000+0000"]: dm_gp: frequencies is 0',
        ),
        ("parameters.Rcvr_800_GASB_efac = 1", 'Did you mean "Rcvr_800_GASP_efac"?'),
        ("red_noise = { band = [10, 20] }", "No TOA is selected"),
        ('red_noise = { backend = "GASP" }', "No TOA is from the backend 'GASP'"),
        ("timing_model = { dmefac = 1 }", "dmefac is for wideband data"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(small_feather, tmp_path, capsys, text, message):
    model = write(tmp_path / "model.toml", text)
    assert run(small_feather, "--out", tmp_path / "out", "--noise-model", model, *BRIEF) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_misspelt_section_is_reported(small_feather, tmp_path, capsys):
    model = write(tmp_path / "model.toml", 'red_noise = false\n[pulsars."J1909-374"]\ndm_gp = true')
    assert run(small_feather, "--out", tmp_path / "out", "--noise-model", model, *BRIEF) == 0
    assert "Is J1909-374 meant to be this pulsar?" in capsys.readouterr().err


def test_the_users_own_file_is_never_lost(small_feather, tmp_path, capsys):
    own = write(tmp_path / "noise_model.toml", "red_noise = false # mine")
    assert run(small_feather, "--out", tmp_path, "--noise-model", own, "--overwrite", *BRIEF) == 2
    assert "which this run would replace" in capsys.readouterr().err
    assert run(small_feather, "--out", tmp_path, "--frequencies", 3, "--overwrite", *BRIEF) == 0
    assert (tmp_path / "noise_model.old-1.toml").read_text() == "red_noise = false # mine"


@pytest.mark.slow
def test_a_batch_runs_again_only_the_pulsar_whose_section_has_changed(j1909_feather, tmp_path, warm_workers):
    for name in ("J0001+0001", "J0002+0002"):
        write_pulsar(tmp_path / f"in/{name}.feather", j1909_feather, name=name)
    text = 'red_noise.frequencies = 3\nsolar_wind = true\n[pulsars."J0002+0002"]\nred_noise.gamma = {}'
    settings = {"sweeps": 10, "warmup": 10, "chains": 1, "report": False, "workers": 1}
    settings["noise_model"] = model = write(tmp_path / "model.toml", text.format(3))
    run_batch(tmp_path / "in", tmp_path / "out", **settings)
    noise = json.loads((tmp_path / "out/noise.json").read_text())
    assert noise["J0002+0002_red_noise_gamma"] == 3 != noise["J0001+0001_red_noise_gamma"]
    assert noise["J0001+0001_n_earth"] != noise["J0002+0002_n_earth"]
    write(model, text.format(4))
    assert "1 skip" in str(run_batch(tmp_path / "in", tmp_path / "out", dry_run=True, **settings))
