"""Searches of simulated arrays: whether they are calibrated, and what modelling the outliers is worth.

`calibration` draws everything from the prior, and ranks the true common parameters among the draws.
`odds` sets the scatter of the Bayes factor over seeds beside its quoted error, from no signal to a loud one.
`outliers` spoils arrays with and without a background, and compares four ways to analyse them.

Each trial is kept in FOLDER, so a longer study carries on where a shorter one ended.
"""

import argparse
import copy
import json
import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from enterprise.signals import gp_signals, signal_base, utils, white_signals
from enterprise.signals.parameter import Constant, Uniform
from scipy import stats

from enterprise_outliers import Gibbs, PTALikelihood, Result, SamplingWarning, hellings_downs_evidence
from enterprise_outliers.io.pulsars.timed_pulsar import Pulsar, select_rows
from enterprise_outliers.sampling.fork_pool import fork_pool
from enterprise_outliers.sampling.limits import available_cores
from enterprise_outliers.simulate.clipping import Clipping

from . import simulated_array as simulate
from .tables import printed_table

COMMON_MODES, RED_MODES = 5, 10
LOG10_A = -14.1
DETECTION = 1.0  # in log10 of the Bayes factor
ANALYSES = (
    "Unspoiled data",
    "No outlier model",
    "Sigma clipping",
    "Flags cut, white noise frozen",
    "All marginalised",
)
LOUDNESS = {"None": None, "Weak": -14.6, "Clear": -14.0, "Loud": -13.0}


def build_pta(
    pulsars: list[Pulsar],
    *,
    common: Any = None,
    orf: Any = None,
    red: tuple[float, float] = (-18, -11),
    efac: Any = Uniform(0.1, 10),  # noqa: B008
    log10_ecorr: Any = Uniform(-10, -4),  # noqa: B008
) -> Any:
    spectrum = utils.powerlaw(log10_A=Uniform(*red), gamma=Uniform(0, 7))
    model = gp_signals.TimingModel() + white_signals.MeasurementNoise(efac=efac)
    model += gp_signals.FourierBasisGP(spectrum, components=RED_MODES)
    if log10_ecorr is not None:
        model += white_signals.EcorrKernelNoise(log10_ecorr)
    if common is not None:
        grid = {
            "components": COMMON_MODES,
            "Tspan": np.ptp(np.concatenate([p.toas for p in pulsars])),
            "name": "gw",
        }
        model += (
            gp_signals.FourierBasisCommonGP(common, orf, **grid)
            if orf
            else gp_signals.FourierBasisGP(common, **grid)
        )
    return signal_base.PTA([model(pulsar) for pulsar in pulsars])


def common_power_law(log10_A: tuple[float, float] = (-18, -11), *, vary_gamma: bool = False) -> Any:
    gamma = Uniform(2, 6) if vary_gamma else Constant(simulate.BINARIES)
    return utils.powerlaw(log10_A=Uniform(*log10_A)("gw_log10_A"), gamma=gamma("gw_gamma"))


def sample(gibbs: Gibbs, sweeps: int, chains: int = 1, warmup: int = 100) -> Result:
    return gibbs.sample(sweeps, chains=chains, warmup=warmup, workers=1, progress=False)


def calibration_trial(number: int) -> dict[str, float]:
    """Odd trials have Hellings-Downs correlations, and even ones none."""
    rng, correlated, (m, k) = np.random.default_rng([1, number]), number % 2 == 1, (0.05, 100)
    truth = {"gw_log10_A": rng.uniform(-15, -13.3), "gw_gamma": rng.uniform(2, 6)}
    pulsars = simulate.small_pulsars(rng, 5, epochs=60, per_epoch=1)
    simulate.add_background(rng, pulsars, *truth.values(), COMMON_MODES, correlated=correlated)
    for pulsar in pulsars:
        simulate.add_red_noise(rng, pulsar, rng.uniform(-16, -13.3), rng.uniform(0, 7), RED_MODES)
        is_outlier = rng.random(pulsar.toas.size) < rng.beta(k * m, k * (1 - m))
        scales = np.where(is_outlier, 4 / rng.chisquare(4, is_outlier.size), 1)
        simulate.add_white_noise(rng, pulsar, rng.uniform(0.5, 2) * np.sqrt(scales))
    pta = build_pta(
        pulsars,
        common=common_power_law((-15, -13.3), vary_gamma=True),
        orf=utils.hd_orf() if correlated else None,
        red=(-16, -13.3),
        efac=Uniform(0.5, 2),
        log10_ecorr=None,
    )
    result = sample(Gibbs(pta, m=m, k=k, seed=number), 198)
    return {name: int(np.sum(result.samples[name][0, ::2] < value)) for name, value in truth.items()}


