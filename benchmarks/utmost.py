"""UTMOST's 150 pulsars, most of them slow or young, through `batch` with no options.

    python -m benchmarks.utmost DIR/tempo2/utmost [PULSAR...] --clock-dir DIR/clock --ephem-file de440.bsp

It counts the pulsars that converge without piling up at the edge of a prior and the TOAs that are called bad,
and sets the noise beside the release's posteriors in `published.csv`. `--model` and `--noise-model` are for
looking into a difference. The exit status is 1 unless 95% of the pulsars converge without piling up.
"""

import argparse
import csv
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from enterprise_outliers import Result, load_result
from enterprise_outliers.batch.driver import run_batch

from .tables import printed_table

NEEDED_SHARE = 0.95
#: The release has measured a parameter, and not only bounded it, if its 95% interval is narrower than this.
MEASURED_WITHIN = {"EFAC": 0.5, "EQUAD": 1.0, "RedAmp": 2.0, "RedSlope": 10.0}


class Interval(NamedTuple):
    """The 2.5%, 50% and 97.5% points of a posterior."""

    low: float
    median: float
    high: float

    def __str__(self) -> str:
        return f"{self.median:.2f} ({self.low:.2f} to {self.high:.2f})"


class Pair(NamedTuple):
    pulsar: str
    parameter: str
    ours: Interval
    published: Interval

    @property
    def is_measured(self) -> bool:
        return self.published.high - self.published.low < MEASURED_WITHIN[self.parameter]

    @property
    def agrees(self) -> bool:
        """Whether their median is in our interval."""
        return self.ours.low <= self.published.median <= self.ours.high

    @property
    def shift(self) -> float:
        """Our median less theirs, in their standard deviations."""
        return (self.ours.median - self.published.median) / (
            (self.published.high - self.published.low) / 3.92
        )


def in_temponest_terms(result: Result) -> dict[str, Interval]:
    """Our posterior as the release gives its own: logarithms, and an EQUAD that EFAC does not multiply."""

    def draws(ending: str) -> np.ndarray:
        (found,) = (values for name, values in result.samples.items() if name.endswith(ending))
        return found

    efac, equad = np.log10(draws("_efac")), draws("equad")
    converted = {
        "EFAC": efac,
        "EQUAD": equad + efac if result.metadata["noise_model"]["equad"] == "t2" else equad,
        "RedAmp": draws("red_noise_log10_A"),
        "RedSlope": draws("red_noise_gamma"),
    }
    return {name: Interval(*np.quantile(values, [0.025, 0.5, 0.975])) for name, values in converted.items()}


def paired(results: dict[str, Result], published: Path) -> list[Pair]:
    ours = {name: in_temponest_terms(result) for name, result in results.items()}
    with published.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["pulsar"] in ours]
    return [
        Pair(
            row["pulsar"],
            row["parameter"],
            ours[row["pulsar"]][row["parameter"]],
            Interval(*(float(row[key]) for key in ("q025", "median", "q975"))),
        )
        for row in rows
    ]


def print_convergence(results: dict[str, Result], total: int) -> int:
    """Returns the number of pulsars that converged without piling up."""
    piled = {name: [w for w in result.warnings if "piles up" in w] for name, result in results.items()}
    good = [name for name, result in results.items() if result.converged and not piled[name]]
    widened = sum(
        result.metadata["noise_terms"]["red_noise"]["gamma"] != [0, 7] for result in results.values()
    )
    sweeps, seconds = np.transpose([(result.sweeps, result.sampling_seconds) for result in results.values()])
    print(
        f"Of {total} pulsars, {len(results)} ran, {widened} with wider priors than the paper's. "
        f"{sum(result.converged for result in results.values())} converged, {sum(map(bool, piled.values()))} "
        f"piled up, and {len(good)} ({len(good) / total:.1%}) converged without piling up. The median run "
        f"kept {np.median(sweeps):.0f} sweeps a chain and sampled for {np.median(seconds):.1f} s.\n"
    )
    with printed_table("Pulsar", "Sweeps", "Converged", "Piles up") as add_row:
        for name, result in results.items():
            if name not in good:
                parameters = ", ".join(warning.split()[0] for warning in piled[name])
                add_row(name, result.sweeps, "yes" if result.converged else "NO", parameters)
    return len(good)


def print_outliers(results: dict[str, Result]) -> None:
    probabilities = {name: result.outlier_probability for name, result in results.items()}
    every = np.concatenate(list(probabilities.values()))
    counts = ", ".join(f"{np.sum(every > p)} ({np.mean(every > p):.2%}) above {p}" for p in (0.1, 0.5, 0.95))
    print(f"\nOf {every.size:,} TOAs: {counts}.\n")
    with printed_table("Pulsar", "TOAs", "Above 0.5", "Share") as add_row:
        for name, own in sorted(probabilities.items(), key=lambda item: -np.mean(item[1] > 0.5)):
            if (own > 0.5).any():
                add_row(name, own.size, np.sum(own > 0.5), f"{np.mean(own > 0.5):.1%}")


def print_comparison(pairs: list[Pair]) -> None:
    print()
    with printed_table(
        "Parameter", "Pulsars", "Their median in our 95%", "Measured", "Of those, in our 95%", "Median shift"
    ) as add_row:
        for parameter in MEASURED_WITHIN:
            own = [pair for pair in pairs if pair.parameter == parameter]
            measured = [pair for pair in own if pair.is_measured]
            shift = f"{np.median([pair.shift for pair in measured]):+.2f}" if measured else ""
            counts = len(own), sum(p.agrees for p in own), len(measured), sum(p.agrees for p in measured)
            add_row(parameter, *counts, shift)
    print()
    with printed_table("Pulsar", "Parameter", "Ours", "Published") as add_row:
        for pair in pairs:
            if not pair.agrees:
                add_row(*map(str, pair))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("pulsars", nargs="*", help="default: all")
    parser.add_argument("--clock-dir", type=Path)
    parser.add_argument("--ephem-file", type=Path)
    parser.add_argument("--model")
    parser.add_argument("--noise-model", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, help="keep the results here; those that it holds are not redone")
    args = parser.parse_args()
    logging.basicConfig(format="%(message)s", level=logging.INFO)

    wanted = args.pulsars or [path.stem for path in args.folder.glob("*.par")]
    others = [path.name for path in args.folder.iterdir() if path.stem not in wanted]
    names = "clock_dir", "ephem_file", "model", "noise_model", "seed", "workers"
    settings = {name: value for name in names if (value := getattr(args, name)) is not None}
    with tempfile.TemporaryDirectory() as scratch:
        out = args.out or Path(scratch)
        batch = run_batch(args.folder, out, exclude=others, report=False, **settings)
        results = {row["name"]: load_result(out / row["folder"]) for row in batch.rows() if not row["cause"]}
        for name, cause in batch.failed.items():
            print(f"FAILED {name}: {cause}")
    if not results:
        return 1
    good = print_convergence(results, len(wanted))
    print_outliers(results)
    print_comparison(paired(results, args.folder / "published.csv"))
    return int(good < NEEDED_SHARE * len(wanted))


if __name__ == "__main__":
    raise SystemExit(main())
