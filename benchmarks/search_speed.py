"""The cost of a search.

`cross-check FOLDER` gives the cost of an effective sample of the amplitude, beside that of enterprise with
PTMCMCSampler, on the EPTA's array with its published noise (cross_check.toml) and no outlier model.
`epta FOLDER` times the command on that array, with the default noise and everything sampled.
`large` does the same on a simulated array of 67 pulsars and 670,000 TOAs, and gives its peak memory.
`growth` times a sweep of arrays of up to 200 small pulsars.
"""

import argparse
import json
import logging
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from enterprise.signals import gp_signals, signal_base, utils
from enterprise.signals.parameter import Uniform
from threadpoolctl import threadpool_limits

from enterprise_outliers import Gibbs, PTALikelihood, SamplingWarning, hellings_downs_evidence, load_pulsar
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.compare.folder import read_chain
from enterprise_outliers.compare.ptmcmc import run_ptmcmc
from enterprise_outliers.io.pulsars.feather import write_feather
from enterprise_outliers.io.pulsars.timed_pulsar import select_rows
from enterprise_outliers.likelihoods.pta.noise.standard import NoiseModel
from enterprise_outliers.sampling.chain import Chain
from enterprise_outliers.sampling.convergence import ess_and_rhat

from . import simulated_array as simulate
from .commands import measure_command
from .data import J1909
from .tables import printed_table
from .units import unit_seconds

CROSS_CHECK = Path(__file__).with_name("cross_check.toml")


def array_pta(models: list[NoiseModel], frequencies: int, *, correlated: bool) -> Any:
    """The commands' noise models and a common power law, as one enterprise PTA."""
    pulsars = [model.setup.pulsar for model in models]
    spectrum = utils.powerlaw(log10_A=Uniform(-18, -11)("gw_log10_A"), gamma=Uniform(0, 7)("gw_gamma"))
    grid = {
        "components": frequencies,
        "Tspan": np.ptp(np.concatenate([p.toas for p in pulsars])),
        "name": "gw",
    }
    common = gp_signals.FourierBasisGP(spectrum, **grid)
    if correlated:
        common = gp_signals.FourierBasisCommonGP(spectrum, utils.hd_orf(), **grid)
    own = [[signal for term in model.terms for signal in term.signals(model.setup)] for model in models]
    return signal_base.PTA(
        [signal_base.SignalCollection([*s, common])(p) for s, p in zip(own, pulsars, strict=True)]
    )


def interval(draws: Any) -> str:
    return "{:.2f} ({:.2f}, {:.2f})".format(*np.quantile(draws, [0.5, 0.05, 0.95]))


def cross_check(args: argparse.Namespace) -> None:
    kind, unit, results = PulsarKind(noise_model=CROSS_CHECK), unit_seconds(), []
    models = [kind.noise_model(kind.load([path])) for path in sorted(args.folder.glob("*.feather"))]
    print(f"In units of {1e3 * unit:.0f} ms.\n")
    header = "log10 A", "gamma", "A sweep", "Its ESS", "Ours", "A step", "Steps", "Its ESS", "PTMCMC"
    with printed_table("Model", *header) as add_row:
        for name in ("CURN", "HD"):
            pta = array_pta(models, 9, correlated=name == "HD")
            gibbs = Gibbs(pta, "none", seed=args.seed)
            gibbs.sample(1, chains=1, warmup=1, progress=False)  # loads the compiled code
            start = time.process_time()
            results.append(result := gibbs.sample(args.sweeps, chains=1, progress=False))
            ours, ess = (time.process_time() - start) / unit, result.summary()["gw_log10_A"]["ess"]
            with tempfile.TemporaryDirectory() as folder:
                options = {"steps": 2_000_000, "seconds": args.seconds, "seed": args.seed, "progress": False}
                steps, seconds = run_ptmcmc(pta, result.samples, Path(folder), **options)
                amplitudes = read_chain(folder, burn=0, default_names=[]).draws["gw_log10_A"]
            their_ess = np.nan_to_num(ess_and_rhat(np.reshape(amplitudes, (1, -1, 1)))[0][0], nan=1.0)
            add_row(
                name,
                *(interval(result.samples[key]) for key in ("gw_log10_A", "gw_gamma")),
                *(
                    f"{ours / (args.sweeps + result.settings['warmup']):.2f}",
                    f"{ess:.0f}",
                    f"{ours / ess:.2f}",
                ),
                *(
                    f"{seconds / unit / steps:.2f}",
                    steps,
                    f"{their_ess:.0f}",
                    f"{seconds / unit / their_ess:.0f}",
                ),
            )
    least = [min(row["ess"] for row in result.summary().values()) for result in results]
    print("The least ESS of any parameter: {:.0f} and {:.0f}.".format(*least))
    print(hellings_downs_evidence(results[0]), hellings_downs_evidence(*results), sep="\n")


