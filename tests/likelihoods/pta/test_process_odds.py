"""The odds of a process, from draws, are the ratio of the evidences with it and without it."""

import numpy as np
import pytest
from scipy.special import logsumexp

from enterprise_outliers import Gibbs, PTALikelihood
from enterprise_outliers.likelihoods.pta.noise.standard import NoiseModel
from enterprise_outliers.likelihoods.pta.process_odds import NEGLIGIBLE_SNR2
from tests.geweke import LIMIT
from tests.pulsars import made_up_pulsar

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
WHITE = {"white_noise": {"efac": 1, "log10_equad": False}, "ecorr": False, "red_noise": False, "dm_gp": False}


def likelihood_of(terms, size, index=0):
    pulsar = made_up_pulsar()
    pulsar.Mmat = pulsar.Mmat[:, :2]
    pulsar.residuals += (
        size * np.sin(4 * np.pi * pulsar.toas / np.ptp(pulsar.toas)) * (1400 / pulsar.freqs) ** index
    )
    return PTALikelihood(NoiseModel(pulsar, {}, [WHITE, terms]).pta)


def odds_of(likelihood, sweeps=1500):
    result = Gibbs(likelihood, "none", seed=1).sample(sweeps, chains=2, workers=1, progress=False)
    return likelihood._process_odds(result.samples, result.mean_scale)


@pytest.mark.parametrize(
    ("name", "table", "size", "index", "needed"),
    [
        ("red_noise", {}, 0.0, 0, "no"),
        ("red_noise", {"log10_A": {"normal": [-14, 1]}}, 1.1e-6, 0, None),
        pytest.param("chrom_gp", {"idx": [0, 7]}, 1.5e-7, 4, None, marks=pytest.mark.slow),
    ],
)
def test_the_odds_are_the_ratio_of_evidences(name, table, size, index, needed):
    likelihood = likelihood_of({name: table | {"frequencies": 3}}, size, index)
    found = odds_of(likelihood)[name]
    rng = np.random.default_rng(2)
    draws = np.transpose([prior.get_ppf(rng.random(8000)) for prior in likelihood.pta.params])
    ratios = np.array([likelihood.log_likelihood(draw) for draw in draws])
    ratios -= likelihood_of({}, size, index).log_likelihood([])
    expected = (logsumexp(ratios) - np.log(ratios.size)) / np.log(10)
    own_error = np.exp(ratios).std() / np.exp(ratios).mean() / np.sqrt(ratios.size) / np.log(10)
    bias = NEGLIGIBLE_SNR2 / 2 / np.log(10)
    assert found["bound"] is None and found["needed"] == (needed or found["needed"])
    assert found["log10_odds"] == pytest.approx(
        expected, abs=LIMIT * np.hypot(found["error"], own_error) + bias
    )
    assert (expected > 0.4) == (size > 0)


def test_a_strong_process_is_needed_and_its_odds_are_a_bound():
    found = odds_of(likelihood_of({"red_noise": {"frequencies": 3}}, 1e-5), 400)["red_noise"]
    assert (found["bound"], found["needed"]) == ("lower", "yes") and 1 < found["log10_odds"] < 3


@pytest.mark.parametrize("table", [{"spectrum": "spectrum", "frequencies": 30}, {"log10_A": -12}])
def test_a_prior_that_never_lets_the_process_vanish_gives_no_odds(table):
    found = odds_of(likelihood_of({"red_noise": table}, 0.0), 20)["red_noise"]
    assert (found["log10_odds"], found["needed"]) == (None, "undecided")
