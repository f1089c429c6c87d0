"""The cost of an effective sample of the slowest noise parameter: ours, and PTMCMCSampler's on the same PTA.

    python -m benchmarks.against_ptmcmc [CASE...] [--seconds S] [--data DIR]

Both run on one core, one after the other. Our time includes the warm-up. PTMCMCSampler samples enterprise's
likelihood with no outlier model (kernel ECORR with fastshermanmorrison, parameter groups, prior draws), and
is spared its burn-in: it starts in our `none` posterior, with jumps shaped by our draws.
"""

import argparse
import os
import sys
import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

from enterprise_outliers import Gibbs, PTALikelihood, SamplingWarning
from enterprise_outliers.compare.comparison import ESS_TO_JUDGE
from enterprise_outliers.compare.folder import read_chain
from enterprise_outliers.compare.ptmcmc import run_ptmcmc, sampler_class
from enterprise_outliers.io.pulsars.load import load_pulsar
from enterprise_outliers.io.pulsars.timed_pulsar import Pulsar, select_rows
from enterprise_outliers.likelihoods.pta.noise.standard import standard_pta
from enterprise_outliers.sampling.convergence import ess_and_rhat

from .data import J1909
from .tables import printed_table
from .units import unit_seconds

SMALL_TOAS = 1000


@dataclass(frozen=True, eq=False)
class Problem:
    """A PTA. Cases with the same object use the same PTMCMC run."""

    file: Path  # relative to the folder of the public data, unless absolute
    noise: dict[str, Any]
    seconds: float = 60.0
    small: bool = False


@dataclass(frozen=True)
class Case:
    title: str
    problem: Problem
    model: str = "mixture"
    nu: float | str = 4.0


@dataclass(frozen=True)
class Cost:
    seconds: float
    length: int  # sweeps or steps
    ess: float
    slowest: str


_J1909 = Problem(J1909, {"equad": "tn"}, seconds=200.0)
CASES = {
    "j1909": Case("J1909-3744", _J1909),
    "vvh17": Case("J1909-3744, vvh17", _J1909, model="vvh17"),
    "nu": Case("J1909-3744, nu sampled", _J1909, nu="vary"),
    "spectrum": Case("J1909-3744, free spectrum", Problem(J1909, {"equad": "tn", "red_noise": "spectrum"})),
    "small": Case("J1909-3744, earliest TOAs", Problem(J1909, {"equad": "tn"}, small=True)),
    "j1903": Case("J1903+0327", Problem(Path("pulsars/J1903+0327_ng15.feather"), {})),
    "j1738": Case(
        "J1738+0333, EPTA", Problem(Path("arrays/epta_dr2new_plus/J1738+0333.feather"), {"dm_noise": True})
    ),
    "j1744": Case(
        "J1744-1134, DM noise",
        Problem(Path("pulsars/J1744-1134_epta_dr2.feather"), {"dm_noise": True}),
    ),
}


def earliest(pulsar: Pulsar, count: int) -> Pulsar:
    """The first TOAs, with the timing parameters that they can determine."""
    cut = select_rows(pulsar, pulsar.toas <= np.sort(pulsar.toas)[count - 1])
    norms = np.linalg.norm(cut.Mmat, axis=0)
    triangle, order = linalg.qr(cut.Mmat / np.where(norms > 0, norms, 1), mode="r", pivoting=True)
    kept = np.sort(order[np.abs(triangle.diagonal()) > 1e-5])
    return replace(cut, Mmat=cut.Mmat[:, kept], fitpars=[cut.fitpars[column] for column in kept])


def likelihood_of(problem: Problem, data: Path) -> PTALikelihood:
    loaded = load_pulsar(data / problem.file)
    pulsar = earliest(loaded.pulsar, SMALL_TOAS) if problem.small else loaded.pulsar
    likelihood = PTALikelihood(standard_pta(pulsar, problem.noise))
    likelihood.outlier_range = loaded.metadata["spin_period"] or likelihood.outlier_range
    return likelihood


