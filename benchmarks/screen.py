"""The screen of light curves.

`speed FOLDER` times the command on the Gaia quasars, beside a periodogram and a fit of the noise alone, and
on simulated curves like those of CRTS and of Rubin.
`accuracy FOLDER` sets its odds beside the full analysis's: for the real quasars that it only just drops, and
for others with a sinusoid, outliers and a bad visit added.
`memory` reads long tables that are in the order of time, which is the worst case, at two sizes.
"""

import argparse
import logging
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.timeseries import LombScargle
from celerite2 import GaussianProcess, terms
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from enterprise_outliers import Gibbs, PhotometryLikelihood, sinusoid_odds
from enterprise_outliers.analysis.kinds.lightcurve import CANDIDATE_ODDS, LightCurveKind
from enterprise_outliers.batch.catalogue.analysis import screen_objects
from enterprise_outliers.batch.catalogue.source import Entry
from enterprise_outliers.io.lightcurves.catalogue.catalogue import Catalogue
from enterprise_outliers.io.lightcurves.catalogue.objects import CatalogueObject
from enterprise_outliers.io.lightcurves.options import ReaderOptions
from enterprise_outliers.likelihoods.photometry.screen.screen import screen
from enterprise_outliers.sampling.fork_pool import fork_pool

from .commands import measure_command
from .tables import printed_table
from .units import peak_megabytes, unit_seconds

#: The objects, the visits of each, the exposures in a visit, and the bands.
SURVEYS = {"CRTS": (243_500, 63, 4, "V"), "Rubin": (10_000_000, 800, 1, "ugrizy")}


def gaia_curves(path: Path) -> list[PhotometryLikelihood]:
    kind, options = LightCurveKind(), ReaderOptions()
    with tempfile.TemporaryDirectory() as scratch:
        objects = Catalogue([str(path)], options).objects(Path(scratch))
        return [kind.likelihood(kind.load([obj.table(options)])) for obj in objects]


def periodogram(curve: PhotometryLikelihood) -> None:
    LombScargle(curve.mjd, curve.observed, curve.error).power(curve.model.frequency_prior.edges)


def fit_random_walk(curve: PhotometryLikelihood) -> None:
    days, values, errors = curve.model.days, curve.model.centred, curve.model.error

    def deviance(x: Any) -> float:
        term = terms.RealTerm(a=np.exp(2 * x[0]), c=np.exp(-x[1]))
        process = GaussianProcess(term, t=days, yerr=np.exp(x[2]) * errors, mean=x[3])
        return -process.log_likelihood(values)

    minimize(deviance, [np.log(curve.model.scatter), 5, 0, 0], bounds=[(-9, 2), (-2, 10), (-2, 2), (-2, 2)])


def simulated_entry(rng: np.random.Generator, visits: int, exposures: int, bands: str) -> Entry:
    """Ten years of a damped random walk, with 1% of the points ten errors off."""
    nights = 53_500.3 + np.sort(rng.choice(3650, visits, replace=False))
    mjd = (nights[:, None] + 0.007 * np.arange(exposures)).ravel()
    error, truth = np.full(mjd.size, 0.05), {"offset_data": 19, "efac_data": 1, "ln_tau": 0, "ln_s": -1.5}
    scales = np.where(rng.random(mjd.size) < 0.01, 100.0, 1.0)
    mag = PhotometryLikelihood(mjd, error, error, sinusoid=False).simulate(rng, truth, scales=scales)
    obj = CatalogueObject("simulated")
    obj.add(0, {"mjd": mjd, "mag": mag, "magerr": error, "band": rng.choice(list(bands), mjd.size)})
    return Entry(obj.name, obj, {"seed": 0})


def seconds_each(function: Callable[[Any], Any], items: list[Any]) -> float:
    function(items[0])
    start = time.process_time()
    for item in items:
        function(item)
    return (time.process_time() - start) / len(items)


def speed(args: argparse.Namespace) -> None:
    unit, rng = unit_seconds(), np.random.default_rng(0)
    curves = gaia_curves(args.folder / "part_0.parquet")[:200]
    costs = {
        "Gaia: the screen alone": seconds_each(screen, curves),
        "Gaia: astropy's Lomb-Scargle": seconds_each(periodogram, curves),
        "Gaia: celerite2's best random walk": seconds_each(fit_random_walk, curves),
    }
    with tempfile.TemporaryDirectory() as out:
        whole = measure_command("batch", args.folder, "--screen", "--workers", 1, "--out", out)
        count = len(Path(out, "summary.csv").read_text().splitlines()) - 1
        disk = sum(path.stat().st_size for path in Path(out).iterdir()) / count
    costs["Gaia: the whole command"] = whole.processor_seconds / count
    for name, (_, *cadence) in SURVEYS.items():
        entries = [[simulated_entry(rng, *cadence)] for _ in range(30)]
        costs[name] = seconds_each(screen_objects, entries)
    with printed_table("For one light curve", "ms", "Units", "Core-hours for the survey") as add_row:
        for name, cost in costs.items():
            hours = f"{SURVEYS[name][0] * cost / 3600:,.1f}" if name in SURVEYS else ""
            add_row(name, f"{1e3 * cost:.1f}", f"{cost / unit:.3f}", hours)
    print(f"A unit is {1e3 * unit:.0f} ms. The {count:,} results take {disk / 1e3:.1f} kB each.")


