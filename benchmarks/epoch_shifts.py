"""Whether shifted observations are found, and ECORR recovered.

real       Shifts of 3 to 30 sigma, added to the real residuals of each of --pulsars.
blind      Shifts that the timing model of the shipped J1909-3744 can absorb, wholly or in part.
simulated  Simulated noise on a cut of it, where the true ECORR is known: nil in two backends, 300 ns in two.

Sigma is the scatter of an epoch's mean, ECORR included, from a fit to the untouched data.
"""

import argparse
from pathlib import Path

import numpy as np

from enterprise_outliers import Gibbs
from enterprise_outliers.io.pulsars.load import load_pulsar
from enterprise_outliers.io.pulsars.timed_pulsar import Pulsar
from enterprise_outliers.simulate import Injection, PulsarSimulator
from enterprise_outliers.simulate.study.estimates import mean, proportion
from enterprise_outliers.simulate.study.rows import Rows
from enterprise_outliers.simulate.study.trial import ChainLength, Fit, Trial, sample_with_retry

from .data import J1909
from .studies import j1909, options, print_convergence, study

FRACTION = 0.03
SIZES = (3, 5, 10, 30)
#: The size at which ECORR is compared.
MAIN_SIZE = 10
FLAGGED = 0.5


class RealData:
    """Fits of a real pulsar with shifts added, each kept on disk."""

    def __init__(self, pulsar: Pulsar, args: argparse.Namespace) -> None:
        self.simulator, self.seed = PulsarSimulator(pulsar), args.seed
        self.pulsar, self.epochs = pulsar, self.simulator.epochs
        self.folder = args.out / f"epochs-{pulsar.name}-{pulsar.toas.size}-seed{args.seed}"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.fits: list[Fit] = []
        self.untouched = self.fit("untouched", 0.0)
        noise = self.simulator.draw_noise(np.random.default_rng(0), medians(self.untouched))
        self.sigma = np.sqrt(noise.ecorr**2 + 1 / self.epochs.total(noise.sigma**-2))
        #: The real data have suspects of their own, which are neither shifted nor counted as false alarms.
        self.is_inlier = self.untouched.probability < 0.1

    def fit(self, name: str, shifts: np.ndarray | float, *, epoch_outliers: bool = True) -> Fit:
        path = self.folder / f"{name}{'' if epoch_outliers else '-plain'}.npz"
        if not path.exists():
            likelihood = self.simulator.likelihood(
                self.pulsar.residuals + shifts, epoch_outliers=epoch_outliers
            )
            result, lengthened = sample_with_retry(
                Gibbs(likelihood, seed=self.seed), ChainLength(300, 1, None)
            )
            fit = Fit.of(result, self.epochs, lengthened)
            Trial(np.empty(0, bool), np.empty(0), np.empty(0), {}, {"fit": fit}).save(path)
        self.fits.append(Trial.load(path).fits["fit"])
        return self.fits[-1]

    def random_shifts(self, size: float, trial: int) -> np.ndarray:
        """For each epoch."""
        rng, shifts = np.random.default_rng([self.seed, trial]), np.zeros(self.epochs.count)
        chosen = rng.choice(np.flatnonzero(self.is_inlier), round(FRACTION * shifts.size), replace=False)
        shifts[chosen] = size * self.sigma[chosen] * rng.choice([-1, 1], chosen.size)
        return shifts

    def print_convergence(self) -> None:
        lengthened, unconverged = (
            sum(f.lengthened for f in self.fits),
            sum(not f.converged for f in self.fits),
        )
        print(f"\nOf {len(self.fits)} fits, {lengthened} were lengthened and {unconverged} did not converge.")


def medians(fit: Fit) -> dict[str, float]:
    return dict(zip(fit.names, np.median(fit.draws, axis=0).tolist(), strict=True))


def real(data: RealData, trials: int, sizes: list[int]) -> None:
    rates, compared = Rows(), {}
    for size in sorted({*sizes, MAIN_SIZE}):
        shifts = [data.random_shifts(size, trial) for trial in range(trials)]
        fits = [data.fit(f"{size}-{trial}", data.epochs.per_datum(own)) for trial, own in enumerate(shifts)]
        pairs = [(own != 0, fit.probability > FLAGGED) for own, fit in zip(shifts, fits, strict=True)]
        counts = [shifted.sum() for shifted, _ in pairs]
        rates.append(
            {
                "shift_in_sigma": size,
                "median_shift_us": 1e6 * float(np.median([np.abs(own[own != 0]) for own in shifts])),
                "shifted": int(sum(counts)),
                "found": proportion([np.sum(shifted & flagged) for shifted, flagged in pairs], counts),
                "false_alarms": int(
                    sum(np.sum(flagged & ~shifted & data.is_inlier) for shifted, flagged in pairs)
                ),
            }
        )
        if size == MAIN_SIZE:
            compared["shifted"] = [
                data.fit(f"{size}-{trial}", data.epochs.per_datum(own), epoch_outliers=False)
                for trial, own in enumerate(shifts)
            ]
            compared["shifted, with epoch outliers"] = fits
    clean, ecorr = data.fit("untouched", 0.0, epoch_outliers=False), Rows()
    for column, name in enumerate(clean.names):
        if name.endswith("_log10_ecorr"):
            backend = name.removeprefix(f"{data.pulsar.name}_").removesuffix("_log10_ecorr")
            low, median, high = np.quantile(clean.draws[:, column], [0.05, 0.5, 0.95])
            row = {"backend": backend}
            row["epochs"] = int(np.sum(data.pulsar.backend_flags[data.epochs.first_rows] == backend))
            row["untouched (5%, 95%)"] = f"{median:.2f} ({low:.2f}, {high:.2f})"
            ecorr.append(
                row | {key: mean([medians(f)[name] for f in fits]) for key, fits in compared.items()}
            )
    suspects = np.sum(data.untouched.probability > FLAGGED)
    print(f"\n## {data.pulsar.name}: {data.epochs.count} epochs, {suspects} above {FLAGGED} before any shift")
    print(f"\n{rates}\n\nlog10 ECORR, with shifts of {MAIN_SIZE} sigma:\n\n{ecorr}")
    data.print_convergence()


