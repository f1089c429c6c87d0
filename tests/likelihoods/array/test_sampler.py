"""An array through `Gibbs`: every law, its result by pulsar, and resuming."""

import json
from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import (
    Gibbs,
    InputError,
    PTALikelihood,
    SamplingWarning,
    hellings_downs_evidence,
    load_result,
    write_outputs,
)
from enterprise_outliers.sampling.result import pulsar_result
from enterprise_outliers.sampling.storage import store
from tests.likelihoods.array.examples import build_array, made_up_array
from tests.pulsars import Signals

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
SHORT = {"chains": 2, "warmup": 16, "workers": 1, "progress": False}
SPOILED = 2, 5  # a pulsar and its TOA


def spoiled_array():
    pulsars = made_up_array()
    pulsars[SPOILED[0]].residuals[SPOILED[1]] += 60e-6
    return pulsars


@pytest.mark.parametrize(
    ("model", "options", "own"),
    [
        ("mixture", {"nu": "vary"}, ["theta", "nu"]),
        ("adaptive", {}, ["theta", "theta_L", "theta_P"]),
        ("gaussian-mixture", {}, ["theta"]),
        ("vvh17", {"outlier_range": 1e-3}, ["theta"]),
        ("t", {}, []),
    ],
)
def test_each_pulsar_has_its_own_outliers_under_every_law(model, options, own):
    pulsars = spoiled_array()
    pta = build_array("hd", pulsars)
    result = Gibbs(pta, model, seed=1, **options).sample(10, **SHORT)
    outlier_names = [f"{pulsar.name}_{name}" for pulsar in pulsars for name in own]
    assert list(result.samples) == [*pta.param_names, *outlier_names] == list(result.summary())
    assert sorted(result.noise_dict()) == sorted(pta.param_names)
    row = sum(pulsar.toas.size for pulsar in pulsars[: SPOILED[0]]) + SPOILED[1]
    assert result.mean_scale.argmax() == row
    assert model == "t" or result.outlier_probability[row] > 0.99
    assert (result.data["pulsar"][row], result.data["index"][row]) == (pulsars[SPOILED[0]].name, SPOILED[1])

    part = pulsar_result(result, pulsars[SPOILED[0]].name)
    assert part.mean_scale.size == pulsars[SPOILED[0]].toas.size and part.mean_scale.argmax() == SPOILED[1]
    assert [name for name in part.samples if not name.startswith("J0002")] == own
    assert all(np.array_equal(part.samples[name], result.samples[f"J0002+0000_{name}"]) for name in own)


def test_bad_epochs_are_found_in_the_pulsars_that_have_epochs():
    pulsars = made_up_array()
    shifted = abs(pulsars[3].toas - np.sort(pulsars[3].toas)[20]) < 1
    pulsars[3].residuals[shifted] += 40e-6
    pulsars[0].toas += 100 * np.arange(pulsars[0].toas.size)  # so it has none
    pta = build_array("curn", pulsars, white=Signals().white() + Signals().kernel_ecorr("sherman-morrison"))
    result = Gibbs(PTALikelihood(pta, epoch_outliers=True), seed=1).sample(20, **SHORT)
    assert (
        "J0000+0000: It has no ECORR epochs, so its TOAs are only judged one by one."
        in result.metadata["notes"]
    )
    assert "J0003+0000_theta_epoch" in result.samples and "J0000+0000_theta_epoch" not in result.samples

    epoch, first = result.epochs["p_outlier"].argmax(), result.mean_scale.size - shifted.size
    assert result.epochs["pulsar"][epoch] == "J0003+0000"
    assert sorted(result.epoch_rows(epoch) - first) == np.flatnonzero(shifted).tolist()
    part = pulsar_result(result, "J0003+0000")
    assert sorted(part.epoch_rows(part.epochs["p_outlier"].argmax())) == np.flatnonzero(shifted).tolist()
    assert pulsar_result(result, "J0000+0000").epochs is None


@pytest.mark.parametrize(("kind", "warmup"), [("hd", 55), ("several", 2), ("hd fixed", 6), ("nothing", 6)])
def test_a_run_resumes_bit_for_bit_on_any_number_of_cores(tmp_path, kind, warmup):
    """The red noises' candidates are first fitted at sweep 50."""
    pta, short = build_array(kind, made_up_array(3)), SHORT | {"warmup": warmup}
    whole = Gibbs(pta, seed=3).sample(12, **short)
    Gibbs(pta, seed=3).sample(5, **short | {"workers": 2}, out=tmp_path)
    Gibbs(pta).sample(12, **short, out=tmp_path, resume=True)
    resumed = load_result(tmp_path)
    assert np.array_equal(resumed._record.draws, whole._record.draws) and not resumed._record.migrations
    assert np.array_equal(resumed.outlier_probability, whole.outlier_probability)


def test_a_run_of_other_steps_is_migrated(tmp_path):
    pta = build_array("hd")
    first = Gibbs(pta, "adaptive", seed=3).sample(5, **SHORT | {"warmup": 10}, out=tmp_path)
    states = [replace(state, sampler=state.sampler | {"noise": {}}) for state in first._record.states]
    store.write(replace(first._record, states=states), tmp_path / "chain.h5")
    resumed = Gibbs(pta, "adaptive").sample(8, **SHORT | {"warmup": 10}, out=tmp_path, resume=True)
    assert resumed._record.migrations and np.array_equal(resumed._record.draws[:, :5], first._record.draws)


def test_a_run_does_not_resume_with_other_correlations_or_data(tmp_path):
    Gibbs(build_array("hd"), seed=3).sample(2, **SHORT | {"warmup": 2}, out=tmp_path)
    for pta, difference in [
        (build_array("curn"), r"the correlations of gw \(was hd, now curn\)"),
        (build_array("hd", spoiled_array()), r"the residuals of J0002\+0000"),
    ]:
        with pytest.raises(InputError, match=difference):
            Gibbs(pta).sample(4, out=tmp_path, resume=True)


def test_a_law_s_missing_setting_is_put_down_to_its_pulsar():
    pulsars = made_up_array()
    pulsars[1].Mmat = pulsars[1].Mmat[:, :1]  # without F0, its spin period is not known
    with pytest.raises(InputError, match=r"J0001\+0000: vvh17 spreads"):
        Gibbs(build_array("curn", pulsars), "vvh17")


def test_the_evidence_takes_two_runs_of_one_model(tmp_path):
    def run(kind, model="mixture"):
        return Gibbs(build_array(kind), model, seed=1).sample(8, **SHORT | {"chains": 1, "warmup": 2})

    uncorrelated, correlated = run("curn"), run("hd")
    assert hellings_downs_evidence(uncorrelated, correlated)["method"] == "bridge sampling"
    with pytest.warns(SamplingWarning, match="from this one run is only a rough guide.* give both results"):
        assert not hellings_downs_evidence(correlated)["reliable"]
    write_outputs(uncorrelated, tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["hellings_downs"] == hellings_downs_evidence(uncorrelated)
    for runs, message in [
        ((run("several"),), "one common process"),
        ((correlated, correlated), "Both runs have the correlations 'hd'"),
        ((uncorrelated, run("hd", "none")), "differ in model"),
    ]:
        with pytest.raises(InputError, match=message):
            hellings_downs_evidence(*runs)
