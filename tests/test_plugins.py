"""A new outlier law, noise term or kind of data is one file, here added to a copy of the package.

The law and the term are those of the contributors' guide, as it prints them.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import enterprise_outliers
from enterprise_outliers import load_result
from tests.batch.examples import QUICK, summary, write_curve
from tests.docs.pages import ROOT, blocks

pytestmark = pytest.mark.slow

GUIDE = [block.code for block in blocks(ROOT / "docs/contributing/architecture.md")]
NEW_FILES = {
    "outliers/laws/laplace.py": next(code for code in GUIDE if "class Laplace" in code),
    "likelihoods/pta/noise/profile.py": next(code for code in GUIDE if "class ProfileNoise" in code),
    "analysis/kinds/standard_star.py": """
from .lightcurve import LightCurveKind


class StandardStarKind(LightCurveKind):
    name, noun, suffixes = "standard", "standard star", (".std",)
    batch_columns = ("scatter",)

    @classmethod
    def batch_values(cls, result, findings):
        return {"scatter": result.data["value"].std()}
""",
}
BRIEF = ["--sweeps", 10, "--warmup", 10, "--chains", 1, "--workers", 1]
LAW = ["--model", "laplace", "--max-width", 9]
TERM = ["--frequencies", 3, "--noise-model", "model.toml"]


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs Python with the extended package, and returns what it printed."""
    home = tmp_path_factory.mktemp("extended")
    package = shutil.copytree(Path(enterprise_outliers.__file__).parent, home / "enterprise_outliers")
    for name, text in NEW_FILES.items():
        (package / name).write_text(text)
    (home / "model.toml").write_text("profile_noise = { reference_mhz = 1000 }")

    def run(*arguments, status=0):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=home,
            env=os.environ | {"PYTHONPATH": str(home)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def command(python):
    return lambda *arguments, **keywords: python("-m", "enterprise_outliers", *arguments, **keywords)


def assert_uses_them(folder, *, term=True):
    result = load_result(folder)
    assert (result.model, result.settings["max_width"]) == ("laplace", 9)
    assert any("profile_noise" in name for name in result.noise_dict()) == term
    assert "width" in result.samples and "width" not in result.noise_dict()


@pytest.mark.parametrize("name", ["run", "lightcurve", "compare", "simulate", "batch"])
def test_help_lists_their_options(command, name):
    text = " ".join(command(name, "--help").split())
    assert (
        "--max-width MAX_WIDTH under laplace, the upper end of the prior on the width (default: 30)" in text
    )


def test_run_and_lightcurve(command, small_feather, tmp_path):
    command("run", small_feather, "--out", tmp_path / "a", *BRIEF, *LAW, *TERM, "--no-report")
    assert_uses_them(tmp_path / "a")
    curve = write_curve(tmp_path / "curve.csv")
    command("lightcurve", curve, "--out", tmp_path / "b", *BRIEF, *LAW, "--no-report", "--no-odds")
    assert_uses_them(tmp_path / "b", term=False)


def test_compare(command, small_feather, tmp_path):
    """The command passes the law's option on as a keyword of `compare_with_ptmcmc`."""
    command("compare", small_feather, "--out", tmp_path, *BRIEF, "--sweeps", 40, "--steps", 1000, *LAW, *TERM)
    assert_uses_them(tmp_path / "laplace")


def test_simulate(command, small_feather, tmp_path):
    assert "--noise-model" in command("simulate", small_feather, "--out", tmp_path / "a", *TERM)
    curve = write_curve(tmp_path / "curve.csv")
    command("simulate", curve, "--out", tmp_path / "b", "--trials", 1, *BRIEF, *LAW, "--no-report")
    analyses = json.loads((tmp_path / "b/study.json").read_text())["settings"]["analyses"]
    assert analyses["laplace"] == {"model": "laplace", "max_width": 9}


def test_a_batch_by_flags_a_toml_file_and_keywords(command, python, small_feather, tmp_path):
    write_curve(tmp_path / "star.std")
    (tmp_path / "model.toml").write_text("profile_noise = { reference_mhz = 1000 }")
    toml, out = tmp_path / "b.toml", tmp_path / "out"
    toml.write_text(
        f"""defaults = {{ model = "laplace", frequencies = 3, report = false, odds = false }}
        objects.pulsar = {{ files = "{small_feather}", noise-model = "model.toml" }}
        objects.star.files = "star.std"
        """
    )
    command("batch", toml, "--out", out, *BRIEF, "--max-width", 9)
    assert_uses_them(out / "pulsar")
    assert_uses_them(out / "star", term=False)
    assert summary(out)["star"]["kind"] == "standard" and float(summary(out)["star"]["scatter"]) > 0
    call = (
        f"run_batch({str(toml)!r}, {str(out)!r}, dry_run=True, sweeps=10, warmup=10, chains=1, max_width=9)"
    )
    assert "2 skip" in python("-c", f"from enterprise_outliers import run_batch; print({call})")
    (tmp_path / "model.toml").write_text('profile_noise = { reference_mhz = "low" }')
    assert "reference_mhz is 'low'; it must be a number" in command("batch", toml, "--out", out, status=2)


def test_they_leave_an_earlier_batch_finished(python, tmp_path):
    source, out = write_curve(tmp_path / "in/a.csv").parent, tmp_path / "out"
    enterprise_outliers.run_batch(source, out, workers=1, **QUICK)
    for settings in (QUICK, QUICK | {"max_width": 30}):
        call = f"run_batch({str(source)!r}, {str(out)!r}, dry_run=True, **{settings})"
        assert "1 skip" in python("-c", f"from enterprise_outliers import run_batch; print({call})")
