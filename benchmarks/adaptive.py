"""The adaptive model on outliers of many kinds, at a real pulsar's times, with ECORR and red noise.

The oracle knows the law, each backend's fraction and all the correlated noise. It sees whatever we see, so
its mean probability over the TOAs in one of our bins estimates their rate of outliers, with little noise.
"""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from enterprise_outliers import Gibbs, load_pulsar
from enterprise_outliers._types import BoolArray, FloatArray
from enterprise_outliers.sampling.fork_pool import fork_pool
from enterprise_outliers.simulate import PulsarSimulator
from enterprise_outliers.simulate.study.estimates import area_under_curve, mean, ratio
from enterprise_outliers.simulate.study.trial import ChainLength, has_converged, sample_with_retry

from .data import J1909
from .tables import printed_table

TRUTH = {"efac": 1.0, "log10_t2equad": -7.3, "log10_ecorr": -7.0, "log10_A": -14.0}
BINS = ((0.1, 0.3), (0.3, 0.6), (0.6, 0.9), (0.9, 1.0))
FIXED_ERRORS, FIXED_SECONDS = 8.0, 10e-6


class Sizes(NamedTuple):
    """In units of each TOA's error."""

    turn: FloatArray
    second: FloatArray


class Law(NamedTuple):
    """An outlier's white noise, in units of its error."""

    draw: Callable[[Generator, Sizes], FloatArray]
    log_density: Callable[[FloatArray, Sizes], FloatArray]


def from_scipy(law: stats.rv_continuous) -> Law:
    return Law(lambda rng, sizes: law.rvs(sizes.turn.size, random_state=rng), lambda x, _: law.logpdf(x))


def shifted_either_way(shift: Callable[[Sizes], FloatArray | float]) -> Law:
    return Law(
        lambda rng, sizes: rng.normal(shift(sizes) * rng.choice([-1, 1], sizes.turn.size)),
        lambda x, sizes: np.logaddexp(*stats.norm.logpdf([x - shift(sizes), x + shift(sizes)])) - np.log(2),
    )


LAWS = {f"gaussian-{width}": from_scipy(stats.norm(scale=width)) for width in (3, 5, 10, 100)} | {
    "cauchy": from_scipy(stats.cauchy()),
    "one-sided": from_scipy(stats.halfnorm(scale=10)),
    "8-errors": shifted_either_way(lambda _: FIXED_ERRORS),
    "10-microseconds": shifted_either_way(lambda sizes: FIXED_SECONDS * sizes.second),
    "uniform": Law(
        lambda rng, sizes: rng.uniform(-sizes.turn / 2, sizes.turn / 2), lambda _, sizes: -np.log(sizes.turn)
    ),
}


class Case(NamedTuple):
    law: str
    fraction: float
    #: Whether only the backend of the median size has outliers. `fraction` is then that backend's.
    in_one_backend: bool


class Trial(NamedTuple):
    is_outlier: BoolArray
    in_clean_backend: BoolArray
    oracle: FloatArray
    probability: FloatArray
    #: The 5%, 50% and 95% points of EFAC, for the backends with outliers, or for all if there are none.
    efacs: FloatArray
    converged: bool


def run_trial(simulator: PulsarSimulator, model: str, case: Case, seed: list[int]) -> Trial:
    assert simulator.truth is not None
    rng, backends, epochs = np.random.default_rng(seed), simulator.pulsar.backend_flags, simulator.epochs
    names, counts = np.unique(backends, return_counts=True)
    if case.in_one_backend:
        names = names[np.argsort(counts)[[names.size // 2]]]
    fractions = case.fraction * np.isin(backends, names)
    noise, law = simulator.draw_noise(rng, simulator.truth), LAWS[case.law]
    correlated = noise.smooth + epochs.per_datum(noise.ecorr * rng.standard_normal(epochs.count))
    sizes = Sizes(simulator.likelihood(correlated).outlier_range / noise.sigma, 1 / noise.sigma)
    is_outlier = rng.random(backends.size) < fractions
    white = np.where(is_outlier, law.draw(rng, sizes), rng.standard_normal(backends.size))
    oracle = special.expit(
        special.logit(fractions) + law.log_density(white, sizes) - stats.norm.logpdf(white)
    )

    gibbs = Gibbs(simulator.likelihood(correlated + noise.sigma * white), model, seed=seed[-1])
    result, _ = sample_with_retry(gibbs, ChainLength(sweeps=400, chains=1, warmup=200))
    efacs = [
        np.quantile(result.samples[f"{simulator.name}_{name}_efac"], [0.05, 0.5, 0.95]) for name in names
    ]
    return Trial(
        is_outlier, fractions == 0, oracle, result.outlier_probability, np.array(efacs), has_converged(result)
    )


def largest_calibration_error(trials: list[Trial]) -> str:
    """The rate of outliers minus the stated probability, in the bin where the two differ most."""
    errors = []
    for low, high in BINS:
        inside = [(low < trial.probability) & (trial.probability <= high) for trial in trials]
        if sum(counts := [rows.sum() for rows in inside]) >= 30:
            gaps = [
                (one.oracle - one.probability)[rows].sum() for one, rows in zip(trials, inside, strict=True)
            ]
            errors.append(ratio(gaps, counts))
    return str(max(errors, key=lambda error: abs(error.value), default="-"))


def figures(trials: list[Trial]) -> list[object]:
    areas = [
        area_under_curve(trial.is_outlier, trial.probability)
        / area_under_curve(trial.is_outlier, trial.oracle)
        for trial in trials
        if trial.is_outlier.any()
    ]
    low, _, high = np.concatenate([trial.efacs for trial in trials]).T
    clean = np.concatenate([trial.probability[trial.in_clean_backend] for trial in trials])
    return [
        mean([trial.efacs[:, 1].mean() for trial in trials]),
        f"{np.sum((low < 1) & (high > 1))} of {low.size}",
        largest_calibration_error(trials) if areas else "-",
        mean(areas) if areas else "-",
        f"{np.sum(clean > 0.5)} of {clean.size:,}" if clean.size else "-",
        sum(not trial.converged for trial in trials),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pulsar", type=Path, default=J1909, help="a feather file")
    parser.add_argument("--laws", nargs="+", choices=list(LAWS), default=list(LAWS))
    parser.add_argument("--fractions", nargs="+", type=float, default=[0, 0.01, 0.05, 0.2])
    parser.add_argument("--model", default="adaptive")
    parser.add_argument("--trials", type=int, default=10, help="of each case (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    simulator = PulsarSimulator(load_pulsar(args.pulsar), truth=TRUTH)
    cases = [Case("uniform", 0.0, False)] * (0 in args.fractions)
    cases += [Case(*case) for case in product(args.laws, filter(None, args.fractions), (False, True))]
    header = "EFAC", "In 90% interval", "Calibration error", "Area over oracle's", "Clean TOAs above 0.5"
    with printed_table("Outliers", "Fraction", "Where", *header, "Unconverged") as add_row:
        for case in cases:
            key = [
                args.seed,
                list(LAWS).index(case.law),
                round(1e4 * case.fraction),
                int(case.in_one_backend),
            ]
            with fork_pool(partial(run_trial, simulator, args.model, case), args.workers) as run:
                trials = [trial for _, trial in sorted(run([*key, n] for n in range(args.trials)))]
            where = "one backend" if case.in_one_backend else "everywhere"
            add_row(
                *([case.law, f"{case.fraction:.0%}", where] if case.fraction else ["none", "", ""]),
                *figures(trials),
            )


if __name__ == "__main__":
    main()
