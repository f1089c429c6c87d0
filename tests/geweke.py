"""The comparison with the prior that ends a joint-distribution test (Geweke 2004).

Alternate a sweep with drawing new data given the sweep's variables. If every conditional is right, each
parameter then follows its prior, so its prior CDF is uniform.
"""

import numpy as np
from arviz_stats.base import array_stats

#: In standard errors. A right sampler passes 100 such comparisons 9,999 times in 10,000.
LIMIT = 4.9
LEAST_ESS = 50


def discrepancies(uniforms):
    """How many Monte Carlo errors the mean and spread of each series are from those of a uniform one."""
    found = {}
    for name, series in uniforms.items():
        series = np.asarray(series)
        for moment, values, mean, variance in (
            ("mean", series, 1 / 2, 1 / 12),
            ("spread", (series - 0.5) ** 2, 1 / 12, 1 / 180),
        ):
            ess = float(array_stats.ess(values[None], method="mean")) if np.ptp(values) else 1.0
            found[f"{name} {moment}"] = ((values.mean() - mean) / np.sqrt(variance / ess), ess)
    return found


def assert_matches_prior(uniforms):
    """`uniforms` maps each parameter's name to its prior CDF at each draw."""
    found = discrepancies(uniforms)
    wrong = {name: round(z, 1) for name, (z, _) in found.items() if not abs(z) < LIMIT}
    assert not wrong, f"not the prior, in standard errors: {wrong}"
    slow = {name: round(ess) for name, (_, ess) in found.items() if ess < LEAST_ESS}
    assert not slow, f"too few independent draws for the test to mean anything: {slow}"