def spoiled(rng: np.random.Generator, curve: PhotometryLikelihood) -> PhotometryLikelihood:
    """With a sinusoid of 1 to 4 times its scatter, and two points and one visit 5 to 50 errors off."""
    model, period = curve.model, np.exp(rng.uniform(np.log(10), np.log(500)))
    values = curve.observed + rng.uniform(1, 4) * model.scatter * np.sin(
        2 * np.pi * (curve.mjd / period + rng.random())
    )
    shifts = rng.choice([-1, 1], 3) * 5 * 10 ** rng.random(3)
    rows = rng.choice(values.size, 2, replace=False)
    values[rows] += shifts[:2] * curve.error[rows]
    in_visit = model.visits.visit_of[model.input_order] == rng.integers(max(model.visits.count, 1))
    values += in_visit * shifts[2] * np.median(curve.error)
    return PhotometryLikelihood(curve.mjd, values, curve.error, epoch_outliers=curve.epoch_outliers)


def accuracy(args: argparse.Namespace) -> None:
    rng, curves = np.random.default_rng(0), gaia_curves(args.folder / "part_0.parquet")
    screened = np.array([screen(curve).log10_bayes_factor for curve in curves])
    dropped = [curves[n] for n in np.argsort(-screened) if screened[n] <= CANDIDATE_ODDS]
    samples = {"Real, only just dropped": dropped[: args.objects // 2]}
    samples["With a sinusoid and outliers"] = [spoiled(rng, curve) for curve in curves[: args.objects]]
    every = [curve for sample in samples.values() for curve in sample]

    def both(number: int) -> tuple[float, float, float]:
        curve = every[number]
        approximate = (screen(curve, with_outliers=x).log10_bayes_factor for x in (True, False))
        return sinusoid_odds(Gibbs(curve)).log10_bayes_factor, *approximate

    with fork_pool(both, args.workers) as run_all:
        odds = np.array([found for _, found in sorted(run_all(range(len(every))))])
    header = (
        "Objects",
        "Above 2 in full",
        "Kept",
        "Kept with no outlier model",
        "Screen minus full: 5%, 50%, 95%",
    )
    with printed_table("Sample", *header) as add_row:
        for name, own in zip(samples, np.split(odds, [args.objects // 2]), strict=True):
            kept = (own[own[:, 0] > 2, 1:] > CANDIDATE_ODDS).sum(axis=0)
            differences = np.quantile(own[:, 1] - own[:, 0], [0.05, 0.5, 0.95])
            add_row(name, len(own), np.sum(own[:, 0] > 2), *kept, ", ".join(f"{x:+.2f}" for x in differences))
    print(
        "Those that were missed, as (full, screen):",
        odds[(odds[:, 0] > 2) & (odds[:, 1] <= CANDIDATE_ODDS), :2],
    )


def read_through(path: Path) -> tuple[int, float, float]:
    start = time.process_time()
    count = sum(1 for _ in Catalogue([str(path)], ReaderOptions()).objects(path.parent))
    return count, time.process_time() - start, peak_megabytes()


def memory(_: argparse.Namespace) -> None:
    rng, context = np.random.default_rng(0), multiprocessing.get_context("spawn")
    with (
        printed_table("Rows", "Objects", "Seconds", "Peak MB") as add_row,
        tempfile.TemporaryDirectory() as folder,
    ):
        for objects in (20_000, 200_000):
            path, schema = Path(folder, "long.parquet"), {"objectid": pa.int64()}
            schema = pa.schema(schema | dict.fromkeys(["mjd", "mag", "magerr"], pa.float64()))
            with pq.ParquetWriter(path, schema) as writer:
                for visit in range(50):
                    columns = [
                        np.arange(objects),
                        *rng.normal([[58_000 + 20 * visit], [19], [1]], 0.1, (3, objects)),
                    ]
                    writer.write_table(pa.table(columns, schema=schema))
            with context.Pool(1) as pool:
                count, seconds, peak = pool.apply(read_through, (path,))
            add_row(f"{50 * objects:,}", f"{count:,}", f"{seconds:.0f}", f"{peak:.0f}")


def main() -> None:
    cases = {"speed": speed, "accuracy": accuracy, "memory": memory}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", choices=cases)
    parser.add_argument(
        "folder", nargs="?", type=Path, metavar="FOLDER", help="surveys/gaia of the public data"
    )
    parser.add_argument("--objects", type=int, default=100, help="with a sinusoid added")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    if args.folder is None and args.case != "memory":
        parser.error(f"{args.case} needs the FOLDER of the Gaia quasars")
    logging.disable(logging.WARNING)
    with threadpool_limits(1):
        cases[args.case](args)


if __name__ == "__main__":
    main()
