"""The scan for events: how often it errs, what it finds, and what it costs.

Each simulated pulsar is drawn, sampled with one short chain, and scanned. The TOAs are those of J1909-3744:
all of them, one for each observation with no DMX, or every third of those at 1400 MHz.
"""

import argparse
import logging
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from enterprise_outliers import Gibbs, SamplingWarning, find_events, load_pulsar
from enterprise_outliers._types import FloatArray
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.io.pulsars.timed_pulsar import select_rows
from enterprise_outliers.likelihoods.pta.events import shapes
from enterprise_outliers.likelihoods.pta.events.candidates import Candidate
from enterprise_outliers.likelihoods.pta.events.covariance import FittedNoise, Precision
from enterprise_outliers.likelihoods.pta.events.observations import YEAR_DAYS, Observations
from enterprise_outliers.simulate import Injection, PulsarSimulator

from .data import J1909
from .tables import printed_table

SCHEDULES = ("channels", "single", "few")
KINDS = ("dip", "bump", "solar_conjunction", "step", "glitch")


class Pulsars:
    """Simulated pulsars on one schedule, which is one of `SCHEDULES` or a feather file."""

    def __init__(self, schedule: str, model: str) -> None:
        truth = {"log10_A": -13.7, "gamma": 3.5} | ({"log10_ecorr": -7.0} if schedule == "channels" else {})
        self.simulator = PulsarSimulator(_pulsar(schedule), Injection(share=0), truth=truth)
        self._model, simulation = model, self.simulator.draw(0)
        likelihood: Any = simulation.likelihood()
        self.data = Observations(likelihood._model, likelihood.tables["data"])
        values = likelihood._model.parameters.vector(simulation.parameters)
        variances = likelihood.N(simulation.parameters)
        noise = FittedNoise.of(likelihood._model, self.data, values[None], variances)
        self.errors, self._precision = np.sqrt(variances), Precision(noise, np.ones(self.data.size))

    def scaled(self, delay: FloatArray, snr: float) -> FloatArray:
        """The delay at the size that has this S/N for one who knows the noise."""
        return np.asarray(delay * snr / np.sqrt(self._precision.gram(delay[:, None])[0, 0]))

    def scan(self, seed: int, delay: FloatArray) -> list[Candidate]:
        likelihood = self.simulator.likelihood(self.simulator.draw(seed).clean + delay)
        result = Gibbs(likelihood, self._model, seed=seed).sample(150, chains=1, warmup=150, progress=False)
        return find_events(likelihood, result).candidates