def time_command(folder: Path, out: Path, *options: str) -> None:
    unit, cost = unit_seconds(), measure_command("search", folder, "--out", out, "--overwrite", *options)
    summary = json.loads((out / "summary.json").read_text())
    print(f"{cost.seconds:.0f} s, or {cost.seconds / unit:,.0f} units of {1e3 * unit:.0f} ms.")
    print(f"{cost.peak_megabytes / 1e3:.1f} GB at most.")
    print(f"{len(summary['parameters']):,} parameters; sampling took {summary['sampling_seconds']:.0f} s.")
    print({key: summary[key] for key in ("converged", "sweeps", "hellings_downs", "common_process")})
    print({name: row for name, row in summary["parameters"].items() if name.startswith("gw_")})


def epta(args: argparse.Namespace) -> None:
    time_command(args.folder, args.out, "--common-frequencies=9", f"--seed={args.seed}")


def large(args: argparse.Namespace) -> None:
    """J1909-3744's TOAs and timing model, stretched to 4 to 16 years, with 1 to 30 times its errors."""
    rng, whole = np.random.default_rng(args.seed), load_pulsar(J1909).pulsar
    template, pulsars = select_rows(whole, np.argsort(np.argsort(whole.toas)) < 10_000), []
    epochs = simulate.epoch_numbers(template)
    ages = template.toas.max() - (np.bincount(epochs, template.toas) / np.bincount(epochs))[epochs]
    for number in range(67):
        shift = ages * (1 - rng.uniform(4, 16) * simulate.YEAR / ages.max())
        changes = {"toas": template.toas + shift, "stoas": template.stoas + shift, "residuals": 0 * shift}
        pulsar = replace(template, toaerrs=template.toaerrs * 30 ** rng.random(), **changes)
        pulsars.append(pulsar := simulate.placed(pulsar, rng, number))
        simulate.add_white_noise(rng, pulsar, ecorr=0.1 * np.median(pulsar.toaerrs))
        simulate.throw_off(rng, pulsar, 0.002, 3, 30)
        if number % 3 == 0:
            simulate.add_red_noise(rng, pulsar, rng.uniform(-14.5, -13), rng.uniform(1, 4), 30)
    simulate.add_background(rng, pulsars, np.log10(2.4e-15), simulate.BINARIES, 30)
    with tempfile.TemporaryDirectory() as folder:
        while pulsars:
            write_feather(pulsars[-1], Path(folder, f"{pulsars.pop().name}.feather"))
        time_command(Path(folder), args.out, f"--seed={args.seed}")


def growth(args: argparse.Namespace) -> None:
    """Each pulsar has 300 TOAs and the default model, and there are 14 common frequencies."""
    rng, unit = np.random.default_rng(args.seed), unit_seconds()
    pulsars = simulate.small_pulsars(rng, 200)
    simulate.add_background(rng, pulsars, -14.6, simulate.BINARIES, 14)
    for pulsar in pulsars:
        simulate.add_white_noise(rng, pulsar)
    models = [NoiseModel(pulsar, {"dm_noise": False}) for pulsar in pulsars]
    print(f"A sweep, in units of {1e3 * unit:.0f} ms.\n")
    with printed_table("Pulsars", "CURN, with the odds", "HD") as add_row, threadpool_limits(1):
        for count in (12, 25, 50, 100, 200):
            array, costs = PTALikelihood(array_pta(models[:count], 14, correlated=False)), []
            for likelihood, sweeps in ((array, 12), (array.with_correlations("hd"), 3)):
                chain = Chain(Gibbs(likelihood)._posterior, seed=args.seed, number=0, warmup=0)
                chain.run(1)
                start = time.process_time()
                chain.run(sweeps)
                costs.append((time.process_time() - start) / sweeps / unit)
            add_row(count, *(f"{cost:.2f}" for cost in costs))


def main() -> None:
    cases = {"cross-check": cross_check, "epta": epta, "large": large, "growth": growth}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", choices=cases)
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help="arrays/epta_dr2new_plus")
    parser.add_argument(
        "--out", type=Path, default=Path("results/search-speed"), help="for the command's results"
    )
    parser.add_argument("--sweeps", type=int, default=1000, help="of the cross-check's one chain")
    parser.add_argument("--seconds", type=float, default=300, help="for each run of PTMCMCSampler")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.folder is None and args.case in ("cross-check", "epta"):
        parser.error(f"{args.case} needs the FOLDER of the EPTA's feather files")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", SamplingWarning)  # the tables give each ESS
    cases[args.case](args)


if __name__ == "__main__":
    main()
