"""Fill numba's cache with the common kernels, so that parallel test workers do not each compile them."""

import operator
import warnings
from typing import Any

import numpy as np

from enterprise_outliers import Gibbs, PhotometryLikelihood, SamplingWarning
from enterprise_outliers.likelihoods.photometry.screen.screen import screen
from enterprise_outliers.sampling.fork_pool import fork_pool
from tests.likelihoods.array.examples import build_array
from tests.pulsars import build_pta


def sample(likelihood: Any, *models: str) -> None:
    for model in models:
        Gibbs(likelihood, model, seed=0).sample(10, chains=1, progress=False)


def compile_for_pulsars() -> None:
    sample(build_pta(), "mixture", "none", "adaptive")
    sample(build_array(), "mixture", "none")


def compile_for_light_curves() -> None:
    rng = np.random.default_rng(0)
    curve = np.sort(rng.uniform(55_000, 58_000, 40)), rng.normal(15, 0.1, 40), np.full(40, 0.05)
    sample(PhotometryLikelihood(*curve), "mixture", "none")
    screen(PhotometryLikelihood(*curve))


def main() -> None:
    warnings.simplefilter("ignore", SamplingWarning)  # chains this short cannot converge
    with fork_pool(operator.call, workers=2) as run_all:
        list(run_all([compile_for_pulsars, compile_for_light_curves]))


if __name__ == "__main__":
    main()
