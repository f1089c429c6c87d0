"""Fill numba's cache with the common kernels, so that parallel test workers do not each compile them."""

import warnings

import numpy as np

from enterprise_outliers import Gibbs, PhotometryLikelihood, SamplingWarning
from tests.likelihoods.array.examples import build_array
from tests.pulsars import build_pta


def main() -> None:
    warnings.simplefilter("ignore", SamplingWarning)  # chains this short cannot converge
    rng = np.random.default_rng(0)
    curve = np.sort(rng.uniform(55_000, 58_000, 40)), rng.normal(15, 0.1, 40), np.full(40, 0.05)
    for likelihood in (build_pta(), build_array(), PhotometryLikelihood(*curve)):
        for model in ("mixture", "none"):
            Gibbs(likelihood, model, seed=0).sample(10, chains=1, progress=False)


if __name__ == "__main__":
    main()