def cost_of(samples: dict[str, Any], likelihood: PTALikelihood, seconds: float, length: int) -> Cost:
    names = likelihood.parameter_names
    draws = np.stack([np.atleast_2d(samples[name]) for name in names], axis=-1)
    ess = np.nan_to_num(ess_and_rhat(draws)[0], nan=1.0)  # a parameter that never moved has one sample
    slowest = names[ess.argmin()].removeprefix(f"{likelihood.metadata['name']}_")
    return Cost(seconds, length, float(ess.min()), slowest)


def ours(case: Case, likelihood: PTALikelihood, sweeps: int, seed: int) -> Cost:
    gibbs = Gibbs(likelihood, case.model, nu=case.nu, seed=seed)
    gibbs.sample(10, chains=1, warmup=100, progress=False)  # loads the compiled code
    result = gibbs.sample(sweeps, chains=2, workers=1, progress=False)
    return cost_of(result.samples, likelihood, result.sampling_seconds, 2 * sweeps)


def theirs(likelihood: PTALikelihood, seconds: float, sweeps: int, seed: int) -> Cost:
    guide = Gibbs(likelihood, "none", seed=seed).sample(min(sweeps, 2000), chains=1, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        effort = run_ptmcmc(
            likelihood.pta,
            guide.samples,
            Path(folder),
            steps=2_000_000,
            seconds=seconds,
            seed=seed,
            progress=False,
        )
        draws = read_chain(folder, burn=0, default_names=[]).draws
    return cost_of(draws, likelihood, effort.seconds, effort.steps)


def cells(cost: Cost, unit: float) -> list[str]:
    bound = "at least " * (cost.ess < ESS_TO_JUDGE)
    each = cost.seconds / cost.ess / unit
    return [f"{bound}{each:.3g}", f"{cost.ess:.0f} in {cost.length:,}, {cost.seconds:.0f} s", cost.slowest]


def ratio(own: Cost, other: Cost) -> str:
    short = own.ess < ESS_TO_JUDGE, other.ess < ESS_TO_JUDGE
    if all(short):
        return "not measured"
    bound = "at most " if short[0] else "at least " if short[1] else ""
    return f"{bound}{(other.seconds / other.ess) / (own.seconds / own.ess):,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)} (default: all)")
    parser.add_argument("--seconds", type=float, help="for each PTMCMC run (default: 60; 200 for J1909-3744)")
    parser.add_argument("--sweeps", type=int, default=3000, help="for each of our two chains (default: 3000)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("ENTERPRISE_OUTLIERS_TEST_DATA", "."),
        help="the folder of the public data, for j1903, j1738 and j1744",
    )
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)!r}; choose from {', '.join(CASES)}")
    sampler_class()
    warnings.simplefilter("ignore", SamplingWarning)  # the table gives each ESS
    unit = unit_seconds()
    print(f"Units for an effective sample of the slowest noise parameter; one unit is {1e3 * unit:.0f} ms.\n")
    with printed_table(
        "Case",
        "TOAs",
        "Ours",
        "ESS in sweeps",
        "Slowest",
        "PTMCMC",
        "ESS in steps",
        "Slowest",
        "Times cheaper",
    ) as add_row:
        measured: dict[Problem, tuple[PTALikelihood, Cost]] = {}
        for name in args.cases or CASES:
            case, problem = CASES[name], CASES[name].problem
            if not (args.data / problem.file).exists():
                print(
                    f"Skipping {name}: there is no {problem.file} in {args.data}; give --data.",
                    file=sys.stderr,
                )
                continue
            if problem not in measured:
                likelihood = likelihood_of(problem, args.data)
                seconds = args.seconds or problem.seconds
                measured[problem] = likelihood, theirs(likelihood, seconds, args.sweeps, args.seed)
            likelihood, other = measured[problem]
            own = ours(case, likelihood, args.sweeps, args.seed)
            row = [case.title, f"{likelihood.observed.size:,}", *cells(own, unit), *cells(other, unit)]
            add_row(*row, ratio(own, other))
    print(
        f"\nA chain with an ESS below {ESS_TO_JUDGE} has not seen its own slowest motion, and tends to "
        'overstate its ESS. Its cost is marked "at least": a rough bound, not a measurement.'
    )


if __name__ == "__main__":
    main()
