"""Two unit Gaussians that are `distance` apart, whose evidences are in the ratio of e^2."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from enterprise_outliers.sampling.bayes_factor import by_bridging, by_reweighting
from tests.geweke import LIMIT

TRUTH, TRIALS = 2 / np.log(10), 60


def log_ratios(rng, distance, *, of_first, draws=500):
    points = rng.standard_normal((4, draws)) + distance * of_first
    return 2 + distance * points - distance**2 / 2


def assert_honest(found):
    """The quoted error is the larger of two estimates, so it may be somewhat too large."""
    pulls = np.array([(own.log10_bayes_factor - TRUTH) / own.error for own in found])
    assert abs(pulls.mean()) < LIMIT / np.sqrt(TRIALS)
    assert 0.5 < pulls.std() < 1 + LIMIT / np.sqrt(2 * TRIALS)


def test_reweighting_knows_its_error():
    rng = np.random.default_rng(0)
    found = [by_reweighting(log_ratios(rng, 1.0, of_first=False)) for _ in range(TRIALS)]
    assert all(own.reliable for own in found)
    assert_honest(found)


def test_weights_that_are_nearly_all_equal_are_reliable():
    """As without a signal, when only the few loud draws tell the models apart."""
    rng = np.random.default_rng(0)
    on_second = 10 ** rng.uniform(-12, 0, (4, 400)) * rng.uniform(-1.5, 0.3, (4, 400))
    assert np.ptp(on_second) > 1 and array_stats.psislw(-on_second.ravel())[1] > 0.7
    found = by_reweighting(on_second)
    assert found.reliable and abs(found.log10_bayes_factor) < 0.01


@pytest.mark.parametrize("distance", [3.5, 10])
def test_reweighting_knows_when_it_fails(distance):
    rng = np.random.default_rng(0)
    assert not any(by_reweighting(log_ratios(rng, distance, of_first=False)).reliable for _ in range(20))


def test_a_bridge_between_runs_of_different_lengths_knows_its_error():
    rng = np.random.default_rng(0)
    runs = [
        (log_ratios(rng, 3.5, of_first=True, draws=150), log_ratios(rng, 3.5, of_first=False))
        for _ in range(TRIALS)
    ]
    found = [by_bridging(*both, least_overlap=20) for both in runs]
    assert all(own.reliable for own in found)
    assert_honest(found)
