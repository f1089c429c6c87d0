"""What a batch does with results that an earlier light-curve reader, or fewer options, gave."""

import shutil
from dataclasses import replace

import pytest

from enterprise_outliers import load_result
from enterprise_outliers.batch.actions import keys_of
from enterprise_outliers.batch.driver import merge_batch, run_batch
from enterprise_outliers.batch.object_record import read_record
from enterprise_outliers.batch.objects import BatchObject
from tests.batch.examples import QUICK, log_of, write_curve
from tests.io.lightcurves.examples import FAULTS


@pytest.fixture(scope="module")
def earlier(tmp_path_factory, warm_workers):
    """A finished batch with an earlier reader's records. Three of its files now give something else."""
    home = tmp_path_factory.mktemp("earlier")
    names = ("same", "other-values", "new-warning", "refused")
    paths = {name: write_curve(home / "in" / f"{name}.csv") for name in names}
    two_bands = (FAULTS / "band-column-ignored" / "two_bands.csv").read_text().replace("filter_name", "x7")
    paths["new-warning"].write_text(two_bands.replace(",r", ",north").replace(",g", ",north"))
    assert not run_batch(home / "in", home / "finished", workers=1, **QUICK).failed
    write_curve(paths["other-values"], seed=1)
    paths["refused"].write_text("mjd,mag\n")
    paths["new-warning"].write_text(two_bands.replace(",r", ",north").replace(",g", ",south"))
    for name, path in paths.items():
        keys = keys_of(BatchObject(name, "lightcurve", (str(path),), settings=QUICK))
        folder = home / "finished" / name
        record = replace(
            read_record(folder), chain_key=keys.chain, outputs_key=keys.outputs_of_earlier_reader
        )
        record.write(folder)
    return home


@pytest.fixture
def out(earlier, tmp_path):
    return shutil.copytree(earlier / "finished", tmp_path / "out")


def actions(source, out, **settings):
    return {
        row["name"]: row["status"] for row in run_batch(source, out, dry_run=True, **QUICK, **settings).rows()
    }


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_what_is_now_read_differently_counts_as_unfinished(earlier, out, caplog):
    unfinished = {"other-values", "new-warning", "refused"}
    assert actions(earlier / "in", out) == {"same": "skip"} | dict.fromkeys(unfinished, "resume")
    assert {
        message.split(":")[0] for message in caplog.messages if "read differently" in message
    } == unfinished
    assert contents(out) == contents(earlier / "finished")
    assert merge_batch(earlier / "in", out).failed.keys() == unfinished


def test_it_is_analysed_again_and_nothing_is_deleted(earlier, out):
    assert list(run_batch(earlier / "in", out, workers=1, **QUICK).failed) == ["refused"]
    for name in ("chain.h5", "outliers.csv", "noise.json", "summary.json"):
        for kept in (f"same/{name}", f"refused/{name}", f"other-values/{name.replace('.', '.old-1.')}"):
            before = earlier / "finished" / kept.replace(".old-1", "")
            assert (out / kept).read_bytes() == before.read_bytes()
    assert "outliers.old-1.csv" in log_of(out / "other-values")
    now, then = (load_result(top / "other-values").data["value"] for top in (out, earlier / "finished"))
    assert (now != then).all()
    assert "divides the values" in (out / "new-warning/summary.json").read_text()
    assert not list(out.glob("new-warning/*.old-*"))

    (out / "same/chain.h5").write_bytes(b"")  # it has been compared once, and is not opened again
    assert [name for name, action in actions(earlier / "in", out).items() if action != "skip"] == ["refused"]


def test_spelling_out_a_default_changes_nothing(earlier, out):
    assert actions(earlier / "in", out, alpha=100, sinusoid=True)["same"] == "skip"
    assert actions(earlier / "in", out, alpha=101)["same"] == "redo"
