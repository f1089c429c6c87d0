"""The rule for an array: a thousand good parameters pass it, and one bad one among them does not."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from enterprise_outliers.sampling.convergence import RHAT_LIMIT, diagnose

COUNT = 1000


@pytest.fixture(scope="module")
def draws():
    """Each has an ESS of about 430, but the first, the common parameter, whose draws are independent."""
    noise = np.random.default_rng(0).standard_normal((4, 650, COUNT))
    draws = lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], noise, axis=1)
    draws[..., 0] = noise[..., 0]
    return draws[:, 50:]


def diagnosis_of(draws):
    names = [f"x{number}" for number in range(draws.shape[2])]
    metadata = {"kind": "array", "pulsars": {"A": {}}, "common_parameters": ["x0"], "statistics": []}
    record = SimpleNamespace(draws=draws, names=names, kept=draws.shape[1], metadata=metadata, averaged=[])
    return diagnose(record)


def test_chance_alone_does_not_hold_a_run_back(draws):
    found = diagnosis_of(draws)
    assert found.converged and np.sum(found.rhat > RHAT_LIMIT) > 20


@pytest.mark.parametrize(("column", "shift"), [(0, 0.4), (77, 1.0)])
def test_one_chain_that_is_elsewhere_in_one_parameter_is_noticed(draws, column, shift):
    moved = draws.copy()
    moved[2, :, column] += shift
    assert f"worst: x{column}," in diagnosis_of(moved).problems[0]
