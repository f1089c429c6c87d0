"""Time per sweep and peak memory against the number of TOAs. Each size runs in a process of its own."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from enterprise_outliers import PTALikelihood, load_pulsar
from enterprise_outliers.io.pulsars.timed_pulsar import Pulsar, select_rows
from enterprise_outliers.likelihoods.pta.noise.standard import standard_pta

from .data import J1909
from .j1909 import sweep_seconds, warmed_chain
from .tables import printed_table
from .units import peak_megabytes, unit_seconds


def resized(pulsar: Pulsar, count: int, more_epochs: bool) -> Pulsar:
    """J1909-3744's timing model on `count` TOAs: in its own epochs, or with each further copy in new ones."""
    rng, own = np.random.default_rng(0), pulsar.toas.size
    order = np.resize(rng.permutation(own), count)
    grown = select_rows(pulsar, order)  # type: ignore[arg-type]
    shift = 5.0 * (np.arange(count) // own) * more_epochs
    return replace(grown, toas=grown.toas + shift, residuals=grown.toaerrs * rng.standard_normal(count))


def measure(count: int, more_epochs: bool) -> list[str]:
    pulsar = resized(load_pulsar(J1909).pulsar, count, more_epochs)
    likelihood = PTALikelihood(standard_pta(pulsar, {}))
    with threadpool_limits(1):
        sweep = sweep_seconds(warmed_chain(likelihood, warmup=75), 40)
    memory, units = peak_megabytes(), sweep / unit_seconds(7)
    epochs = likelihood._setup.basis.epoch_columns.size
    costs = f"{1e3 * sweep:.1f}", f"{units:.3f}", f"{1e4 * units / count:.3f}"
    return [f"{count:,}", f"{epochs:,}", *costs, f"{memory:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--one", type=int, help="measure this size only")
    parser.add_argument("--more-epochs", action="store_true")
    args = parser.parse_args()
    cases = [*((count, False) for count in (2000, 6000, 20_000, 60_000, 200_000)), (200_000, True)]
    header = "TOAs", "epochs", "ms a sweep", "units", "units for 10,000 TOAs", "peak MB"
    with printed_table(*header) as add_row:
        for case in [(args.one, args.more_epochs)] if args.one else cases:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                add_row(*pool.submit(measure, *case).result())


if __name__ == "__main__":
    main()
