"""Whole batches on this machine."""

import json
import os
import re

import numpy as np
import pytest

from enterprise_outliers import load_result
from enterprise_outliers.analysis.kinds.lightcurve import LightCurveKind
from enterprise_outliers.analysis.pipeline import analyse
from enterprise_outliers.analysis.sampler_settings import SamplerSettings
from enterprise_outliers.batch.driver import merge_batch, run_batch
from tests.batch.examples import QUICK, log_of, read_rows, summary, touch, write_curve

pytestmark = pytest.mark.usefixtures("warm_workers")


def actions(*arguments, **options):
    return {
        row["name"]: row["status"] for row in run_batch(*arguments, dry_run=True, **QUICK | options).rows()
    }


@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
def test_a_batch_gives_single_runs_and_then_does_only_what_is_left(curves, out, tmp_path):
    touch(curves, "bad.csv", text="mjd,mag\n")
    result = run_batch(curves, out, workers=1, **QUICK)
    rows = summary(out)
    assert list(rows) == ["a", "b", "bad", "c"] and result.exit_status == 1
    assert rows["bad"]["status"] == "failed" and "bad.csv" in rows["bad"]["cause"]
    assert result.failed == {"bad": rows["bad"]["cause"]}
    assert (rows["b"]["n_data"], rows["b"]["n_certain"]) == ("50", "1")
    assert [(row["backend"], row["n_data"]) for row in read_rows(out / "backends.csv")] == [
        ("unnamed", "150")
    ]
    assert not (out / "a/report.html").exists() and not (out / "noise.json").exists()
    assert len({log_of(out / name).split(",")[1].split(":")[0] for name in rows}) == 1  # one process did all

    def assert_single_run(name, sweeps):
        sampler = SamplerSettings(seed=int(rows[name]["seed"]), sweeps=sweeps, warmup=20, chains=2, workers=1)
        alone = tmp_path / f"{name}-{sweeps}"
        analyse([curves / f"{name}.csv"], alone, LightCurveKind(odds=False), sampler, report=False)
        for file in ("outliers.csv", "noise.json"):
            assert (out / name / file).read_bytes() == (alone / file).read_bytes()

    assert_single_run("b", 20)
    assert actions(curves, out) == {"a": "skip", "b": "skip", "c": "skip", "bad": "run"}
    for change in ({"seed": 1}, {"model": "t"}, {"chains": None}, {"sweeps": None}, {"overwrite": True}):
        assert actions(curves, out, **change)["a"] == "redo"
    for change in ({"sweeps": 30}, {"report": True}):
        assert actions(curves, out, **change)["a"] == "resume"
    assert actions(curves, out, seed=0)["a"] == "skip"

    write_curve(curves / "bad.csv", seed=8)
    write_curve(curves / "b.csv", seed=9)
    (out / "c/outliers.csv").unlink()
    untouched = (out / "a/chain.h5").stat().st_mtime_ns
    assert actions(curves, out) == {"a": "skip", "b": "redo", "c": "resume", "bad": "run"}
    assert run_batch(curves, out, workers=1, **QUICK).exit_status == 0
    assert (out / "a/chain.h5").stat().st_mtime_ns == untouched
    assert summary(out)["b"]["n_data"] == "40"
    assert_single_run("c", 20)

    (out / "b/chain.h5").write_bytes(b"damaged")
    assert not run_batch(curves, out, workers=1, **QUICK | {"sweeps": 30}).failed
    assert "from sweep 40" in log_of(out / "a") and "Starting afresh" in log_of(out / "b")
    assert_single_run("a", 30)
    assert_single_run("b", 30)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_fails_an_object_with_the_way_out_and_loses_no_sweep(curves, out):
    (out / "a").mkdir(parents=True)
    (out / "a/.outliers.csv.partial").symlink_to("/dev/full")
    (cause,) = run_batch(curves, out, workers=1, **QUICK).failed.values()
    assert "outliers.csv: No space left on device. Free some space. Run the same command again" in cause
    assert not run_batch(curves, out, workers=1, **QUICK).failed
    assert "there is nothing to sample" in log_of(out / "a")


def test_shards_and_a_merge(curves, out):
    touch(curves, "bad.csv", text="mjd,mag\n")
    assert len(run_batch(curves, out, shard=(2, 2), workers=1, **QUICK)) == 2
    assert not (out / "summary.csv").exists()
    early = merge_batch(curves, out).failed
    assert early.keys() == {"a", "c", "bad"} and "Not run" in early["a"] and "bad.csv" in early["bad"]
    run_batch(curves, out, shard=(1, 2), workers=1, **QUICK)
    assert list(merge_batch(curves, out).failed) == ["bad"]
    write_curve(curves / "a.csv", seed=5)
    assert "other files or settings" in merge_batch(curves, out).failed["a"]
    assert summary(out)["a"]["n_data"] == ""


@pytest.mark.slow
def test_neither_workers_nor_company_change_the_numbers(curves, tmp_path):
    run_batch(curves, tmp_path / "all", workers=2, **QUICK)
    run_batch(curves, tmp_path / "one", workers=2, exclude=["b.csv", "c.csv"], **QUICK)
    together, alone = (load_result(tmp_path / folder / "a") for folder in ("all", "one"))
    np.testing.assert_array_equal(together.samples["period_days"], alone.samples["period_days"])


@pytest.mark.slow
def test_reports_on_request_and_the_cap(curves, out, caplog):
    caplog.set_level("INFO")
    settings = {"exclude": ["b.csv", "c.csv"], "workers": 1, "warmup": 20, "chains": 2}
    result = run_batch(curves, out, max_sweeps=10, report=True, **settings)
    assert (result.exit_status, result.unconverged) == (3, ["a"])
    assert re.search(r"NOT converged, .* s; \d warnings? in summary.csv", caplog.text)
    assert (out / "a/report.html").exists()
    odds = json.loads((out / "a/summary.json").read_text())["sinusoid"]["log10_bayes_factor"]
    assert next(result.rows())["log10_bayes_factor"] == odds
