"""What the statistical studies have in common: their data, their options, and a folder for their trials."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from enterprise_outliers.io.pulsars.load import load_pulsar
from enterprise_outliers.io.pulsars.timed_pulsar import Pulsar, select_rows
from enterprise_outliers.likelihoods.pta.noise.ecorr import find_epochs
from enterprise_outliers.simulate import Study, run_trials
from enterprise_outliers.simulate.simulator import Simulator
from enterprise_outliers.simulate.study.estimates import Estimate, mean
from enterprise_outliers.simulate.study.rows import Rows

from .data import J1909


def options(description: str | None, *, trials: int, cases: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--cases", nargs="+", choices=cases, default=cases)
    parser.add_argument("--trials", type=int, default=trials, help="of each case (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, help="default: the cores at hand")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results/studies"),
        help="keeps the trials; empty it when the sampler changes (default: %(default)s)",
    )
    return parser


def study(args: argparse.Namespace, name: str, simulator: Simulator, **settings: Any) -> Study:
    """Run or resume a case, and leave all of its tables and plots in its folder."""
    folder = args.out / name
    found = run_trials(simulator, args.trials, seed=args.seed, workers=args.workers, out=folder, **settings)
    found.write(folder)
    return found


def j1909(*, toas_per_epoch: int | None = None, window_step: int = 1, recorder: str = "") -> Pulsar:
    """The shipped pulsar, or a cut: every `window_step`-th DMX window, and TOAs spread over the band."""
    pulsar = load_pulsar(J1909).pulsar
    if toas_per_epoch is None:
        return pulsar
    windows = [column for column, name in enumerate(pulsar.fitpars) if name.startswith("DMX_")]
    wanted = pulsar.Mmat[:, windows[::window_step]].any(axis=1)
    wanted &= np.char.endswith(pulsar.backend_flags, recorder)
    keep = np.zeros(pulsar.toas.size, dtype=bool)
    for backend in np.unique(pulsar.backend_flags):
        for rows in find_epochs(pulsar.toas, np.flatnonzero(wanted & (pulsar.backend_flags == backend))):
            by_frequency = rows[np.argsort(pulsar.freqs[rows], kind="stable")]
            keep[by_frequency[np.linspace(0, rows.size - 1, toas_per_epoch).astype(int)]] = True
    cut = select_rows(pulsar, keep)
    used = cut.Mmat.any(axis=0)
    return replace(cut, Mmat=cut.Mmat[:, used], fitpars=np.array(cut.fitpars)[used].tolist())


def over_backends(found: Study, analysis: str, ending: str) -> tuple[Estimate, Estimate]:
    """The bias and the 90% coverage of the parameters whose names end so, averaged within each trial."""
    biases, covered = [], []
    for trial in found.trials:
        fit = trial.fits[analysis]
        names = [name for name in fit.names if name.endswith(ending)]
        truth = np.array([trial.truth[name] for name in names])
        draws = fit.draws[:, [fit.names.index(name) for name in names]]
        low, median, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
        biases.append(np.mean(median - truth))
        covered.append(np.mean((low <= truth) & (truth <= high)))
    return mean(biases), mean(covered)


def detection(found: Study, method: str, threshold: float) -> dict[str, Any]:
    """One method's area beside the oracle's, and what it flags above one threshold."""
    areas = found.areas().where(method=method)
    (rates,) = found.rates([threshold], [threshold]).where(method=method)
    return {
        "area_over_oracle": areas[0]["over_oracle"] if areas else "-",
        "found": rates["true_positive_rate"],
        "false_alarms_a_trial": rates["false"] / len(found.trials),
    }


def print_convergence(studies: dict[str, Study]) -> None:
    rows = Rows()
    for case, found in studies.items():
        table = found.convergence()
        counts = {key: sum(row[key] for row in table) for key in ("lengthened", "unconverged")}
        rows.append({"case": case, "analyses": len(found.trials) * len(table), **counts})
    print(f"\n{rows}")
