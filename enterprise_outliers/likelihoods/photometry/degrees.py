"""A move of Student's nu that takes the outliers' scales along.

Given the scales, nu can hardly move, and with correlated noise they cannot be summed out. So each scale keeps
its place in its prior while nu changes, and the data judge the result.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import gammainc, gammaincinv

from ..._types import FloatArray
from ...outliers.layer import OutlierLayer

_STEP_SIZES = (1.5, 0.4)  # in log nu


def stretch_scales(
    rng: Generator, outliers: OutlierLayer, log_likelihood: Callable[[FloatArray], float]
) -> None:
    """Update `outliers`' nu and scales; `log_likelihood` takes the scales of all points."""
    prior, tags = outliers.law.priors["nu"], outliers.tags
    current = log_likelihood(outliers.scales)
    half = outliers.law_values["nu"] / 2
    places = gammainc(half, half / outliers.scales[tags])
    if not np.all((places > 1e-300) & (places < 1)):  # too far into a tail for double precision
        return
    for size in _STEP_SIZES:
        step, threshold = size * rng.standard_normal(), -rng.standard_exponential()
        nu = outliers.law_values["nu"] * math.exp(step)
        if prior.low <= nu <= prior.high:
            scales = outliers.scales.copy()
            scales[tags] = nu / 2 / gammaincinv(nu / 2, places)
            if scales.max() < 1e100 and (proposed := log_likelihood(scales)) - current + step > threshold:
                outliers.values[1], outliers.scales, current = nu, scales, proposed
