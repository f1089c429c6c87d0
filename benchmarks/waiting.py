"""How long a user waits for the command, and how close the quick look comes to the full run."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from enterprise_outliers import Gibbs, quick_look
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind

from .commands import measure_command
from .data import J1909
from .tables import printed_table
from .units import unit_seconds


def wall_seconds(cache: str, *arguments: object) -> float:
    return measure_command(*arguments, NUMBA_CACHE_DIR=cache).seconds


def print_waits() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = "run", J1909, "--out", Path(scratch) / "out", "--overwrite"
        waits = {"the first run ever, with compilation": wall_seconds(scratch, *run, "--seed", 0)}
        waits |= {f"run, seed {seed}": wall_seconds(scratch, *run, "--seed", seed) for seed in range(1, 6)}
        waits["run --quick"] = wall_seconds(scratch, *run, "--quick")
        waits["run --help"] = wall_seconds(scratch, "run", "--help")
    unit = unit_seconds()
    with printed_table("Command", "Seconds", "Units") as add_row:
        for name, seconds in waits.items():
            add_row(name, f"{seconds:.2f}", f"{seconds / unit:.0f}")


def print_quick_errors(feathers: list[Path]) -> None:
    with printed_table(
        "Pulsar", "Seconds", "Above 0.1: full, quick, both", "Mean error among those", "Largest error"
    ) as add_row:
        for feather in feathers:
            kind = PulsarKind()
            likelihood = kind.likelihood(kind.load([feather]))
            full = Gibbs(likelihood, seed=1).sample(progress=False).outlier_probability
            start = time.perf_counter()
            quick = quick_look(likelihood).outlier_probability
            seconds = time.perf_counter() - start
            errors, either = np.abs(quick - full), np.maximum(quick, full) > 0.1
            counts = f"{np.sum(full > 0.1)}, {np.sum(quick > 0.1)}, {np.sum(np.minimum(quick, full) > 0.1)}"
            mean = f"{errors[either].mean():.3f}" if either.any() else ""
            add_row(likelihood.metadata["name"], f"{seconds:.1f}", counts, mean, f"{errors.max():.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "feathers", nargs="*", type=Path, help="more pulsars on which to check the quick look"
    )
    extra = parser.parse_args().feathers
    print_waits()
    print()
    print_quick_errors([J1909, *extra])
