"""NANOGrav's 9-year array through `batch`, with the default settings: the time to converge on each pulsar.

    python -m benchmarks.ng9_array --clock-dir CLOCKS [--published] [PULSAR...]
    python -m benchmarks.ng9_array --feathers FOLDER [--published] [PULSAR...]

The first times the par and tim files that ship with enterprise; the second takes what `benchmarks.load_ng9`
wrote. `--published` fits the model `none` with TempoNest's EQUAD instead, and lists the published values
that lie outside the central 99% of their posteriors; B1937+21's EQUADs are converted to that convention.
The exit status is 1 unless every pulsar converges.
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from enterprise_outliers import load_result
from enterprise_outliers.batch.driver import run_batch
from enterprise_outliers.io.pulsars.noise_files import read_noise_file

from .data import DE421, NG9
from .tables import printed_table
from .units import unit_seconds


def print_times(rows: list[dict[str, Any]], workers: int, wall: float) -> None:
    unit = unit_seconds()
    with printed_table(
        "Pulsar",
        "TOAs",
        "Sweeps",
        "Least ESS",
        "Largest R-hat",
        "Converged",
        "Above 0.95",
        "Seconds",
        "Units",
    ) as add_row:
        for row in rows:
            seconds, certain = row["sampling_seconds"], row["n_certain"]
            cells = [row["name"], f"{row['n_data']:,}", row["sweeps"]]
            cells += [f"{row['min_ess'] or np.nan:.0f}", f"{row['max_rhat'] or np.nan:.3f}"]
            cells += ["yes" if row["converged"] else "NO", "" if certain is None else certain]
            add_row(*cells, f"{seconds:.1f}", f"{seconds / unit:,.0f}")
    total = sum(row["sampling_seconds"] for row in rows)
    at_once = min(workers, len(rows))
    print(
        f"\n{sum(row['converged'] for row in rows)} of {len(rows)} converged. "
        f"Sampling took {total:.0f} s in sum, or with {at_once} at once {total / at_once:.0f} s "
        f"({total / at_once / unit:,.0f} units of {1e3 * unit:.1f} ms). "
        f"The whole command took {wall:.0f} s."
    )


def print_misses(rows: list[dict[str, Any]], out: Path) -> None:
    print()
    with printed_table(
        "Parameter", "Published", "Median", "Central 99%", "Fraction of draws below the published"
    ) as add_row:
        quantiles, unmatched = [], []
        for row in rows:
            result = load_result(out / row["folder"])
            published = read_noise_file(NG9 / f"{row['name']}_noise.txt", result.metadata["name"])
            unmatched += sorted(published.keys() ^ result.samples.keys())
            for name in sorted(published.keys() & result.samples.keys()):
                draws = result.samples[name]
                quantiles.append(np.mean(draws < published[name]))
                low, median, high = np.quantile(draws, [0.005, 0.5, 0.995])
                if not low <= published[name] <= high:
                    cells = f"{published[name]:.3f}", f"{median:.3f}", f"{low:.3f} to {high:.3f}"
                    add_row(name, *cells, f"{quantiles[-1]:.3f}")
    inside = {level: np.sum(np.abs(np.array(quantiles) - 0.5) <= level / 200) for level in (68, 90, 99)}
    counts = ", ".join(f"{count} in the central {level}%" for level, count in inside.items())
    print(f"\nOf {len(quantiles)} published values: {counts}.")
    print(f"In only one of the two: {', '.join(unmatched) or 'none'}.")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pulsars", nargs="*", help="default: the 37 with published noise values")
    parser.add_argument("--feathers", type=Path, help="a folder of NAME.feather")
    parser.add_argument("--clock-dir", type=Path)
    parser.add_argument("--ephem-file", type=Path, default=DE421, help="default: that of skyfield-data")
    parser.add_argument("--published", action="store_true")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, help="keep the results here; those that it holds are not redone")
    args = parser.parse_args()
    logging.basicConfig(format="%(message)s", level=logging.INFO)

    settings: dict[str, Any] = {"model": "none", "equad": "tn"} if args.published else {}
    if not args.feathers:
        settings |= {"clock_dir": args.clock_dir, "ephem_file": args.ephem_file}
    # enterprise also ships J0218+4232, which is not in the release.
    wanted = args.pulsars or [path.name.split("_")[0] for path in NG9.glob("*_noise.txt")]
    source = args.feathers or NG9
    others = [path.name for path in source.iterdir() if not path.name.startswith(tuple(wanted))]
    with tempfile.TemporaryDirectory() as scratch:
        out, start = args.out or Path(scratch), time.perf_counter()
        result = run_batch(source, out, exclude=others, workers=args.workers, report=False, **settings)
        wall = time.perf_counter() - start
        if rows := [row for row in result.rows() if not row["cause"]]:
            print_times(rows, args.workers, wall)
            if args.published:
                print_misses(rows, out)
        for name, cause in result.failed.items():
            print(f"FAILED {name}: {cause}")
        return int(result.exit_status != 0 or len(rows) != len(wanted))


if __name__ == "__main__":
    raise SystemExit(main())
