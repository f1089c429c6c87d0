"""The default priors are the paper's for a millisecond pulsar, and hold the noise of any other."""

import json
from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import Gibbs, PTALikelihood, load_result, quick_look
from enterprise_outliers.analysis.noise_model import NoiseSettings
from enterprise_outliers.cli import main
from enterprise_outliers.io.pulsars.feather import write_feather
from enterprise_outliers.io.pulsars.load import load_pulsar
from enterprise_outliers.io.pulsars.timed_pulsar import Pulsar, select_rows
from enterprise_outliers.likelihoods.pta.noise import standard
from enterprise_outliers.likelihoods.pta.noise.default_priors import DefaultRanges, default_ranges
from enterprise_outliers.likelihoods.pta.noise.standard import NoiseModel
from enterprise_outliers.simulate import PulsarSimulator, run_trials
from tests.pulsars import YEAR

PAPER = DefaultRanges()
BRIEF = ["--warmup", "10", "--chains", "1", "--seed", "1", "--workers", "1", "--no-report", "--no-events"]


def slow_pulsar(*, years=4.0, error=2e-4, log10_A=-9.0, gamma=5.0, efac=1.0, period=0.5, count=150):
    """One backend at one radio frequency, whose spin and position are fitted."""
    rng = np.random.default_rng(1)
    times = np.sort(rng.uniform(0, years * YEAR, count))
    span = np.ptp(times)
    frequencies = np.arange(1, 31) / span
    power = 100**log10_A / (12 * np.pi**2) * (frequencies * YEAR) ** -gamma * YEAR**3
    sines, cosines = np.sqrt(power / span) * rng.standard_normal((2, 30))
    phases, errors = 2 * np.pi * np.outer(times, frequencies), error * rng.uniform(0.5, 1.5, count)
    angles, ones = 2 * np.pi * times / YEAR, np.ones(count)
    return Pulsar(
        name="J0000+0000",
        toas=times + 4.8e9,
        stoas=times + 4.8e9,
        residuals=np.sin(phases) @ sines + np.cos(phases) @ cosines + efac * rng.normal(0, errors),
        toaerrs=errors,
        freqs=835 * ones,
        Mmat=np.column_stack([ones, times * period, times**2, np.sin(angles), np.cos(angles)]),
        backend_flags=np.full(count, "one"),
        telescope=np.full(count, "most"),
        flags={},
        pos=np.array([1.0, 0, 0]),
        pos_t=np.outer(ones, [1.0, 0, 0]),
        sunssb=np.full((count, 6), np.nan),
        planetssb=np.full((count, 9, 6), np.nan),
        theta=np.pi / 2,
        phi=0.0,
    )


def test_real_millisecond_pulsars_keep_the_papers(shared_data, j1909_feather):
    paths = [j1909_feather, *shared_data.rglob("*.feather")]
    assert len(paths) > 25
    for path in paths:
        assert default_ranges(load_pulsar(path).pulsar) == PAPER, path


def test_outliers_and_a_poor_par_file_do_not_widen_them(small_pulsar):
    rng, count = np.random.default_rng(0), small_pulsar.toas.size
    residuals = small_pulsar.residuals + (rng.random(count) < 0.2) * rng.uniform(-1.5e-3, 1.5e-3, count)
    residuals[50] += 100.0
    residuals += 1e-9 * (small_pulsar.toas - small_pulsar.toas.mean())  # of 20 ms, which F0 absorbs
    assert default_ranges(replace(small_pulsar, residuals=residuals)) == PAPER


@pytest.mark.parametrize(
    ("period", "error", "widens"),
    [(0.004, 6e-5, False), (0.004, 2e-4, True), (0.5, 5e-6, False), (0.5, 6e-5, True)],
)
def test_only_a_slow_pulsar_gets_a_margin(period, error, widens):
    assert (default_ranges(slow_pulsar(period=period, error=error, log10_A=-20)) != PAPER) == widens


@pytest.mark.parametrize("years", [0.2, 1.0, 4.0, 30.0])
@pytest.mark.parametrize("gamma", [0.0, 3.0, 6.0, 9.0])
def test_the_range_holds_the_true_amplitude_and_a_negligible_one(years, gamma):
    for log10_A in (-11.0, -9.0, -7.0):
        pulsar = slow_pulsar(years=years, log10_A=log10_A, gamma=gamma)
        ranges = default_ranges(pulsar)
        assert ranges.log10_A[0] < log10_A < ranges.log10_A[1] - 0.3
    least = slow_pulsar(years=years, log10_A=ranges.log10_A[0], gamma=ranges.gamma[1], efac=0).residuals
    least -= (basis := np.linalg.qr(pulsar.Mmat)[0]) @ (basis.T @ least)
    assert least.std() < 2e-4 / np.sqrt(least.size)


def test_efac_widens_with_the_white_noise_and_not_with_the_red():
    assert default_ranges(slow_pulsar()).efac == PAPER.efac
    assert default_ranges(slow_pulsar(efac=25)).efac == (0.1, 100)


def test_a_small_noisy_backend_and_a_late_glitch_count():
    pulsar = slow_pulsar(log10_A=-20)
    assert default_ranges(pulsar).log10_equad[1] == -2
    old = np.arange(150) % 8 == 0
    noisy = replace(pulsar, backend_flags=np.where(old, "old", "new"), residuals=pulsar.residuals * 200**old)
    assert default_ranges(noisy).log10_equad[1] == 0
    glitch = 1e-8 * np.maximum(pulsar.toas - pulsar.toas[135], 0)
    assert default_ranges(replace(pulsar, residuals=pulsar.residuals + glitch)).log10_equad[1] >= -1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 2, 5])
