import logging
import os
import re
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from pyarrow.parquet import read_table
from scipy.stats import false_discovery_control

from enterprise_outliers import load_result
from enterprise_outliers.batch.catalogue import analysis, driver
from enterprise_outliers.batch.catalogue.result import CatalogueResult
from enterprise_outliers.batch.catalogue.tables import false_discovery_rates
from enterprise_outliers.batch.driver import run_batch
from enterprise_outliers.batch.task import Outcome
from enterprise_outliers.cli import main
from enterprise_outliers.errors import InputError
from tests.batch.examples import COMMAND, QUICK, read_rows, started, summary, until
from tests.io.lightcurves.catalogue.examples import FIRST_ID, light_curves, lists, long_table, write
from tests.io.lightcurves.examples import FAULTS

NAMES = [str(FIRST_ID + number) for number in range(6)]


@pytest.fixture
def table(tmp_path):
    """Objects 1 and 4 are periodic."""
    return write(lists(light_curves(periodic=(1, 4))), tmp_path / "quasars.parquet")


@pytest.fixture
def tasks(monkeypatch):
    """Runs the tasks in this process, to save starting workers, and lists their functions and objects."""
    made = []

    def outcomes_of(calls, executor):
        for chunk, call in calls:
            made.append((call.function, [entry.name for entry in call.arguments[0]]))
            level = logging.getLogger("enterprise_outliers").level
            yield chunk, Outcome(returned=call.function(*call.arguments))
            logging.getLogger("enterprise_outliers").setLevel(level)

    monkeypatch.setattr("enterprise_outliers.batch.catalogue.driver.outcomes_of", outcomes_of)
    return made


def test_the_screen_ranks_the_periodic_objects_and_says_that_it_is_approximate(table, out, tasks, capsys):
    assert main(["batch", str(table), "--screen", "--out", str(out), "--workers", "1"]) == 0
    assert "approximate" in capsys.readouterr().out
    rows, candidates = summary(out), read_rows(out / "candidates.csv")
    assert list(rows) == NAMES
    assert {(row["status"], row["approximate"], row["n_outliers"]) for row in rows.values()} == {
        ("screened", "True", "1")
    }
    assert {row["name"] for row in candidates} == {NAMES[1], NAMES[4]}
    assert float(candidates[0]["log10_bayes_factor"]) > float(candidates[1]["log10_bayes_factor"])
    assert [float(row["period_days"]) for row in candidates] == pytest.approx([200, 200], rel=0.01)
    assert all(path.is_file() for path in out.iterdir())


def test_without_the_screen_every_object_is_analysed_as_in_a_folder_of_its_own(out, tmp_path, tasks):
    curves = light_curves(2)
    result = run_batch(
        write(long_table(curves), tmp_path / "in" / "all.csv").parent, out, folder_for=NAMES[1], **QUICK
    )
    assert [(row["name"], row["approximate"], row["folder"]) for row in result.rows()] == [
        (NAMES[0], False, None),
        (NAMES[1], False, NAMES[1]),
    ]
    stored, outliers = load_result(out / NAMES[1]), read_rows(out / "outliers.csv")
    assert (out / NAMES[1] / "report.html").exists() and not (out / NAMES[0]).exists()
    assert [float(row["mjd"]) for row in outliers if float(row["p_outlier"]) > 0.9] == [
        x["mjd"][7] for x in curves.values()
    ]
    medians = {
        x["parameter"]: float(x["median"]) for x in read_rows(out / "parameters.csv") if x["name"] == NAMES[1]
    }
    assert medians == {name: row["median"] for name, row in stored.summary().items()}


def test_only_what_has_changed_is_done_again(table, out, tasks, caplog):
    def redone(**settings):
        tasks.clear()
        run_batch(table, out, **{"screen": True} | settings)
        return [(function.__name__, names) for function, names in tasks]

    assert redone() == [("screen_objects", NAMES)]
    first = (out / "summary.csv").read_bytes()
    assert redone(noise="dho", seed=3) == [] and (out / "summary.csv").read_bytes() == first
    best = read_rows(out / "candidates.csv")[0]["name"]
    assert redone(follow_up=True, max_candidates=1, **QUICK) == [("analyse_objects", [best])]
    assert "With --no-odds" in caplog.text and len(read_rows(out / "candidates.csv")) == 1
    assert redone(follow_up=True, **QUICK) == [("analyse_objects", [*{NAMES[1], NAMES[4]} - {best}])]

    curves = light_curves(5, periodic=(1, 4))
    curves[FIRST_ID]["mag"][0] += 0.01
    write(lists(curves), table)
    assert redone() == [("screen_objects", NAMES[:1])] and list(summary(out)) == NAMES[:5]
    assert redone(period_days_prior=(10, 500)) == redone(overwrite=True) == [("screen_objects", NAMES[:5])]


