"""Simulated light curves through one `batch` command: the driver's memory, and the cost of each curve.

    python -m benchmarks.many_lightcurves

Each is a damped random walk over nine years with 2% outliers; one in ten also has a sinusoid. First come
1,000 small curves with short chains, to watch the memory. Then come a few of CRTS's size with the default
settings (to convergence, with the odds on a sinusoid), whose cost is scaled to the CRTS search.
"""

import argparse
import csv
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil

from .tables import printed_table
from .units import unit_seconds

CRTS_QUASARS, CRTS_POINTS = 243_500, 250
QUICK = ["--no-odds", "--chains", "2", "--warmup", "100", "--sweeps", "50"]

Readings = list[tuple[float, int, float, float]]


def simulated_curve(rng: np.random.Generator, points: int) -> np.ndarray:
    """The columns MJD, magnitude and error."""
    mjd = np.sort(rng.uniform(53500, 56800, points))
    memory = np.exp(-np.diff(mjd, prepend=-np.inf) / rng.uniform(100, 600))
    walk = np.zeros(points)
    for row in range(points):
        walk[row] = memory[row] * walk[row - 1] + 0.15 * np.sqrt(1 - memory[row] ** 2) * rng.standard_normal()
    wave = 0.2 * (rng.random() < 0.1) * np.sin(2 * np.pi * mjd / rng.uniform(300, 1500))
    error = rng.uniform(0.05, 0.12, points)
    white = error * np.where(rng.random(points) < 0.02, 10, 1) * rng.standard_normal(points)
    return np.column_stack([mjd, 18 + walk + wave + white, error])


def write_curve(path: Path, rng: np.random.Generator, points: int) -> None:
    table = simulated_curve(rng, points)
    np.savetxt(path, table, fmt="%.5f", delimiter=",", header="mjd,mag,magerr", comments="")


def watch(driver: psutil.Popen, out: Path) -> Readings:
    """Each second: the time, the objects begun, and the MB of the driver and of its largest worker."""
    start, readings = time.perf_counter(), []
    while driver.poll() is None:
        try:
            workers = max((child.memory_info().rss for child in driver.children()), default=0)
            own = driver.memory_info().rss
        except psutil.Error:  # it has just ended
            continue
        begun = sum(path.name.startswith("quasar") for path in out.iterdir()) if out.exists() else 0
        if begun and own:
            readings.append((time.perf_counter() - start, begun, own / 1e6, workers / 1e6))
        time.sleep(1)
    return readings


def measure(curves: int, points: int, workers: int, options: list[str]) -> tuple[Readings, float, float]:
    """Run a batch and say how it went. Return memory readings, and the core-seconds and bytes a curve."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        source, out = Path(scratch, "in"), Path(scratch, "out")
        source.mkdir()
        for number in range(curves):
            write_curve(source / f"quasar{number:06}.csv", rng, points)
        command = [sys.executable, "-m", "enterprise_outliers", "batch", source, "--out", out, *options]
        start = time.perf_counter()
        readings = watch(psutil.Popen([*command, "--workers", str(workers)], stdout=sys.stderr), out)
        wall = time.perf_counter() - start
        with open(out / "summary.csv", newline="") as file:
            statuses = Counter(row["status"] for row in csv.DictReader(file))
        disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / curves
    each = wall * workers / curves
    print(
        f"{curves:,} curves of {points} points, {workers} workers, "
        f"{' '.join(options) or 'default settings'}: {wall:.0f} s, or {each:.2f} core-seconds "
        f"({each / unit_seconds():.1f} units) and {disk / 1e3:.0f} kB each. {statuses['done']:,} converged, "
        f"{statuses['unconverged']:,} did not, {statuses['failed']} failed.\n"
    )
    return readings, each, disk


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--curves", type=int, default=1000, help="small ones, with short chains; 0 to skip")
    parser.add_argument("--full", type=int, default=20, help="of CRTS's size, run to the end; 0 to skip")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    if args.curves:
        readings, _, _ = measure(args.curves, 100, args.workers, QUICK)
        with printed_table("Seconds", "Objects begun", "Driver (MB)", "Largest worker (MB)") as add_row:
            for place in sorted({round(x) for x in np.linspace(0, len(readings) - 1, 8)}):
                add_row(*map(format, readings[place], (".0f", ",", ".1f", ".1f")))
        print()
    if args.full:
        _, each, disk = measure(args.full, CRTS_POINTS, args.workers, [])
        print(
            f"At that cost, start-up included, {CRTS_QUASARS:,} quasars take "
            f"{CRTS_QUASARS * each / 3600:,.0f} core-hours and {CRTS_QUASARS * disk / 1e9:.0f} GB."
        )


if __name__ == "__main__":
    main()
