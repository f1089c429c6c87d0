"""Folders that earlier releases wrote open whole and resume. Those in `formats/` may never be remade."""

import json
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from enterprise_outliers import cli, load_result
from enterprise_outliers.sampling.storage import store
from tests.batch.examples import read_rows, summary
from tests.sampling.stored_runs import SWEEPS, arguments, drop_in

ARCHIVES = sorted((Path(__file__).parent / "formats").glob("v*-folders.tar.xz"))
RUNS = ["pulsar", "vvh17", "curve"]
#: The runs whose steps have changed since they were stored.
MIGRATED = ["pulsar", "vvh17"]
pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name.split("-")[0])
def stored(request, tmp_path, monkeypatch):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


#: For what does not depend on the format.
newest_only = pytest.mark.parametrize("stored", ARCHIVES[-1:], indirect=True, ids=["newest"])


def resume(name, out, sweeps=SWEEPS):
    assert cli.main([*arguments(name, out, sweeps), *["--resume"] * (name != "batch")]) == 0


def draws(folder):
    return store.read(Path(folder, "chain.h5")).draws


def migrations(folder):
    notes = json.loads(Path(folder, "summary.json").read_text())["notes"]
    return [note for note in notes if "other sampling steps" in note]


def assert_same_draws(folder, other):
    """To rounding, since another processor may have stored them."""
    np.testing.assert_allclose(draws(folder), draws(other), rtol=1e-5)


@pytest.mark.parametrize("name", RUNS)
def test_a_finished_run_gives_the_outputs_that_it_gave(stored, name):
    folder = stored / f"{name}-finished"
    result, rows = load_result(folder), read_rows(folder / "outliers.csv")
    assert result.noise_dict() == json.loads((folder / "noise.json").read_text())
    assert result.settings == json.loads((folder / "summary.json").read_text())["settings"]
    np.testing.assert_allclose(result.outlier_probability, [float(row["p_outlier"]) for row in rows])
    before = draws(folder)
    resume(name, folder)
    np.testing.assert_array_equal(draws(folder), before)
    assert [row["p_outlier"] for row in read_rows(folder / "outliers.csv")] == [r["p_outlier"] for r in rows]


@pytest.mark.parametrize("name", RUNS)
def test_a_killed_run_keeps_its_draws_and_is_finished(stored, name):
    assert not load_result(f"{name}-killed").finished
    before = draws(f"{name}-killed")
    resume(name, f"{name}-killed")
    after, then = load_result(f"{name}-killed"), load_result(f"{name}-finished")
    np.testing.assert_array_equal(draws(f"{name}-killed")[:, :50], before)
    assert after.finished and after.sweeps == then.sweeps
    assert after.outlier_probability.argmax() == then.outlier_probability.argmax()
    assert len(migrations(f"{name}-killed")) == (name in MIGRATED)
    if name in MIGRATED:
        assert after._record.sweeps_done == 110 + SWEEPS + 110
        assert [state.counts.sum() for state in after._record.states] == [SWEEPS, SWEEPS]
    else:  # it ends as if it had not been killed
        assert_same_draws(f"{name}-killed", f"{name}-finished")


@pytest.mark.parametrize("name", ["vvh17", "curve"])
def test_a_run_killed_in_its_warm_up_goes_on_from_there(stored, name, capsys):
    resume(name, f"{name}-in-warm-up")
    assert ("starts again" if name in MIGRATED else "from sweep 30") in capsys.readouterr().err
    assert draws(f"{name}-in-warm-up").shape == draws(f"{name}-finished").shape
    assert len(migrations(f"{name}-in-warm-up")) == (name in MIGRATED)


def with_another_step(folder):
    """As if the run had been stored by a sampler with one step more."""
    with h5py.File(Path(folder, "chain.h5"), "r+") as file:
        for state in file["states"].values():
            state.get("sampler", state)["noise/another_step"] = 1.0


def test_a_run_of_other_steps_keeps_its_draws_and_says_what_was_done(stored, capsys):
    name, folder = "curve", stored / "curve-killed"
    with_another_step(folder)
    before = store.read(folder / "chain.h5")
    resume(name, folder)
    after = store.read(folder / "chain.h5")
    np.testing.assert_array_equal(after.draws[:, :50], before.draws)
    assert (after.kept, after.sweeps_done) == (SWEEPS, 110 + SWEEPS + 110)
    assert [state.counts.sum() for state in after.states] == [SWEEPS, SWEEPS]
    assert after.mean("probability").argmax() == before.mean("probability").argmax()
    (note,) = migrations(folder)
    assert "Its 50 draws a chain are kept" in note and note in capsys.readouterr().err
    resume(name, folder, SWEEPS + 5)
    assert migrations(folder) == [note]


@newest_only
def test_a_warm_up_of_other_steps_starts_again(stored):
    with_another_step("curve-in-warm-up")
    resume("curve", "curve-in-warm-up")
    assert cli.main(arguments("curve", "afresh")) == 0
    np.testing.assert_array_equal(draws("curve-in-warm-up"), draws("afresh"))
    assert "starts again" in migrations("curve-in-warm-up")[0]


def test_a_finished_run_of_other_steps_is_left_as_it_is(stored):
    with_another_step("curve-finished")
    resume("curve", "curve-finished")
    assert store.read(stored / "curve-finished/chain.h5").sweeps_done == 110 + SWEEPS
    assert migrations("curve-finished") == []


def test_a_batch_keeps_what_is_finished_and_resumes_the_rest(stored, warm_workers):
    before = draws("batch-killed/a")
    assert not load_result("batch-killed/b").finished
    resume("batch", "batch-killed")
    np.testing.assert_array_equal(draws("batch-killed/a"), before)
    assert "from sweep 160" in Path("batch-killed/b/log.txt").read_text()
    assert_same_draws("batch-killed/b", "batch-finished/b")
    assert not list(stored.glob("batch-killed/*/chain.old*"))
    then, now = summary("batch-finished"), summary("batch-killed")
    assert [now[name]["seed"] for name in "ab"] == [then[name]["seed"] for name in "ab"]


def test_the_old_package_s_entry_point_keeps_its_rows_and_warms_up_again(stored, caplog):
    before = np.loadtxt(stored / "drop-in-10/chain.txt")
    after = drop_in(stored, "drop-in-10", 15).chain[:, 0]
    np.testing.assert_array_equal(after[:10], before)
    assert after.size == 15 and "Its 10 rows are kept" in caplog.text


@newest_only
def test_a_change_of_the_planner_s_thresholds_needs_no_new_format(stored, monkeypatch):
    resume("pulsar", "pulsar-killed")
    before = draws("pulsar-killed")
    monkeypatch.setattr("enterprise_outliers.likelihoods.pta.steps.plan._HIGH_LEVERAGE", 100)
    for name in ("_FEW_ROWS", "_FEW_TOAS", "_ROWS_A_COEFFICIENT", "_BROAD_POSTERIOR_ROWS"):
        monkeypatch.setattr(f"enterprise_outliers.likelihoods.pta.steps.plan.{name}", 0)
    resume("pulsar", "pulsar-killed", SWEEPS + 10)
    np.testing.assert_array_equal(draws("pulsar-killed")[:, :SWEEPS], before)
    assert len(migrations("pulsar-killed")) == 2