def test_a_bad_object_is_a_row_with_its_cause(out, tmp_path, tasks):
    curves = light_curves(3)
    curves[FIRST_ID + 1] = {name: values[:3] for name, values in curves[FIRST_ID + 1].items()}
    curves[FIRST_ID + 2]["magerr"][:2] = np.nan
    result = run_batch(write(lists(curves), tmp_path / "a.parquet"), out, screen=True)
    assert result.exit_status == 1 and list(result.failed) == [NAMES[1]]
    rows = summary(out)
    assert rows[NAMES[1]]["status"] == "failed" and "3 distinct times" in rows[NAMES[1]]["cause"]
    assert rows[NAMES[2]]["n_data"] == "30" and "set aside" in rows[NAMES[2]]["notes"]


def test_a_full_analysis_stands_even_if_the_screen_failed(table, out, tasks, monkeypatch):
    monkeypatch.setattr(analysis, "screen", None)
    result = run_batch(table, out, screen=True, folder_for=NAMES[0], object=NAMES[:2], **QUICK)
    assert list(result.failed) == NAMES[1:2] and summary(out)[NAMES[0]]["approximate"] == "False"


def test_an_object_that_kills_its_worker_fails_alone(table, out, monkeypatch):
    def outcomes_of(calls, executor):
        for chunk, call in calls:
            is_fatal = any(entry.name == NAMES[2] for entry in call.arguments[0])
            found = [analysis.ObjectResults({"n_data": 1})]
            yield chunk, Outcome("A worker died.") if is_fatal else Outcome(returned=found)

    monkeypatch.setattr("enterprise_outliers.batch.catalogue.driver.outcomes_of", outcomes_of)
    result = run_batch(table, out, screen=True)
    assert result.failed == {NAMES[2]: "A worker died."} and result.counts["screened"] == 5


