"""The cost of an effective sample on each of the EPTA's 25 pulsars, and the time that `batch` takes for all.

    python -m benchmarks.epta_array FOLDER [PULSAR...] [--published] [--batch]

FOLDER is `arrays/epta_dr2new_plus` of the public data. A cost is the processor time of one chain, with its
warm-up, over the lowest effective sample size of any parameter. `--published` takes the processes and their
numbers of frequencies from each file's noisedict, in place of the default model.
"""

import argparse
import json
import logging
import tempfile
import warnings
from pathlib import Path

from enterprise_outliers import Gibbs, PTALikelihood, SamplingWarning
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind

from .commands import measure_command
from .model_cost import timed
from .tables import printed_table
from .units import UNIT_SHAPE, unit_seconds


def arithmetic_floor(likelihood: PTALikelihood) -> float:
    """The units of one triangle of the dense Gram matrix of the global columns, at the unit's own speed."""
    basis, (unit_rows, unit_columns) = likelihood._setup.basis, UNIT_SHAPE
    columns = basis.flat_count + basis.process_prior.size
    return likelihood.observed.size * columns**2 / 2 / (unit_rows * unit_columns**2)


def print_costs(paths: list[Path], kind: PulsarKind, sweeps: int, seed: int) -> None:
    header = "Pulsar", "TOAs", "Gram matrix", "A sweep", "Sweeps a sample", "An effective sample", "Slowest"
    with printed_table(*header) as add_row:
        for path in paths:
            likelihood = kind.likelihood(kind.load([path]))
            seconds, ess, slowest = timed(Gibbs(likelihood, seed=seed), sweeps)
            unit = unit_seconds(7)  # each time, as the machine's speed drifts
            units = [arithmetic_floor(likelihood), seconds / unit / (likelihood.warmup + sweeps)]
            cells = [*(f"{x:.3f}" for x in units), f"{sweeps / ess:.1f}", f"{seconds / unit / ess:.3f}"]
            add_row(path.stem, f"{likelihood.observed.size:,}", *cells, slowest.removeprefix(f"{path.stem}_"))


def print_batch(folder: Path, options: list[str]) -> None:
    unit = unit_seconds()
    with tempfile.TemporaryDirectory() as out:
        wall = measure_command("batch", folder, "--out", out, "--no-report", "--workers", 2, *options).seconds
        summaries = [json.loads(path.read_text()) for path in Path(out).glob("**/*/summary.json")]
    sweeps, sampling = sorted(s["sweeps"] for s in summaries), sum(s["sampling_seconds"] for s in summaries)
    print(
        f"{sum(s['converged'] for s in summaries)} of {len(summaries)} converged in {wall:.0f} s, or "
        f"{wall / unit:,.0f} units of {1e3 * unit:.0f} ms. Each worker sampled for {sampling / 2:.0f} s. "
        f"The chains kept {sweeps} sweeps."
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("pulsars", nargs="*", metavar="PULSAR", help="the start of a name (default: all)")
    parser.add_argument("--published", action="store_true")
    parser.add_argument("--batch", action="store_true", help="time the command on all of them instead")
    parser.add_argument("--sweeps", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    noise = {"noise_from": "noisedict", "dm_units": "enterprise", "equad": "tn"} if args.published else {}
    if args.batch:
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in noise.items()]
        print_batch(args.folder, [f"--seed={args.seed}", *flags])
        return
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", SamplingWarning)  # the table gives the mixing
    paths = [p for p in sorted(args.folder.glob("*.feather")) if p.name.startswith(tuple(args.pulsars) or "")]
    print_costs(paths, PulsarKind(**noise), args.sweeps, args.seed)


if __name__ == "__main__":
    main()