def blind(data: RealData) -> None:
    pulsar, epochs = data.pulsar, data.epochs
    windows = pulsar.Mmat[:, [name.startswith("DMX_") for name in pulsar.fitpars]]
    window_of = np.argmax(windows[epochs.first_rows] != 0, axis=1)
    epochs_in_window = np.bincount(window_of)[window_of]
    backend = pulsar.backend_flags[epochs.first_rows]
    low_band = np.char.startswith(backend, "Rcvr_800")

    def some(candidates: np.ndarray, count: int = 4) -> np.ndarray:
        """`count` of them, spread over the years, and no two from one window."""
        numbers = np.flatnonzero(candidates & data.is_inlier)
        numbers = numbers[np.unique(window_of[numbers], return_index=True)[1]]
        return np.isin(np.arange(epochs.count), numbers[np.linspace(0, numbers.size - 1, count).astype(int)])

    def by_main_size(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return chosen, epochs.per_datum(chosen * MAIN_SIZE * data.sigma)

    whole = np.isin(window_of, window_of[some(epochs_in_window > 1)])
    dispersed = epochs.per_datum(1e-5 * whole) * (1400 / pulsar.freqs) ** 2
    cases = {
        "one of three or more in a DMX window": by_main_size(some(epochs_in_window > 2)),
        "the 1400 MHz one of a pair in a window": by_main_size(some((epochs_in_window == 2) & ~low_band)),
        "the 820 MHz one of a pair in a window": by_main_size(some((epochs_in_window == 2) & low_band)),
        "a tenth of one backend's epochs": by_main_size(some(backend == "Rcvr1_2_GUPPI", 9)),
        "whole windows, by 10 us (1400 MHz / f)^2": (whole, dispersed),
        "a whole receiver with a JUMP, by 10 us": (low_band, epochs.per_datum(1e-5 * low_band)),
    }
    rows = Rows()
    for number, (case, (shifted, shifts)) in enumerate(cases.items()):
        probability = data.fit(f"blind-{number}", shifts).probability
        partners = np.isin(window_of, window_of[shifted]) & ~shifted & data.is_inlier
        flagged = probability > FLAGGED
        rows.append(
            {
                "what_is_shifted": case,
                "epochs": int(np.sum(shifted & data.is_inlier)),
                "found": int(np.sum(flagged & shifted & data.is_inlier)),
                "mean_probability": float(probability[shifted & data.is_inlier].mean()),
                "neighbours_blamed": int(np.sum(flagged & partners)),
            }
        )
    print(f"\n## What a timing model absorbs\n\n{rows}")
    data.print_convergence()


def simulated(args: argparse.Namespace) -> None:
    truth = {"GUPPI_log10_ecorr": -6.5}
    injection = Injection("epochs", share=FRACTION, shift=MAIN_SIZE)
    simulator = PulsarSimulator(j1909(toas_per_epoch=10), injection, truth=truth, frequencies=10)
    analyses = {"epoch outliers": {"epoch_outliers": True}, "without": {}}
    args = argparse.Namespace(**vars(args) | {"trials": 4 * args.trials})
    found = study(args, "epochs-simulated", simulator, analyses=analyses, sweeps=300)
    nil = np.char.endswith(simulator.pulsar.backend_flags[simulator.epochs.first_rows], "GASP")
    rates = Rows()
    for ecorr, chosen in {"nil": nil, "300 ns": ~nil}.items():
        shifted = np.array([trial.is_outlier[chosen] for trial in found.trials])
        flagged = np.array([score[chosen] > FLAGGED for score in found.scores("epoch outliers")])
        row = {"true ECORR": ecorr, "shifted": int(shifted.sum())}
        row["found"] = proportion(np.sum(shifted & flagged, axis=1), shifted.sum(axis=1))
        rates.append(row | {"false_alarms": int(np.sum(flagged & ~shifted))})
    print(f"\n## Simulated noise: {args.trials} trials\n\n{rates}\n")
    print(Rows(row for row in found.parameters() if row["parameter"].endswith("ecorr")))
    print_convergence({"simulated": found})


def main() -> None:
    parser = options(__doc__, trials=10, cases=["real", "blind", "simulated"])
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("--pulsars", nargs="+", type=Path, default=[J1909], metavar="FEATHER")
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, metavar="SIGMAS")
    args = parser.parse_args()
    for path in args.pulsars if "real" in args.cases else []:
        real(RealData(load_pulsar(path).pulsar, args), args.trials, args.sizes)
    if "blind" in args.cases:
        blind(RealData(j1909(), args))
    if "simulated" in args.cases:
        simulated(args)


if __name__ == "__main__":
    main()