def test_a_folder_of_files_and_a_toml_files_table_can_be_screened(curves, table, out, tmp_path, tasks):
    assert [row["name"] for row in run_batch(curves, tmp_path / "files", screen=True).rows()] == list("cba")
    lines = f'input = "{table.name}"', f"[objects.{NAMES[1]}]", "period_days_prior = [10, 50]"
    (tmp_path / "b.toml").write_text("\n".join(lines))
    run_batch(tmp_path / "b.toml", out, screen=True, object=[NAMES[1], NAMES[4]])
    assert [float(row["period_days"]) < 50 for row in summary(out).values()] == [True, False]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"screen": True, "shard": (1, 2)}, "not split into shards"),
        ({"screen": True, "min_odds": 2}, "for --follow-up"),
        ({"screen": True, "sinusoid": False}, "Leave out --no-sinusoid"),
        ({"screen": True, "folder_for": NAMES[0][:-1]}, "no object called .* Did you mean"),
        ({"screen": True, "folder_for": NAMES[0], "object": NAMES[1]}, "--object leaves out"),
        ({"screen": True, "time_format": "julian"}, "--time-format julian is unknown"),
        ({"dm_noise": False}, "no setting for a lightcurve"),
        ({"ln_jitter_prior": (-3, 0)}, "Add --jitter"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(settings, message, table, out, tasks):
    with pytest.raises(InputError, match=message):
        run_batch(table, out, **settings)
    assert not tasks and not out.exists()


@pytest.mark.parametrize("name", ["long", "nested.parquet"])
def test_the_tables_that_lightcurve_refuses_are_split(name, out, tasks):
    result = run_batch(FAULTS / "many-objects-one-table" / name, out, screen=True)
    assert [(row["name"], row["n_data"]) for row in result.rows()] == [("1", 12), ("2", 12)]


def test_the_gaia_quasars_need_no_options_and_have_their_published_periods(shared_data, out, tasks):
    folder = shared_data / "surveys" / "gaia"
    assert len(run_batch(folder, out, dry_run=True)) == 4166  # 15 candidates are in the parent sample too
    published = {
        str(row["sourceid"]): row["period"]
        for row in read_table(folder / "candidates.parquet").to_pylist()[:8]
    }
    rows = list(run_batch(folder, out, screen=True, object=list(published)).rows())
    assert {row["name"]: row["period_days"] for row in rows} == pytest.approx(published, rel=0.02)
    assert all(row["log10_bayes_factor"] > 2 and "few cycles" in row["concerns"] for row in rows)


def test_stored_results_are_never_replaced_unasked(curves, table, out, tasks):
    assert len(run_batch(table, out, dry_run=True)) == 6 and not out.exists()
    run_batch(table, out, screen=True)
    with pytest.raises(InputError, match="holds the results of a catalogue"):
        run_batch(curves, out, **QUICK)
    with closing(sqlite3.connect(out / "catalogue.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer"):
        run_batch(table, out, screen=True)
    assert list(summary(out)) == NAMES
    (out / "catalogue.sqlite").write_text("not a database " * 100)
    with pytest.raises(InputError, match="damaged"):
        run_batch(table, out, screen=True)


def test_the_false_discovery_rates_are_scipys():
    probabilities = (np.random.default_rng(0).random(20) ** 8).tolist()
    expected = false_discovery_control(probabilities + [1] * 80)[:20]
    assert false_discovery_rates(probabilities, 100) == pytest.approx(expected)


@pytest.mark.slow
def test_the_follow_up_checks_the_candidates_in_under_20_kb_an_object(table, out, tasks):
    result = run_batch(table, out, follow_up=True, max_candidates=1, null_simulations=100)
    assert result.counts == {"done": 1, "screened": 5}
    assert result.outcome_of_checks == "The checks were made on 1 of them, and 1 passed them all."
    (row,) = (row for row in read_rows(out / "candidates.csv") if row["approximate"] == "False")
    assert float(row["log10_bayes_factor_dho"]) > 1
    assert float(row["false_alarm_probability"]) < float(row["false_discovery_rate"]) < 0.01
    assert sum(path.stat().st_size for path in out.iterdir()) < 6 * 20_000


@pytest.mark.slow
def test_dask_gives_the_numbers_of_this_machine(table, out, tmp_path, cluster, request):
    with Client(cluster) as client:
        run_batch(table, out, scheduler=client, follow_up=True, **QUICK)
    request.getfixturevalue("tasks")
    run_batch(table, tmp_path / "here", follow_up=True, **QUICK)
    for name in ("parameters.csv", "outliers.csv"):
        assert read_rows(out / name) == read_rows(tmp_path / "here" / name) != []


def stored_results(out):
    try:
        with closing(sqlite3.connect(f"file:{out}/catalogue.sqlite?immutable=1", uri=True)) as database:
            return database.execute("SELECT count(*) FROM results").fetchone()[0]
    except sqlite3.Error:  # not there yet, or being written
        return 0


def tables_in(folder):
    rows = [row | {"sampling_seconds": ""} for row in read_rows(folder / "summary.csv")]
    return rows, read_rows(folder / "parameters.csv"), read_rows(folder / "outliers.csv")


def test_a_full_disk_says_what_to_do_and_loses_nothing(out, tmp_path, tasks, monkeypatch, capsys):
    table = write(lists(light_curves(20, periodic=range(20))), tmp_path / "a.parquet")
    monkeypatch.setattr(driver, "_POINTS_PER_TASK", 100)
    command, connect = ["batch", str(table), "--screen", "--out"], sqlite3.connect

    def on_a_small_disk(*arguments, **keywords):
        connection = connect(*arguments, **keywords)
        connection.execute("PRAGMA max_page_count = 8")
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", on_a_small_disk)
        assert main([*command, str(out)]) == 1
    assert re.search(r"catalogue\.sqlite: .*full.*Free some space.*same command", capsys.readouterr().err)
    kept, tasks[:] = stored_results(out), []
    assert main([*command, str(out)]) == 0 and 0 < kept == 20 - sum(len(names) for _, names in tasks)
    assert main([*command, str(tmp_path / "whole")]) == 0 and tables_in(out) == tables_in(tmp_path / "whole")


@pytest.mark.slow
def test_kills_in_the_screen_and_in_the_follow_up_lose_nothing(out, tmp_path, tasks):
    count, rng = 130, np.random.default_rng(0)
    table = write(lists(light_curves(count, periodic=range(8))), tmp_path / "a.parquet")
    command = [
        table,
        *[
            "--follow-up",
            "--sweeps",
            "50",
            "--warmup",
            "20",
            "--chains",
            "2",
            "--no-odds",
            "--workers",
            "1",
            "--out",
        ],
    ]
    for least, number in ((1, signal.SIGKILL), (count + 1, signal.SIGINT)):
        with started(*COMMAND, *command, out, start_new_session=True) as process:
            seen = until(lambda least=least: (found := stored_results(out)) >= least and found)
            time.sleep(rng.uniform(0, 0.1))
            os.killpg(process.pid, number)
            said = process.communicate()[1]
        assert stored_results(out) >= seen and not (out / "summary.csv").exists()
    assert process.returncode == 130 and "same command" in said and "Traceback" not in said
    kept = stored_results(out)
    assert main(["batch", *map(str, command), str(out)]) == 0 and len(tasks) == stored_results(out) - kept
    assert main(["batch", *map(str, command), str(tmp_path / "whole")]) == 0
    assert tables_in(out) == tables_in(tmp_path / "whole")


def test_a_database_of_format_1_still_opens(out):
    out.mkdir()
    shutil.copy(Path(__file__).with_name("format-1.sqlite"), out / "catalogue.sqlite")
    rows = list(CatalogueResult(out).rows())
    assert [row["status"] for row in rows] == ["screened", "done", "screened", "screened", "done", "screened"]
    assert rows[1]["period_days"] == pytest.approx(200, rel=0.01) and rows[1]["concerns"] == ""