def _pulsar(schedule: str) -> Any:
    pulsar = load_pulsar(J1909 if schedule in SCHEDULES else schedule).pulsar
    if schedule not in ("single", "few"):
        return pulsar
    order = np.argsort(pulsar.toas)
    observations = np.split(order, np.flatnonzero(np.diff(pulsar.toas[order]) > 6 * 3600) + 1)
    rows = np.array([own[np.argsort(pulsar.freqs[own])[own.size // 2]] for own in observations])
    if schedule == "few":
        rows = rows[pulsar.freqs[rows] > 1000][::3]
    pulsar = select_rows(pulsar, np.isin(np.arange(order.size), rows))
    kept = np.array([name in ("Offset", "F0", "F1", "ELONG", "ELAT") for name in pulsar.fitpars])
    freqs = np.full(rows.size, 1400.0) if schedule == "few" else pulsar.freqs
    return replace(
        pulsar, Mmat=pulsar.Mmat[:, kept], fitpars=np.array(pulsar.fitpars)[kept].tolist(), freqs=freqs
    )


def _outliers(fraction: float, width: float) -> Callable[[Pulsars, Generator], FloatArray]:
    return lambda pulsars, rng: (
        (rng.random(pulsars.errors.size) < fraction) * rng.normal(0, width * pulsars.errors)
    )


def _lone(pulsars: Pulsars, rng: Generator, groups: Any) -> FloatArray:
    size = rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(5), np.log(500)))
    return pulsars.scaled(np.asarray(groups == rng.choice(groups), dtype=float), size)


#: What is added to the noise of a pulsar that has no event.
FAULTS: dict[str, Callable[[Pulsars, Generator], FloatArray]] = {
    "none": _outliers(0, 1),
    "one TOA": lambda pulsars, rng: _lone(pulsars, rng, np.arange(pulsars.errors.size)),
    "one day": lambda pulsars, rng: _lone(pulsars, rng, pulsars.data.day_of),
    "5% of TOAs": _outliers(0.05, 10),
}


def _event(kind: str, data: Observations, rng: Generator) -> shapes.Shape:
    """One at a random time in the middle three fifths of the observing days."""
    day = int(data.mjds.size * rng.uniform(0.2, 0.8))
    mjd, idx = float(data.mjds[day]), float(rng.choice([0, 2]))
    if kind == "dip":
        return shapes.Dip(day, rng.uniform(np.log10(30), np.log10(100)), idx)
    if kind == "bump":
        return shapes.Bump(mjd, rng.uniform(np.log10(20), np.log10(60)), idx)
    if kind == "step":
        backend = data.backends[np.argmax(data.day_of == day)]
        own = data.toa_mjds[data.backends == backend]
        return shapes.Step(backend, float(np.quantile(own, rng.uniform(0.2, 0.8))) // 1)
    if kind == "glitch":
        return shapes.Glitch(mjd)
    assert data.conjunction is not None
    return shapes.SolarConjunction(mjd - (mjd - data.conjunction + YEAR_DAYS / 2) % YEAR_DAYS + YEAR_DAYS / 2)


def false_alarms(args: argparse.Namespace) -> None:
    with printed_table("TOAs", *(f"Bad data: {name}" for name in args.faults)) as add_row:
        for schedule in args.schedules:
            pulsars, cells = Pulsars(schedule, args.model), []
            for name in args.faults:
                first = args.seed + 10_000 * list(FAULTS).index(name)
                seeds = range(first, first + args.trials)
                scans = [
                    pulsars.scan(seed, FAULTS[name](pulsars, np.random.default_rng([1, seed])))
                    for seed in seeds
                ]
                cells.append(f"{sum(map(len, scans))} in {args.trials}")
            add_row(Path(schedule).name, *cells)


def detection(args: argparse.Namespace) -> None:
    """Each cell counts the events that are found, those of the right kind, and the extra rows."""
    with printed_table("TOAs", "Event", *(f"S/N {snr:g}" for snr in args.snr)) as add_row:
        for schedule in args.schedules:
            pulsars = Pulsars(schedule, args.model)
            for kind in args.kinds:
                cells = []
                for snr in args.snr:
                    counts = np.zeros(3, dtype=int)
                    for seed in range(args.seed, args.seed + args.trials):
                        event = _event(kind, pulsars.data, np.random.default_rng([2, seed]))
                        found = pulsars.scan(seed, -pulsars.scaled(event.delay(pulsars.data), snr))
                        peak = event.extent(pulsars.data).peak
                        near = [row for row in found if abs(row.peak_mjd - peak) < 100]
                        counts += bool(near), any(row.kind == kind for row in near), len(found) - bool(near)
                    cells.append(" / ".join(map(str, counts)))
                add_row(Path(schedule).name, kind, *cells)


def cost(args: argparse.Namespace) -> None:
    """The CPU time of the scan, as a fraction of that of the default sampling. The report is left out."""
    kind = PulsarKind(clock_dir=args.clock_dir, ephem_file=args.ephem_file)
    with printed_table("Pulsar", "TOAs", "Candidates", "Sampling (s)", "Scan (s)", "Ratio") as add_row:
        for files in args.files or [str(J1909)]:
            likelihood = kind.likelihood(kind.load(files.split(",")))
            Gibbs(likelihood).sample(1, chains=1, warmup=1, progress=False)  # compiles the kernels
            start = time.process_time()
            result = Gibbs(likelihood, seed=args.seed).sample(workers=1, progress=False)
            sampled = time.process_time()
            found = len(find_events(likelihood, result).candidates)
            sampling, scan = sampled - start, time.process_time() - sampled
            name, size = result.metadata["name"], f"{likelihood.observed.size:,}"
            add_row(name, size, found, f"{sampling:.1f}", f"{scan:.2f}", f"{scan / sampling:.1%}")


def main() -> None:
    studies = {"false-alarms": false_alarms, "detection": detection, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("files", nargs="*", help="for the cost: feather files, or PAR,TIM")
    parser.add_argument("--schedules", nargs="+", default=SCHEDULES, help="these, or feather files")
    parser.add_argument("--faults", nargs="+", default=list(FAULTS), choices=FAULTS)
    parser.add_argument("--kinds", nargs="+", default=KINDS, choices=KINDS)
    parser.add_argument("--snr", nargs="+", type=float, default=(7, 12, 50))
    parser.add_argument("--trials", type=int, default=100, help="for each cell of the table")
    parser.add_argument("--model", default="mixture", help="the outlier model")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--clock-dir")
    parser.add_argument("--ephem-file")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", SamplingWarning)  # the chains are short
    studies[args.study](args)


if __name__ == "__main__":
    main()
