"""The cost of enterprise_extensions' t-processes and DM kernels, as multiples of a plain model's.

The plain model is white noise and power-law red noise. A t-process replaces that power law. DM noise is added
to it, and replaces any DMX parameters. Each cost is processor time in one chain after its warm-up: that of a
sweep, and that of an effective sample of the slowest parameter.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from enterprise.signals import gp_signals, signal_base
from enterprise_extensions import blocks, gp_kernels
from threadpoolctl import threadpool_limits

from enterprise_outliers import Gibbs, load_pulsar
from enterprise_outliers.sampling.chain import Chain

from .data import J1909
from .tables import printed_table

SPECTRA = ["tprocess", "tprocess_adapt"]
KERNELS = ["dmx_like", "sq_exp", "periodic", "sq_exp_rfband", "periodic_rfband"]
#: The chains take turns of this many sweeps, so that a busy machine slows them alike.
TURN = 50


class Cost(NamedTuple):
    sweep: float  # in seconds
    sweeps_each: float  # for an effective sample
    slowest: str


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pulsar", nargs="?", type=Path, default=J1909, help="a feather file")
    parser.add_argument("--models", nargs="+", choices=SPECTRA + KERNELS, default=SPECTRA + KERNELS)
    parser.add_argument("--sweeps", type=int, default=1500)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    # The basis of the rfband kernels gives np.sum a generator, which NumPy 2.4 refuses.
    gp_kernels.np = SimpleNamespace(**vars(np) | {"sum": sum})
    pulsar, names = load_pulsar(args.pulsar).pulsar, ["plain", "power-law DM", *args.models]
    with threadpool_limits(1):
        chains = [warm_chain(build_pta(pulsar, name), args.seed) for name in names]
        plain, with_dm, *_ = found = costs(chains, args.sweeps)
    header = "Model", "ms", "A sweep", "Against power-law DM", "Sweeps a sample", "An effective sample"
    with printed_table(*header, "Slowest parameter") as add_row:
        for name, cost in zip(names, found, strict=True):
            sweep = cost.sweep / plain.sweep
            sample = sweep * cost.sweeps_each / plain.sweeps_each
            figures = 1e3 * cost.sweep, sweep, cost.sweep / with_dm.sweep, cost.sweeps_each, sample
            add_row(name, *(f"{figure:.1f}" for figure in figures), cost.slowest)


def build_pta(pulsar: Any, name: str) -> Any:
    is_dmx = np.array([column.startswith("DMX") for column in pulsar.fitpars], dtype=bool)
    model = gp_signals.TimingModel(use_svd=True)
    # Of the test data, those with DMX are NANOGrav's, which have many TOAs in an epoch.
    model += blocks.white_noise_block(vary=True, inc_ecorr=bool(is_dmx.any()), select="backend")
    model += blocks.red_noise_block(psd=name if name in SPECTRA else "powerlaw")
    if name not in ["plain", *SPECTRA]:
        model += blocks.dm_noise_block("nondiag" if name in KERNELS else "diag", nondiag_kernel=name)
        if is_dmx.any():
            fitpars = np.array(pulsar.fitpars)[~is_dmx].tolist()
            pulsar = replace(pulsar, Mmat=pulsar.Mmat[:, ~is_dmx], fitpars=fitpars)
    return signal_base.PTA([model(pulsar)])


def warm_chain(pta: Any, seed: int) -> Chain:
    gibbs = Gibbs(pta)
    chain = Chain(gibbs._posterior, seed=seed, number=0, warmup=gibbs.likelihood.warmup)
    chain.run(chain.warmup_end + 1)
    return chain


def costs(chains: list[Chain], sweeps: int) -> list[Cost]:
    seconds, turns = np.zeros(len(chains)), [[] for _ in chains]
    for _ in range(max(1, sweeps // TURN)):
        for number, chain in enumerate(chains):
            start = time.process_time()
            turns[number].append(chain.run(TURN))
            seconds[number] += time.process_time() - start
    found = []
    for chain, own, draws in zip(chains, seconds, map(np.vstack, turns), strict=True):
        sizes = [float(array_stats.ess(series[None], method="bulk")) for series in draws.T]
        found.append(Cost(own / len(draws), len(draws) / min(sizes), chain.names[np.argmin(sizes)]))
    return found


if __name__ == "__main__":
    main()
