"""Data that break careless samplers. A run must converge, and find what was put in."""

from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import Gibbs, PTALikelihood, quick_look
from enterprise_outliers.likelihoods.pta.noise.standard import standard_pta
from tests.pulsars import cut

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")]
TURN = 2.947108e-3


@pytest.fixture
def clean(small_pulsar):
    noise = np.random.default_rng(0).standard_normal(small_pulsar.toas.size)
    return replace(small_pulsar, residuals=small_pulsar.toaerrs * noise)


def likelihood(pulsar, **choices):
    return PTALikelihood(standard_pta(pulsar, dict(frequencies=5, **choices)))


def converged(pulsar, model="mixture", **options):
    result = Gibbs(likelihood(pulsar), model, seed=1, **options).sample(
        max_sweeps=5000, workers=1, progress=False
    )
    assert result.converged, result.warnings
    return result


def suspects(result):
    return np.flatnonzero(result.outlier_probability > 0.95).tolist()


def assert_efacs_are_one(result):
    for name, draws in result.samples.items():
        assert "efac" not in name or abs(draws.mean() - 1) < 4 * draws.std()


@pytest.mark.parametrize("model", ["mixture", "vvh17"])
def test_a_fifth_are_outliers(clean, model):
    rng = np.random.default_rng(1)
    bad = rng.random(clean.toas.size) < 0.2
    clean.residuals[bad] += rng.uniform(-TURN / 2, TURN / 2, bad.sum())
    result = converged(clean, model)
    far = bad & (np.abs(clean.residuals) > 20 * clean.toaerrs)
    assert set(np.flatnonzero(far)) <= set(suspects(result)) <= set(np.flatnonzero(bad))
    assert any("far above the 1.0% that the prior expects" in warning for warning in result.warnings)


@pytest.mark.parametrize("model", ["mixture", "vvh17"])
def test_a_million_sigma_and_whole_turns(clean, model):
    clean.residuals[50] += 1e6 * clean.toaerrs[50]
    clean.residuals[[120, 121, 300]] += [TURN, -TURN, 2 * TURN]
    result = converged(clean, model)
    assert suspects(result) == suspects(quick_look(likelihood(clean), model)) == [50, 120, 121, 300]
    assert_efacs_are_one(result)
    assert not result.warnings


def test_without_an_outlier_model_the_prior_edge_is_reported(clean):
    clean.residuals[50] += 1e5 * clean.toaerrs[50]
    result = Gibbs(likelihood(clean), "none", seed=1).sample(300, workers=1, progress=False)
    assert any("piles up at the upper edge" in warning for warning in result.warnings)


@pytest.mark.parametrize("model", ["mixture", "vvh17"])
def test_a_backend_with_one_toa_and_its_own_jump(clean, model):
    alone = np.arange(clean.toas.size) == 10
    pulsar = replace(
        clean,
        backend_flags=np.where(alone, "once", clean.backend_flags),
        Mmat=np.column_stack([clean.Mmat, alone]),
        fitpars=[*clean.fitpars, "JUMP1"],
    )
    result = converged(pulsar, model)
    efac = result.samples["J1909-3744_once_efac"]  # the TOA says nothing, so this is the prior
    assert abs(efac.mean() - 5.05) < 4.9 * 2.86 / np.sqrt(result.summary()["J1909-3744_once_efac"]["ess"])
    assert result.outlier_probability[10] < 0.1


def test_a_singular_design_matrix_changes_nothing(clean):
    extra = [clean.Mmat[:, 1], clean.Mmat[:, -1], clean.Mmat[:, -2] + 3 * clean.Mmat[:, -3], 0 * clean.toas]
    pulsar = replace(clean, Mmat=np.column_stack([clean.Mmat, *extra]), fitpars=[*clean.fitpars, *"abcd"])
    result = Gibbs(likelihood(pulsar), seed=1).sample(5, chains=1, progress=False)
    assert "4 of its columns" in result.metadata["notes"][0]
    draws = [{name: values[0, row] for name, values in result.samples.items()} for row in range(5)]
    gaps = [likelihood(pulsar).log_likelihood(x) - likelihood(clean).log_likelihood(x) for x in draws]
    assert np.ptp(gaps) < 1e-6


def test_thirty_toas(clean):
    rows = np.zeros(clean.toas.size, dtype=bool)
    rows[np.linspace(0, rows.size - 1, 30).astype(int)] = True
    result = converged(cut(clean, rows))
    assert suspects(result) == []


def test_uncertainties_that_span_five_decades(clean):
    rng = np.random.default_rng(2)
    errors = 10 ** rng.uniform(-8, -3, clean.toas.size)
    residuals = errors * rng.standard_normal(errors.size)
    widest = np.argmax(errors)
    residuals[widest] = 15 * errors[widest]
    result = converged(replace(clean, toaerrs=errors, residuals=residuals))
    assert suspects(result) == [widest]
    assert_efacs_are_one(result)
