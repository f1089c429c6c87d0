"""The driver: stopping, seeds, warnings and resuming."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import Gibbs, InputError, PTALikelihood, SamplingWarning, load_result
from enterprise_outliers.sampling.convergence import diagnose
from enterprise_outliers.sampling.storage.folder_lock import claimed
from tests.pulsars import build_pta, made_up_pulsar

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
SHORT = {"chains": 2, "warmup": 10, "workers": 1, "progress": False}
#: Long enough for the proposals to be fitted.
FITTED = SHORT | {"warmup": 100}


@pytest.fixture(scope="module")
def likelihood():
    pulsar = made_up_pulsar()
    pulsar.residuals[5] += 20e-6
    return PTALikelihood(build_pta(pulsar=pulsar), epoch_outliers=True)


@pytest.fixture(scope="module")
def converged(likelihood):
    return Gibbs(likelihood, seed=1).sample(progress=False)


def assert_identical(first, second):
    np.testing.assert_equal(first.samples, second.samples)
    np.testing.assert_array_equal(first.outlier_probability, second.outlier_probability)
    np.testing.assert_equal(first.tables, second.tables)


def test_it_stops_by_itself_once_converged(converged, likelihood):
    assert converged.converged
    assert converged.samples["theta"].shape == (4, converged.sweeps)
    assert all(row["ess"] >= 400 and row["rhat"] < 1.01 for row in converged.summary().values())
    assert np.flatnonzero(converged.outlier_probability > 0.9).tolist() == [5]
    assert list(converged.noise_dict()) == sorted(likelihood.pta.param_names)


def test_it_says_so_at_the_cap(likelihood):
    with pytest.warns(SamplingWarning, match="Not converged after 30 sweeps.*effective sample size"):
        result = Gibbs(likelihood, seed=1).sample(max_sweeps=30, **SHORT)
    assert (result.converged, result.sweeps) == (False, 30)


def test_a_frozen_parameter_or_a_disputed_probability_is_not_converged(converged):
    record = converged._record
    draws = record.draws.copy()
    draws[:, :, 0] = 1.0
    assert diagnose(replace(record, draws=draws)).problems == [f"{record.names[0]} never moved"]
    sums = record.states[0].sums
    disputed = sums | {"probability": sums["probability"] * np.where(np.arange(45) == 5, 0.5, 1)}
    states = [replace(record.states[0], sums=disputed), *record.states[1:]]
    assert "disagree on an outlier probability (row 5" in diagnose(replace(record, states=states)).problems[0]


def test_the_seed_alone_decides(likelihood):
    one, two, other = (
        Gibbs(likelihood, seed=s).sample(20, **SHORT | {"workers": w}) for s, w in ((1, 1), (1, 2), (2, 1))
    )
    assert_identical(one, two)
    assert not np.array_equal(one.samples["theta"], other.samples["theta"])
    assert not np.array_equal(*one.samples["theta"])


def test_an_unseeded_run_can_be_repeated(likelihood):
    first = Gibbs(likelihood).sample(5, **SHORT)
    assert_identical(first, Gibbs(likelihood, seed=first.seed).sample(5, **SHORT))


@pytest.mark.parametrize(
    ("options", "chains"),
    [
        ({"nu": "vary", "k": 10}, FITTED | {"workers": 2}),
        ({"model": "vvh17"}, SHORT),
        ({"model": "t"}, SHORT),
    ],
    ids=["mixture", "vvh17", "t"],
)
def test_asking_for_more_sweeps_gives_the_unbroken_run(likelihood, options, chains, tmp_path):
    Gibbs(likelihood, seed=3, **options).sample(7, out=tmp_path, **chains)
    longer = Gibbs(likelihood, **options).sample(60, out=tmp_path, resume=True, progress=False)
    assert_identical(longer, Gibbs(likelihood, seed=3, **options).sample(60, **chains | {"workers": 1}))
    assert_identical(longer, load_result(tmp_path))


def test_resuming_another_run_is_refused_by_name(likelihood, tmp_path):
    Gibbs(likelihood, seed=3).sample(7, out=tmp_path, **SHORT)
    stored = (tmp_path / "chain.h5").read_bytes()
    for gibbs, sweeps, words in (
        (Gibbs(likelihood, seed=4), 9, r"seed \(was 3, now 4\)"),
        (Gibbs(likelihood, nu=5), 9, r"nu \(was 4.0, now 5.0\)"),
        (Gibbs(build_pta()), 9, "the residuals"),
        (Gibbs(build_pta("other priors")), 9, "the prior of J0000.0000_L_efac"),
        (Gibbs(likelihood), 5, "already holds 7 sweeps"),
    ):
        with pytest.raises(InputError, match=words):
            gibbs.sample(sweeps, out=tmp_path, resume=True, **SHORT)
    with pytest.raises(InputError, match="holds an earlier run"):
        Gibbs(likelihood, seed=3).sample(7, out=tmp_path, **SHORT)
    assert (tmp_path / "chain.h5").read_bytes() == stored


def test_two_threads_cannot_share_a_folder(likelihood, tmp_path):
    refusals = []

    def intrude():
        with pytest.raises(InputError) as refusal:
            Gibbs(likelihood).sample(5, out=tmp_path, **SHORT)
        refusals.append(str(refusal.value))

    with claimed(tmp_path):
        thread = threading.Thread(target=intrude)
        thread.start()
        thread.join()
    assert "another run is using this folder" in refusals[0]


def test_model_t_reports_scales_and_no_probability(likelihood):
    result = Gibbs(likelihood, "t", seed=1).sample(50, **SHORT)
    assert np.isnan(result.outlier_probability).all()
    assert np.argmax(result.mean_scale) == 5
    assert "theta" not in result.samples


@pytest.mark.parametrize("options", [{"m": 0}, {"m": 1}, {"k": -1}, {"seed": -1}, {"seed": 1.5}], ids=str)
def test_bad_settings_are_refused(likelihood, options):
    with pytest.raises(InputError, match=f"{next(iter(options))} is"):
        Gibbs(likelihood, **options)
