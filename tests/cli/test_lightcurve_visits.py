"""Bad visits and jitter in `lightcurve`, `batch` and `simulate`."""

import json

import numpy as np
import pytest

from enterprise_outliers import load_result
from enterprise_outliers.analysis.kinds.lightcurve import LightCurveKind
from enterprise_outliers.batch.inputs.config import Config
from enterprise_outliers.batch.inputs.object_list import _apply_settings
from enterprise_outliers.batch.objects import BatchObject
from enterprise_outliers.cli import main
from tests.batch.examples import read_rows
from tests.io.lightcurves.examples import FAULTS
from tests.likelihoods.photometry.reference import cloudy_nights

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")

BAD = [11, 49, 51]
CHAINS = ["--seed", "1", "--chains", "1", "--workers", "1", "--no-odds"]
BRIEF = [*CHAINS, "--warmup", "5", "--sweeps", "10", "--no-report"]


def write(path, columns):
    np.savetxt(path, np.transpose(columns), delimiter=",", header="mjd,mag,magerr", comments="")
    return path


@pytest.fixture
def curve(tmp_path):
    """In reverse order of time."""
    (tmp_path / "in").mkdir()
    return write(tmp_path / "in/nights.csv", np.array(cloudy_nights(BAD, 0.6))[:, ::-1])


def run(curve, out, *options):
    return main(["lightcurve", str(curve), "--out", str(out), *options])


def test_bad_nights_are_found_by_default(curve, tmp_path, capsys):
    out = tmp_path / "out"
    assert run(curve, out, *CHAINS, "--sweeps", "150") == 0
    points, visits = read_rows(out / "outliers.csv"), read_rows(out / "epochs.csv")
    rows = sorted(239 - 4 * visit - exposure for visit in BAD for exposure in range(4))
    assert [int(row["index"]) for row in points if float(row["p_outlier"]) > 0.5] == rows
    assert list(visits[0]) == ["mjd", "survey", "n_points", "offset", "p_outlier"] and len(visits) == 60
    assert [number for number, row in enumerate(visits) if float(row["p_outlier"]) > 0.5] == BAD
    # The walk has a deviation of 0.07 mag, which bounds the error of an offset and of the fit.
    assert [float(visits[number]["offset"]) for number in BAD] == pytest.approx([0.6] * 3, abs=0.25)
    assert [float(points[row]["white_residual"]) for row in rows] == pytest.approx([0.6] * 12, abs=0.3)
    result = load_result(out)
    assert sorted(np.concatenate([result.epoch_rows(number) for number in BAD])) == rows
    assert "theta_epoch" in result.samples and "theta_epoch" not in result.noise_dict()
    assert not any("far above" in message for message in result.warnings)
    assert "Suspect visits: 3 above 0.95" in capsys.readouterr().out
    assert "Whole visits" in (out / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "model"), [("1", "mixture"), ("3", "mixture"), ("6", "adaptive")])
def test_three_bad_nights_do_not_fake_a_period(seed, model, tmp_path):
    options = ["--seed", seed, "--model", model, "--sweeps", "200", "--chains", "2", "--workers", "1"]
    assert run(FAULTS / "bad-night-missed/nights.csv", tmp_path / "out", *options, "--no-report") == 0
    flagged = np.flatnonzero(load_result(tmp_path / "out").outlier_probability > 0.5)
    assert flagged.tolist() == [*range(44, 48), *range(260, 264), *range(268, 272)]
    odds = json.loads((tmp_path / "out/summary.json").read_text())["sinusoid"]
    assert odds["reliable"] and odds["log10_bayes_factor_without_outliers"] > 10
    assert odds["log10_bayes_factor"] == pytest.approx(-0.77, abs=0.3)  # that of clean.csv