def test_too_few_toas_to_measure(count):
    pulsar = select_rows(slow_pulsar(), np.arange(150) < count)
    for own in (pulsar, replace(pulsar, Mmat=pulsar.Mmat[:, :0]), replace(pulsar, toas=0 * pulsar.toas)):
        assert np.isfinite(default_ranges(own).log10_A).all()


def test_the_note_names_only_the_ranges_in_use():
    pulsar = slow_pulsar()
    (note,) = NoiseModel(pulsar, {"ecorr": False}, [{"red_noise": {"gamma": [0, 14]}}]).notes
    assert note.endswith(
        "log10_equad = [-10, 0] in place of [-10, -4]; log10_A = [-18, -7] in place of [-18, -11]."
    )
    assert not NoiseModel(pulsar, {}, [NoiseModel(pulsar, {}).table()]).notes


@pytest.mark.parametrize(
    ("truth", "sweeps"),
    [
        ({"years": 4, "log10_A": -9, "gamma": 5}, 100),
        ({"years": 30, "log10_A": -9.5, "gamma": 6, "error": 2e-5}, None),  # the harder one must converge
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
def test_strong_steep_red_noise_is_measured_and_its_outliers_found(truth, sweeps):
    pulsar = slow_pulsar(**truth, count=300)
    pulsar.residuals[[40, 170]] += 30 * pulsar.toaerrs[[40, 170]]
    gibbs = Gibbs(PTALikelihood(NoiseModel(pulsar, {}).pta), seed=1)
    result = gibbs.sample(sweeps, chains=1 if sweeps else 2, workers=1, progress=False)
    assert not [text for text in result.warnings if not (sweeps and text.startswith("Not converged"))]
    assert np.flatnonzero(result.outlier_probability > 0.5).tolist() == [40, 170]
    for name, value in [("one_efac", 1), *((f"red_noise_{key}", truth[key]) for key in ("log10_A", "gamma"))]:
        draws = result.samples[f"J0000+0000_{name}"]
        assert abs(draws.mean() - value) < 4 * draws.std()


@pytest.mark.parametrize("truth", [{"gamma": 3.5}, {"years": 30, "log10_A": -8.5, "error": 2e-5}], ids=str)
def test_a_quick_look_finds_the_spectrum_too(truth):
    pulsar = slow_pulsar(**truth, count=300)
    pulsar.residuals[[40, 170]] += 30 * pulsar.toaerrs[[40, 170]]
    look = quick_look(NoiseModel(pulsar, {}).pta)
    assert np.flatnonzero(look.outlier_probability > 0.95).tolist() == [40, 170]
    assert look.parameters["J0000+0000_red_noise_gamma"] == pytest.approx(truth.get("gamma", 5), abs=1)


def as_an_earlier_release(monkeypatch):
    """That had the paper's priors for every pulsar, and stored no terms."""
    monkeypatch.setattr(standard, "default_ranges", lambda _: PAPER)
    metadata = NoiseSettings.metadata
    monkeypatch.setattr(
        NoiseSettings, "metadata", lambda *args: {"noise_model": metadata(*args)["noise_model"]}
    )


@pytest.mark.parametrize("earlier", [False, True])
def test_a_run_says_what_was_widened_and_resumes_with_its_own_priors(earlier, tmp_path, monkeypatch, capsys):
    write_feather(slow_pulsar(), tmp_path / "a.feather")
    command = ["run", str(tmp_path / "a.feather"), "--out", str(tmp_path / "out"), *BRIEF]
    with monkeypatch.context() as patch:
        if earlier:
            as_an_earlier_release(patch)
        assert main([*command, "--sweeps", "10"]) == 0
    for sweeps in (20, 30):  # the first of these rewrites the stored metadata
        capsys.readouterr()
        assert main([*command, "--sweeps", str(sweeps), "--resume"]) == 0
        summary = json.loads((tmp_path / "out" / "summary.json").read_text())
        assert summary["sweeps"] == sweeps
        for text in (capsys.readouterr().err, str(summary["notes"] + summary["warnings"])):
            assert ("The stored run has the paper's priors" in text) == earlier
            assert ("gamma = [0, 14] in place of [0, 7]" in text) != earlier
    terms = load_result(tmp_path / "out").metadata["noise_terms"]
    assert terms["red_noise"]["log10_A"] == [-18, -11 if earlier else -7]


@pytest.mark.parametrize("earlier", [False, True])
def test_a_study_goes_on_with_its_own_priors(earlier, tmp_path, monkeypatch):
    def draws(trials, out):
        simulator = PulsarSimulator(slow_pulsar(count=40), frequencies=3)
        brief = {"sweeps": 10, "warmup": 10, "chains": 1, "workers": 1, "progress": False}
        study = run_trials(simulator, trials, seed=1, analyses={"mixture": {}}, out=out, **brief)
        return study.trials[-1].fits["mixture"].draws

    with monkeypatch.context() as patch:
        if earlier:
            as_an_earlier_release(patch)
        unbroken = draws(2, None)
        draws(1, tmp_path)
    np.testing.assert_array_equal(draws(2, tmp_path), unbroken)
