"""Small inputs for the simulators."""

import numpy as np

from benchmarks.studies import j1909
from enterprise_outliers.likelihoods.photometry import PhotometryLikelihood


def small_pulsar():
    """470 real TOAs of four backends, in 50 epochs."""
    return j1909(toas_per_epoch=10, window_step=6)


def light_curve(size=120, **model):
    rng = np.random.default_rng(5)
    mjd = 55000 + rng.uniform(0, 2000, size)
    survey = np.where(np.arange(size) % 3, "north", "south")
    return PhotometryLikelihood(
        mjd, rng.normal(15, 0.1, size), rng.uniform(0.01, 0.04, size), survey, **model
    )