@pytest.mark.parametrize(
    ("options", "has_visits"),
    [
        (["--no-epoch-outliers"], False),
        (["--priors", "pg1302", "--noise", "drw"], False),
        (["--priors", "pg1302", "--noise", "drw", "--epoch-outliers"], True),
        (["--model", "none"], False),
        (["--model", "none", "--epoch-outliers"], True),
    ],
)
def test_what_turns_bad_visits_off(curve, tmp_path, options, has_visits):
    assert run(curve, tmp_path / "out", *BRIEF, *options) == 0
    assert (tmp_path / "out/epochs.csv").exists() == has_visits


@pytest.mark.parametrize(
    ("own", "other"),
    [("--no-epoch-outliers", "--epoch-outliers"), ("--epoch-outliers", "--no-epoch-outliers")],
)
def test_a_stored_run_resumes_with_its_own_model(curve, tmp_path, own, other, capsys):
    out = tmp_path / "out"
    assert run(curve, out, *BRIEF, own) == 0
    assert run(curve, out, *BRIEF, "--sweeps", "20", "--resume") == 0
    result = load_result(out)
    assert result.sweeps == 20 and (result.epochs is not None) == (own == "--epoch-outliers")
    assert run(curve, out, *BRIEF, "--sweeps", "30", "--resume", other) != 0
    assert "epoch_outliers (was" in capsys.readouterr().err


def test_asking_for_bad_visits_where_there_are_none_draws_a_note(tmp_path):
    kind = LightCurveKind(epoch_outliers=True)
    likelihood = kind.likelihood(
        kind.load([write(tmp_path / "one.csv", np.array(cloudy_nights([], 0))[:, ::4])])
    )
    assert not likelihood.epoch_outliers and "changes nothing" in likelihood.metadata["notes"][-1]


def test_jitter_and_its_prior(curve, tmp_path, capsys):
    prior = ["--ln-jitter-prior", "-3", "-2"]
    assert run(curve, tmp_path / "out", *BRIEF, *prior) != 0
    assert "Add --jitter" in capsys.readouterr().err
    assert run(curve, tmp_path / "out", *BRIEF, *prior, "--jitter") == 0
    assert -3 < json.loads((tmp_path / "out/noise.json").read_text())["ln_jitter_nights"] < -2


@pytest.mark.slow
def test_a_batch_takes_either_flag(curve, tmp_path, warm_workers):
    for options, has_visits in (([], True), (["--no-epoch-outliers"], False)):
        out = tmp_path / f"out-{has_visits}"
        assert main(["batch", str(curve.parent), "--out", str(out), *BRIEF, *options]) == 0
        assert (out / "nights/epochs.csv").exists() == has_visits


def test_beside_pulsars_light_curves_keep_the_settings_that_stored_batches_gave_them():
    objects = [BatchObject("a", "pulsar", ("a.feather",), 1), BatchObject("b", "lightcurve", ("b.csv",), 1)]
    _apply_settings(objects, Config(), {"epoch_outliers": True})
    assert [obj.settings for obj in objects] == [{"epoch_outliers": True}, {}]


@pytest.mark.slow
def test_trials_can_model_bad_visits_and_jitter(curve, tmp_path, capsys):
    injection = [
        "--inject",
        "epochs",
        "--inject-shift",
        "60",
        "--trials",
        "1",
        "--epoch-outliers",
        "--jitter",
    ]
    options = ["--seed", "1", "--workers", "1", "--sweeps", "40", "--warmup", "60", "--no-report"]
    assert main(["simulate", str(curve), "--out", str(tmp_path / "out"), *injection, *options]) == 0
    assert "mixture + epochs" in capsys.readouterr().out


@pytest.mark.slow
def test_a_fit_that_mixes_slowly_has_unreliable_odds(tmp_path):
    """Without bad visits the posterior has two modes. With this seed, short chains all stay in one."""
    options = ["--seed", "3", "--no-epoch-outliers", "--sweeps", "3000", "--workers", "1", "--no-report"]
    run(FAULTS / "bad-night-missed/nights.csv", tmp_path / "out", *options)
    odds = json.loads((tmp_path / "out/summary.json").read_text())["sinusoid"]
    assert not odds["reliable"] and odds["reliable_without_outliers"]
