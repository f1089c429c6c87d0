"""Each main job at a usual size and at ten times that size: how its time and its memory grow.

Each job is the whole command, reports included. Those of many pulsars have short chains of a fixed length.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from enterprise_outliers import load_pulsar
from enterprise_outliers.io.pulsars.feather import write_feather

from . import simulated_array as simulate
from .commands import Cost, measure_command
from .data import DE421, J1909, NG9
from .growth import resized
from .many_lightcurves import simulated_curve, write_curve
from .tables import printed_table
from .units import unit_seconds

SHORT_CHAINS = "--chains", 2, "--warmup", 50, "--sweeps", 50
#: Makes the input of a size in a folder, and gives the name and the cost of each command that it runs.
Job = Callable[[int, Path, argparse.Namespace], Iterator[tuple[str, Cost]]]


def feather(toas: int, folder: Path, _: argparse.Namespace) -> Iterator[tuple[str, Cost]]:
    write_feather(resized(load_pulsar(J1909).pulsar, toas, more_epochs=True), path := folder / "p.feather")
    yield "run, on a feather file", measure_command("run", path, "--seed", 1, "--out", folder / "out")


def par_and_tim(toas: int, folder: Path, args: argparse.Namespace) -> Iterator[tuple[str, Cost]]:
    """Copies of B1855+09's TOAs, each moved at random by three times its error."""
    rng, stem = np.random.default_rng(0), NG9 / "B1855+09_NANOGrav_9yv1"
    rows = [line.split() for line in Path(f"{stem}.tim").read_text().splitlines()]
    rows, lines = [row for row in rows if len(row) > 5 and row[0] != "C"], ["FORMAT 1"]
    for number in range(toas):
        name, frequency, mjd, error, *rest = rows[number % len(rows)]
        moved = Decimal(mjd) + Decimal(3e-6 * float(error) * rng.standard_normal() / 86400)
        lines.append(" ".join([name, frequency, f"{moved:.15f}", error, *rest]))
    (tim := folder / "p.tim").write_text("\n".join(lines))
    options = "--clock-dir", args.clock_dir, "--ephem-file", DE421, "--seed", 1, "--out", folder / "out"
    cache = {"ENTERPRISE_OUTLIERS_CACHE": str(folder / "cache")}
    yield "run, on par and tim files", measure_command("run", f"{stem}.gls.par", tim, *options, **cache)
    yield "flag", measure_command("flag", folder / "out")


def light_curve(points: int, folder: Path, _: argparse.Namespace) -> Iterator[tuple[str, Cost]]:
    write_curve(path := folder / "curve.csv", np.random.default_rng(0), points)
    yield "lightcurve", measure_command("lightcurve", path, "--seed", 1, "--out", folder / "out")


def array(count: int, folder: Path, _: argparse.Namespace) -> Iterator[tuple[str, Cost]]:
    pulsars = simulate.small_pulsars(rng := np.random.default_rng(0), count)
    simulate.add_background(rng, pulsars, -14.6, simulate.BINARIES, 14)
    (source := folder / "in").mkdir()
    for pulsar in pulsars:
        simulate.add_white_noise(rng, pulsar)
        write_feather(pulsar, source / f"{pulsar.name}.feather")
    for command in ("batch", "search"):
        options = "--no-dm-noise", *SHORT_CHAINS, "--seed", 1, "--out", folder / command
        yield command, measure_command(command, source, *options)


def survey(count: int, folder: Path, _: argparse.Namespace) -> Iterator[tuple[str, Cost]]:
    """Each light curve has 45 points, as Gaia's do."""
    rng = np.random.default_rng(0)
    curves = np.stack([simulated_curve(rng, 45) for _ in range(count)])
    columns = dict(zip(("mjd", "mag", "magerr"), map(list, np.moveaxis(curves, 2, 0)), strict=True))
    pq.write_table(pa.table({"objectid": np.arange(count), **columns}), path := folder / "survey.parquet")
    yield "batch --screen", measure_command("batch", path, "--screen", "--out", folder / "out")


JOBS: dict[str, tuple[Job, int, str]] = {
    "feather": (feather, 10_000, "TOAs"),
    "par-and-tim": (par_and_tim, 4000, "TOAs"),
    "light-curve": (light_curve, 250, "points"),
    "array": (array, 20, "small pulsars"),
    "survey": (survey, 4000, "light curves"),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--clock-dir", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=JOBS, default=list(JOBS))
    args = parser.parse_args()
    header = "Job", "Usual size", "Seconds", "At ten times", "Ratio", "Peak MB", "At ten times", "Ratio"
    with printed_table(*header) as add_row:
        for job, size, noun in map(JOBS.__getitem__, args.only):
            with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
                usual, large = dict(job(size, Path(first), args)), dict(job(10 * size, Path(second), args))
            for name in usual:
                cells = [name, f"{size:,} {noun}"]
                for measure in ("seconds", "peak_megabytes"):
                    before, after = getattr(usual[name], measure), getattr(large[name], measure)
                    cells += [f"{before:,.0f}", f"{after:,.0f}", f"{after / before:.1f}"]
                add_row(*cells)
    print(f"\nA unit is {1e3 * unit_seconds():.0f} ms.")


if __name__ == "__main__":
    main()
