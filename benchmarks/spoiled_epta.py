"""The search of the EPTA's array, as it is and with 2% of its TOAs thrown 10 to 100 errors off.

Each case has the default noise model and nine common frequencies, and runs one chain on a core of its own.
"""

import argparse
import logging
import warnings
from pathlib import Path

import numpy as np

from enterprise_outliers import Gibbs, SamplingWarning, hellings_downs_evidence
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.sampling.fork_pool import fork_pool
from enterprise_outliers.sampling.limits import available_cores

from .search_speed import array_pta, interval
from .simulated_array import throw_off
from .tables import printed_table

CASES = [(False, "adaptive"), (True, "adaptive"), (False, "none"), (True, "none")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="arrays/epta_dr2new_plus of the public data")
    parser.add_argument("--sweeps", type=int, default=800)
    parser.add_argument("--seed", type=int, default=1)
    args, kind = parser.parse_args(), PulsarKind()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", SamplingWarning)

    def row(case: tuple[bool, str]) -> list[str]:
        (is_spoiled, model), rng = case, np.random.default_rng(args.seed)
        data = [kind.load([path]) for path in sorted(args.folder.glob("*.feather"))]
        thrown = np.concatenate([throw_off(rng, own.pulsar, 0.02 * is_spoiled, 10, 100) for own in data])
        pta = array_pta([kind.noise_model(own) for own in data], 9, correlated=False)
        result = Gibbs(pta, model, seed=args.seed).sample(args.sweeps, chains=1, progress=False)
        found, called = hellings_downs_evidence(result), result.outlier_probability > 0.5
        return [
            "Spoiled" if is_spoiled else "Untouched",
            model,
            *(interval(result.samples[name]) for name in ("gw_log10_A", "gw_gamma")),
            f"{found['log10_bayes_factor']:.2f} ± {found['error']:.2f}"
            + " (rough)" * (not found["reliable"]),
            f"{found['optimal_statistic_snr']:.1f}",
            f"{np.sum(called & thrown)} of {thrown.sum()}, and {np.sum(called & ~thrown)} others",
        ]

    header = "Data", "Outlier model", "log10 A", "gamma", "log10 odds", "S/N", "Above 0.5"
    with printed_table(*header) as add_row, fork_pool(row, available_cores()) as run_all:
        for _, cells in run_all(CASES):
            add_row(*cells)


if __name__ == "__main__":
    main()
