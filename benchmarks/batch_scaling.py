"""The wall time of one `batch` command with one worker and with two, start-up and merging included.

    python -m benchmarks.batch_scaling

The objects are copies of J1909-3744 with a fixed number of sweeps, so both runs do the same work. A short run
comes first, to compile the sampler and to choose the sweeps that fill the time allowed.
"""

import argparse
import csv
import shutil
import tempfile
from pathlib import Path

from .commands import measure_command
from .data import J1909
from .tables import printed_table

WARMUP = 50


def timed(folder: Path, out: str, workers: int, sweeps: int, *more: str) -> tuple[float, float]:
    """The seconds of the whole command, and the sum of its objects' sampling."""
    options = "--workers", workers, "--sweeps", sweeps, "--warmup", WARMUP, "--chains", 2, "--no-report"
    wall = measure_command("batch", folder / "in", "--out", folder / out, *options, *more).seconds
    with open(folder / out / "summary.csv", newline="") as file:
        return wall, sum(float(row["sampling_seconds"]) for row in csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--objects", type=int, default=8)
    parser.add_argument("--seconds", type=float, default=62, help="of sampling for one worker (default: 62)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "in").mkdir()
        for number in range(args.objects):
            shutil.copy(J1909, folder / "in" / f"{number}.feather")
        _, trial = timed(folder, "trial", 1, 150, "--exclude", "[!0]*")
        sweeps = max(10, round((WARMUP + 150) * args.seconds / args.objects / trial) - WARMUP)
        times = {workers: timed(folder, f"with-{workers}", workers, sweeps) for workers in (1, 2)}
        same = all(
            path.read_bytes() == (folder / "with-2" / path.parent.name / path.name).read_bytes()
            for path in (folder / "with-1").glob("*/outliers.csv")
        )
    print(f"{args.objects} copies of J1909-3744, 2 chains of {WARMUP} + {sweeps} sweeps each.\n")
    with printed_table("Workers", "Command (s)", "Sampling, summed (s)", "Speed-up") as add_row:
        for workers, (wall, sampling) in times.items():
            add_row(workers, f"{wall:.1f}", f"{sampling:.1f}", f"{times[1][0] / wall:.2f}")
    print(f"\nThe two runs' outliers.csv are {'identical' if same else 'DIFFERENT'}.")


if __name__ == "__main__":
    main()
