import numpy as np
from scipy import stats

from enterprise_outliers.search.common_process import upper_limit
from tests.geweke import LIMIT


def test_the_upper_limit_is_that_of_a_uniform_prior_and_knows_its_error():
    """The likelihood is exp(-A^2 / 2), so the posterior under that prior is half a Gaussian."""
    rng, pulls = np.random.default_rng(0), []
    for _ in range(60):
        candidates = rng.uniform(-3, 1, 4000)
        draws = candidates[rng.random(candidates.size) < np.exp(-(100.0**candidates) / 2)][:2400]
        found = upper_limit(draws.reshape(4, -1))
        pulls.append((found["log10_limit"] - np.log10(stats.halfnorm.ppf(0.95))) / found["error"])
    assert abs(np.mean(pulls)) < LIMIT / np.sqrt(len(pulls))
    assert 0.5 < np.std(pulls) < 1 + LIMIT / np.sqrt(2 * len(pulls))
