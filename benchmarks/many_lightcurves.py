"""Many simulated light curves through one `batch` command: the cost of each, and the driver's memory.

    python -m benchmarks.many_lightcurves [--curves N] [--points N] [OPTION OF batch...]

Each is a damped random walk over nine years with 2% outliers; one in ten also has a sinusoid. With options
for `batch` those are used; with none, `QUICK`. `--curves 40 --points 250 --seed 0` measures curves of CRTS's
size with the default settings.
"""

import argparse
import csv
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.units import unit_seconds

CRTS_QUASARS = 243_500
QUICK = ["--no-odds", "--chains", "2", "--sweeps", "100"]


def write_curve(path: Path, rng: np.random.Generator, points: int) -> None:
    mjd = np.sort(rng.uniform(53500, 56800, points))
    memory = np.exp(-np.diff(mjd, prepend=-np.inf) / rng.uniform(100, 600))
    walk = np.zeros(points)
    for row in range(points):
        walk[row] = memory[row] * walk[row - 1] + 0.15 * np.sqrt(1 - memory[row] ** 2) * rng.standard_normal()
    wave = 0.2 * (rng.random() < 0.1) * np.sin(2 * np.pi * mjd / rng.uniform(300, 1500))
    error = rng.uniform(0.05, 0.12, points)
    white = error * np.where(rng.random(points) < 0.02, 10, 1) * rng.standard_normal(points)
    table = np.column_stack([mjd, 18 + walk + wave + white, error])
    np.savetxt(path, table, fmt="%.5f", delimiter=",", header="mjd,mag,magerr", comments="")


def watch(driver: psutil.Popen, out: Path) -> list[tuple[float, int, float, float]]:
    """Each second: the time, the objects begun, and the MB of the driver and of its largest worker."""
    start, looks = time.perf_counter(), []
    while driver.poll() is None:
        try:
            workers = max((child.memory_info().rss for child in driver.children()), default=0)
            own = driver.memory_info().rss
        except psutil.Error:  # it has just ended
            continue
        begun = sum(path.name.startswith("quasar") for path in out.iterdir()) if out.exists() else 0
        if begun and own:
            looks.append((time.perf_counter() - start, begun, own / 1e6, workers / 1e6))
        time.sleep(1)
    return looks


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--curves", type=int, default=1000)
    parser.add_argument("--points", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    args, options = parser.parse_known_args()
    options, rng = options or QUICK, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        source, out = Path(scratch, "in"), Path(scratch, "out")
        source.mkdir()
        for number in range(args.curves):
            write_curve(source / f"quasar{number:06}.csv", rng, args.points)
        command = [sys.executable, "-m", "enterprise_outliers", "batch", source, "--out", out, *options]
        start = time.perf_counter()
        looks = watch(psutil.Popen([*command, "--workers", str(args.workers)], stdout=sys.stderr), out)
        wall = time.perf_counter() - start
        with open(out / "summary.csv", newline="") as file:
            statuses = [row["status"] for row in csv.DictReader(file)]
        disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / args.curves

    print(
        f"{args.curves:,} light curves of {args.points} points, {args.workers} workers, {' '.join(options)}\n"
    )
    print("| Seconds | Objects begun | Driver (MB) | Largest worker (MB) |\n|---|---|---|---|")
    for look in sorted({round(place) for place in np.linspace(0, len(looks) - 1, 8)} if looks else ()):
        print("| {:.0f} | {:,} | {:.1f} | {:.1f} |".format(*looks[look]))
    each = wall * args.workers / args.curves
    print(
        f"\n{statuses.count('done'):,} converged, {statuses.count('unconverged'):,} did not, and "
        f"{statuses.count('failed')} failed, in {wall:.0f} s: {each:.2f} core-seconds "
        f"({each / unit_seconds():.1f} units) and {disk / 1e3:.0f} kB each. At that cost "
        f"{CRTS_QUASARS:,} quasars take {CRTS_QUASARS * each / 3600:,.0f} core-hours and "
        f"{CRTS_QUASARS * disk / 1e9:.0f} GB."
    )
    return int("failed" in statuses)


if __name__ == "__main__":
    raise SystemExit(main())
