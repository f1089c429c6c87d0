"""`--noise-from` beneath a TOML file and the flags, in `run` and in `batch`."""

import json
import shutil

import numpy as np
import pytest

from enterprise_outliers import InputError, load_pulsar, load_result
from enterprise_outliers.cli import main
from enterprise_outliers.likelihoods.pta.noise.model_file import array_model_text
from tests.io.pulsars.examples import write
from tests.io.pulsars.noise_files.examples import model_of

NAME = "J1909-3744"
BRIEF = ["--sweeps", "5", "--warmup", "5", "--chains", "1", "--no-report", "--seed", "1", "--workers", "1"]
VALUES = {"efac": 1.2, "log10_tnequad": -6.5, "red_noise_log10_A": -14.0, "red_noise_gamma": 3.0}
VALUES |= {"hf_noise_log10_A": -14.5, "hf_noise_gamma": 1.0, "nmodel": 0.3}


@pytest.fixture
def source(tmp_path):
    write(tmp_path / "release" / "red_dict.json", json.dumps({NAME: 4}))
    return write(tmp_path / "release" / f"{NAME}_noise.json", json.dumps(VALUES))


def run(*arguments):
    return main([*map(str, arguments), *BRIEF])


def test_the_file_its_section_and_the_flags_each_override_the_source(small_feather, source, tmp_path):
    data = load_pulsar(small_feather)
    lines = ['noise_from = "release"', 'fix_noise = "all"', "red_noise = { gamma = 2, log10_A = -15 }"]
    lines += ["hf_noise.frequencies = 6", "white_noise.efac = [0.5, 2]"]
    toml = write(tmp_path / "m.toml", *lines, f'[pulsars."{NAME}"]', "red_noise.gamma = [1, 5]")
    found = model_of(data, noise_model=toml)
    assert found.pta.param_names == [f"{NAME}_efac", f"{NAME}_red_noise_gamma"]
    fixed = {"log10_tnequad": -6.5, "red_noise_log10_A": -15, "hf_noise_log10_A": -14.5, "hf_noise_gamma": 1}
    assert found.fixed_values() == {f"{NAME}_{key}": value for key, value in fixed.items()}
    assert [found.table()[key]["frequencies"] for key in ("red_noise", "hf_noise")] == [4, 6]
    assert ["nmodel" in warning for warning in found.warnings] == [True]
    flagged = model_of(data, noise_model=toml, frequencies=2, fix_noise="none")
    assert flagged.table()["hf_noise"]["frequencies"] == 2
    assert list(flagged.fixed_values()) == [f"{NAME}_red_noise_log10_A"]


@pytest.mark.parametrize(
    "line", ['red_noise.spectrum = "spectrum"', "red_noise = false", "parameters.efac = 2"]
)
def test_a_value_is_dropped_with_what_it_belonged_to(small_feather, source, tmp_path, line):
    toml = write(tmp_path / "m.toml", line)
    fixed = model_of(
        load_pulsar(small_feather), noise_from=source, fix_noise="all", noise_model=toml
    ).fixed_values()
    assert (f"{NAME}_red_noise_gamma" in fixed, fixed[f"{NAME}_efac"]) == (
        (True, 2) if "efac" in line else (False, 1.2)
    )


def test_a_run_is_repeated_without_its_source_and_is_itself_a_source(small_feather, source, tmp_path, capsys):
    first, again, fixed = (tmp_path / name for name in "abc")
    options = ["--noise-from", source.parent, "--fix-noise", "white", "--dm-frequencies", 3, "--dip", 54600]
    assert run("run", small_feather, "--out", first, *options) == 0
    assert "Did not use nmodel" in capsys.readouterr().err
    assert "Did not use nmodel" in str(json.loads((first / "summary.json").read_text())["warnings"])
    shutil.rmtree(source.parent)
    assert run("run", small_feather, "--out", again, "--noise-model", first / "noise_model.toml") == 0
    np.testing.assert_equal(dict(load_result(again).samples), dict(load_result(first).samples))
    assert run("run", small_feather, "--out", fixed, "--noise-from", first, "--fix-noise", "all") == 0
    assert not [name for name in load_result(fixed).samples if name.startswith(NAME)]
    assert json.loads((fixed / "noise.json").read_text()) == json.loads((first / "noise.json").read_text())


def test_the_folder_of_a_search_gives_the_pulsars_own_section(small_feather, tmp_path):
    terms = {name: {"red_noise": {"frequencies": count}} for name, count in [(NAME, 4), ("J0000+0000", 9)]}
    write(tmp_path / "noise_model.toml", array_model_text(terms, seed=1))
    write(tmp_path / "noise.json", json.dumps({f"{name}_red_noise_gamma": 2.5 for name in terms}))
    found = model_of(load_pulsar(small_feather), noise_from=tmp_path, fix_noise="all").table()["red_noise"]
    assert (found["frequencies"], found["gamma"]) == (4, 2.5)


def test_a_batch_redoes_a_pulsar_when_any_file_of_its_source_changes(small_feather, source, tmp_path, capsys):
    shutil.copy(small_feather, write(tmp_path / "in" / "a.feather"))
    toml = write(tmp_path / "m.toml", f'noise_from = "release/{source.name}"', "hf_noise = false")

    def action(*options):
        capsys.readouterr()
        run("batch", tmp_path / "in", "--out", tmp_path / "out", "--dry-run", *options)
        return capsys.readouterr().out.splitlines()[1].split()[0]

    assert action("--noise-from", "noisedict") == "run"
    assert run("batch", tmp_path / "in", "--out", tmp_path / "out", "--noise-model", toml) == 0
    assert action("--noise-model", toml) == "skip"
    write(source.parent / "red_dict.json", json.dumps({NAME: 5}))
    assert action("--noise-model", toml) == "redo"
    from_batch = model_of(load_pulsar(small_feather), noise_from=tmp_path / "out", fix_noise="all")
    assert from_batch.table()["red_noise"]["frequencies"] == 4 and not from_batch.pta.params


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fix_noise": "all"}, "--fix-noise needs values.*--noise-from"),
        ({"noise_from": "parr"}, "does not exist. Give par, noisedict"),
        ({"noise_from": "par", "fix_noise": "red"}, "none or white or all"),
        ({"noise_from": "par", "fix_noise": "white", "white_noise": "a.json"}, "Drop one"),
    ],
)
def test_bad_options_are_refused(small_feather, options, words):
    with pytest.raises(InputError, match=words):
        model_of(load_pulsar(small_feather), **options)