def print_calibration(trials: list[dict[str, float]]) -> None:
    with printed_table(
        "Correlations", "Parameter", "Trials", "In the central 50%", "90%", "p of uniform ranks"
    ) as add:
        for name, own in (("None", trials[::2]), ("Hellings-Downs", trials[1::2])):
            for parameter in trials[0]:
                ranks = np.array([trial[parameter] for trial in own])  # from 0 to 99
                inside = [f"{np.mean(abs(ranks - 49.5) < width / 2):.0%}" for width in (50, 90)]
                uniform = stats.chisquare(np.bincount(ranks // 10, minlength=10)).pvalue
                add(name, parameter, ranks.size, *inside, f"{uniform:.2f}")


def study_array(rng: np.random.Generator, log10_A: float | None) -> list[Pulsar]:
    """Twelve pulsars with 300 TOAs each. A third have red noise."""
    pulsars = simulate.small_pulsars(rng, 12, error=1.5e-7)
    if log10_A is not None:
        simulate.add_background(rng, pulsars, log10_A, simulate.BINARIES, COMMON_MODES)
    for number, pulsar in enumerate(pulsars):
        simulate.add_white_noise(rng, pulsar, ecorr=0.3 * np.median(pulsar.toaerrs))
        if number % 3 == 0:
            simulate.add_red_noise(rng, pulsar, rng.uniform(-14.5, -13.5), rng.uniform(1, 4), RED_MODES)
    return pulsars


def odds_trial(number: int) -> dict[str, Any]:
    """The same four arrays in turn, with a new seed each time."""
    pulsars = study_array(np.random.default_rng(2), list(LOUDNESS.values())[number % len(LOUDNESS)])
    likelihood = PTALikelihood(
        build_pta(pulsars, common=common_power_law(), efac=Constant(1.0), log10_ecorr=None)
    )
    both = likelihood, likelihood.with_correlations("hd")
    runs = [sample(Gibbs(own, "none", seed=2 * number + n), 200, chains=2) for n, own in enumerate(both)]
    return {
        "Reweighting": hellings_downs_evidence(runs[0]),
        "Bridge sampling": hellings_downs_evidence(*runs),
    }


def print_odds(trials: list[dict[str, Any]]) -> None:
    with printed_table("Signal", "Method", "Mean log10 odds", "Scatter", "Quoted error", "Reliable") as add:
        for first, signal in enumerate(LOUDNESS):
            for method in trials[0]:
                own = [trial[method] for trial in trials[first :: len(LOUDNESS)]]
                odds, errors = (np.array([x[key] for x in own]) for key in ("log10_bayes_factor", "error"))
                figures = (
                    f"{odds.mean():.2f}",
                    f"{odds.std(ddof=1):.3f}",
                    f"{np.sqrt(np.mean(errors**2)):.3f}",
                )
                add(signal, method, *figures, f"{sum(x['reliable'] for x in own)} of {len(own)}")


def clean_and_spoiled(number: int) -> tuple[list[Pulsar], list[Pulsar]]:
    """Even trials have a background. 3% of the TOAs and 2% of the epochs are 3 to 30 errors off."""
    rng = np.random.default_rng([3, number])
    clean = study_array(rng, None if number % 2 else LOG10_A)
    spoiled = copy.deepcopy(clean)
    for pulsar in spoiled:
        simulate.throw_off(rng, pulsar, 0.03, 3, 30)
        simulate.shift_epochs(rng, pulsar, 0.02, 3, 30)
    return clean, spoiled


def outliers_trial(number: int) -> dict[str, Any]:
    clean, spoiled = clean_and_spoiled(number)

    def search(pta: Any, model: str = "none") -> dict[str, Any]:
        result = sample(Gibbs(PTALikelihood(pta, epoch_outliers=model != "none"), model, seed=number), 200)
        quantiles = np.quantile(result.samples["gw_log10_A"], [0.05, 0.5, 0.95]).tolist()
        return hellings_downs_evidence(result) | {"log10_A": quantiles}

    clipped, flagged, noise, common = [], [], {}, common_power_law()
    for pulsar in spoiled:
        clipping = Clipping(pulsar.toas, pulsar.toaerrs, pulsar.backend_flags, pulsar.Mmat)
        clipped.append(select_rows(pulsar, clipping.sigmas(pulsar.residuals) < 3))
        run = sample(
            Gibbs(PTALikelihood(build_pta([pulsar]), epoch_outliers=True), "adaptive", seed=number), 100
        )
        kept = run.outlier_probability <= 0.1
        for epoch in np.flatnonzero(run.epochs["p_outlier"] > 0.5):
            kept[run.epoch_rows(epoch)] = False
        flagged.append(select_rows(pulsar, kept))
        noise |= run.noise_dict()
    frozen = build_pta(flagged, common=common, efac=Constant(), log10_ecorr=Constant())
    frozen.set_default_params(noise)
    found = [search(build_pta(pulsars, common=common)) for pulsars in (clean, spoiled, clipped)]
    found += [search(frozen), search(build_pta(spoiled, common=common), "adaptive")]
    return dict(zip(ANALYSES, found, strict=True))


def print_outliers(trials: list[dict[str, Any]]) -> None:
    header = "Bias of log10 A", "Width of 90%", "Truth inside", "Mean log10 odds", "Loss", "Detected", "False"
    with printed_table("Analysis", *header, "Median limit", "Unreliable odds") as add:
        for analysis in ANALYSES:
            signal, null = ([trial[analysis] for trial in trials[first::2]] for first in (0, 1))
            low, median, high = np.transpose([own["log10_A"] for own in signal])
            odds, null_odds, best = (
                np.array([own["log10_bayes_factor"] for own in chosen])
                for chosen in (signal, null, [trial[ANALYSES[0]] for trial in trials[::2]])
            )
            add(
                analysis,
                f"{np.mean(median) - LOG10_A:+.3f} ± {stats.sem(median):.3f}",
                f"{np.median(high - low):.2f}",
                f"{np.sum((low < LOG10_A) & (high > LOG10_A))} of {low.size}",
                f"{odds.mean():.2f}",
                f"{np.mean(best - odds):.2f} ± {stats.sem(best - odds):.2f}",
                f"{np.sum(odds > DETECTION)} of {odds.size}",
                f"{np.sum(null_odds > DETECTION)} of {null_odds.size}",
                f"{np.median([own['log10_A'][2] for own in null]):.2f}",
                sum(not own["reliable"] for own in [*signal, *null]),
            )


STUDIES: dict[str, tuple[Callable[[int], Any], Callable[[list[Any]], None]]] = {
    "calibration": (calibration_trial, print_calibration),
    "odds": (odds_trial, print_odds),
    "outliers": (outliers_trial, print_outliers),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--workers", type=int, default=available_cores())
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", SamplingWarning)  # the chains are short on purpose
    trial, summarise = STUDIES[args.study]
    args.folder.mkdir(parents=True, exist_ok=True)
    paths = [args.folder / f"{args.study}-{number}.json" for number in range(args.trials)]
    missing = [number for number, path in enumerate(paths) if not path.exists()]
    with fork_pool(trial, args.workers) as run_all:
        for position, found in run_all(missing):
            paths[missing[position]].write_text(json.dumps(found))
    summarise([json.loads(path.read_text()) for path in paths])


if __name__ == "__main__":
    main()
