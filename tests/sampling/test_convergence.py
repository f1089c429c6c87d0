"""The rule for an array: a thousand good parameters pass it, and one bad one among them does not."""

from types import SimpleNamespace

import numpy as np
from scipy.signal import lfilter

from enterprise_outliers.sampling.convergence import RHAT_LIMIT, diagnose

COUNT = 1000


def test_only_a_chain_that_is_elsewhere_holds_a_run_back():
    """Each parameter has an ESS of about 430, but the first, the common one, whose draws are independent."""
    noise = np.random.default_rng(0).standard_normal((4, 650, COUNT))
    draws = lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], noise, axis=1)
    draws[..., 0] = noise[..., 0]
    draws[2, :, 0] += 0.4
    draws[2, :, 77] += 1.0
    names = [f"x{number}" for number in range(COUNT)]
    metadata = {"kind": "array", "pulsars": {"A": {}}, "common_parameters": ["x0"], "statistics": []}
    record = SimpleNamespace(draws=draws[:, 50:], names=names, kept=600, metadata=metadata, averaged=[])
    found = diagnose(record)
    assert np.sum(found.rhat > RHAT_LIMIT) > 20
    common, own = (problem for problem in found.problems if problem.startswith("R-hat"))
    assert "1 of 1 common parameters and statistics (worst: x0," in common
    assert "1 of 999 parameters of single pulsars (worst: x77," in own
    assert all(" 1 of " in text and ("x0," in text or "x77," in text) for text in found.problems)
