"""A batch never deletes a checkpoint that nobody asked it to redo."""

import json
import shutil
import subprocess

import h5py
import pytest

from enterprise_outliers import load_result
from enterprise_outliers.batch.driver import merge_batch, run_batch
from enterprise_outliers.errors import InputError
from tests.batch.examples import COMMAND, QUICK, log_of, summary, write_curve, write_toml
from tests.system import BOUND_BY_PERMISSIONS

pytestmark = pytest.mark.slow

NAMES = ("open", "forbidden", "newer", "newer-release", "damaged", "record", "longer")


@pytest.fixture(scope="module")
def resumed(tmp_path_factory, warm_workers):
    """A finished batch in which each object meets its own trouble, and is then asked for more sweeps."""
    home = tmp_path_factory.mktemp("checkpoints")
    out, toml = home / "out", write_toml(home / "b.toml", "[objects.longer]", "sweeps = 40")
    for name in NAMES:
        write_curve(home / "in" / f"{name}.csv")
    assert not run_batch(toml, out, workers=1).failed
    for name in ("newer", "newer-release"):
        with h5py.File(out / name / "chain.h5", "r+") as file:
            file.attrs["format_version"] = 99
    (out / "newer-release/.object.json").write_text(json.dumps({"chain_key": "of another version"}))
    (out / "damaged/chain.h5").write_bytes((out / "damaged/chain.h5").read_bytes()[:5000])
    (out / "damaged/chain.old-1.h5").write_text("earlier")
    (out / "record/.object.json").write_text("")
    shutil.copytree(out, home / "before")
    (out / "forbidden/chain.h5").chmod(0)
    with h5py.File(out / "open/chain.h5", "r+"):
        command = [*COMMAND, write_toml(toml), "--out", out, "--workers", "1", "--sweeps", "30"]
        assert subprocess.run([*BOUND_BY_PERMISSIONS, *command], capture_output=True).returncode == 1
    (out / "forbidden/chain.h5").chmod(0o644)
    return out


def before(out, path):
    return (out.with_name("before") / path).read_bytes()


@pytest.mark.parametrize("name", ["open", "record"])
def test_a_whole_checkpoint_is_carried_on(resumed, name):
    assert "from sweep 40" in log_of(resumed / name)
    assert load_result(resumed / name).sweeps == 30


@pytest.mark.parametrize(
    ("name", "cause"),
    [("forbidden", "Permission denied"), ("newer", "Upgrade"), ("newer-release", "Upgrade")],
)
def test_one_that_cannot_be_read_fails_its_object_and_stays(resumed, name, cause):
    assert cause in summary(resumed)[name]["cause"]
    for file in ("chain.h5", "outliers.csv"):
        assert (resumed / name / file).read_bytes() == before(resumed, f"{name}/{file}")


@pytest.mark.parametrize(("name", "kept"), [("damaged", "chain.old-2.h5"), ("longer", "chain.old-1.h5")])
def test_one_that_cannot_be_carried_on_is_set_aside(resumed, name, kept):
    assert (resumed / name / kept).read_bytes() == before(resumed, f"{name}/chain.h5")
    assert kept in log_of(resumed / name)
    assert load_result(resumed / name).sweeps == 30


def test_a_merge_tells_a_damaged_mark_from_none(curves, out):
    with pytest.raises(InputError, match="holds no batch"):
        merge_batch(curves, out, **QUICK)
    out.mkdir()
    for text in ("{", "{}", "[]", '{"settings": 1, "exclude": []}'):
        (out / ".batch.json").write_text(text)
        with pytest.raises(InputError, match=r"batch\.json: damaged"):
            merge_batch(curves, out, **QUICK)
