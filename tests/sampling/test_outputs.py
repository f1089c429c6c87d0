"""The tables and the report beside a chain always describe that chain."""

import numpy as np
import pytest

from enterprise_outliers import Gibbs, InputError, RegressionLikelihood, write_outputs, write_report

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
WRITTEN = {"outliers.csv", "noise.json", "summary.json", "report.html"}


def sample(folder, *length, seed=1, **options):
    x = np.arange(12.0)
    gibbs = Gibbs(RegressionLikelihood(x[:, None], x + (x % 3 - 1) + 40 * (x == 4), np.ones(12)), seed=seed)
    return gibbs.sample(*length, chains=2, warmup=20, workers=1, out=folder, progress=False, **options)


def with_outputs(folder, *length, **options):
    write_outputs(result := sample(folder, *length, **options), folder)
    write_report(result, folder / "report.html")
    return result


def beside_the_chain(folder):
    return {path.name for path in folder.iterdir()} - {"chain.h5", ".lock"}


@pytest.mark.parametrize("how", ["overwrite", "resume"])
def test_they_go_when_the_chain_changes(tmp_path, how):
    with_outputs(tmp_path, 10)
    (tmp_path / "notes.txt").write_text("mine")
    sample(tmp_path, 20, **{how: True})
    assert beside_the_chain(tmp_path) == {"notes.txt"}


@pytest.mark.parametrize(
    "length", [{"sweeps": 10}, {"max_sweeps": 10}, {}], ids=["fixed", "cap", "converged"]
)
def test_they_stay_when_a_finished_run_is_resumed(tmp_path, length):
    first = with_outputs(tmp_path, **length)
    again = sample(tmp_path, resume=True, **length)
    assert first.converged == (not length)
    assert (again.sweeps, again.sampling_seconds) == (first.sweeps, first.sampling_seconds)
    assert beside_the_chain(tmp_path) == WRITTEN


def test_they_stay_when_the_run_is_refused(tmp_path):
    with_outputs(tmp_path, 10)
    with pytest.raises(InputError, match="cannot resume"):
        sample(tmp_path, 20, seed=2, resume=True)
    assert beside_the_chain(tmp_path) == WRITTEN


def test_a_users_own_files_of_those_names_stay(tmp_path):
    sample(tmp_path, 10)
    for name in WRITTEN:
        (tmp_path / name).write_text('{"J1909-3744_efac": 1.1}')
    sample(tmp_path, 10, overwrite=True)
    assert beside_the_chain(tmp_path) == WRITTEN


@pytest.mark.parametrize(
    ("name", "ours", "theirs"),
    [
        ("events.csv", "mjd,kind,snr,robust_snr,threshold\n", "mjd,kind\n57510,dip\n"),
        ("noise_model.toml", "# Written by enterprise-outliers.\necorr = false\n", "ecorr = false\n"),
    ],
)
def test_a_pulsars_further_outputs_are_known_by_their_content(tmp_path, name, ours, theirs):
    for text, left in ((ours, set()), (theirs, {name})):
        (tmp_path / name).write_text(text)
        sample(tmp_path, 10, overwrite=True)
        assert beside_the_chain(tmp_path) == left


def test_those_of_another_run_are_named_if_nobody_asked_to_replace_them(tmp_path, caplog):
    with_outputs(tmp_path, 10)
    (tmp_path / "chain.h5").unlink()
    sample(tmp_path, 10, seed=2)
    assert beside_the_chain(tmp_path) == WRITTEN
    assert "report.html of another run" in caplog.text
