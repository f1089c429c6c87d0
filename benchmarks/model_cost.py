"""The cost of an effective sample under a larger model, as a multiple of the default model's.

`adaptive` is the adaptive outlier model. `terms` adds a dip, the solar wind and chromatic noise of a free
index. Each cost is processor time over the lowest effective sample size of any parameter, in one chain.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

from enterprise_outliers import Gibbs, SamplingWarning
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind

from .data import J1909
from .tables import printed_table

#: The one real dip among the test data. Any other pulsar is given one in the middle of its TOAs.
DIPS = {"J1713+0747": 57510.0}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("larger", choices=["adaptive", "terms"])
    parser.add_argument("pulsars", nargs="*", type=Path, default=[J1909], help="feather files")
    parser.add_argument("--sweeps", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=1)
    args, kind = parser.parse_args(), PulsarKind()
    warnings.simplefilter("ignore", SamplingWarning)
    with printed_table("Pulsar", "A sweep", "An effective sample", "Slowest parameter") as add_row:
        for path in args.pulsars:
            data = kind.load([path])
            default = Gibbs(kind.likelihood(data), seed=args.seed)
            if args.larger == "adaptive":
                larger = Gibbs(kind.likelihood(data), "adaptive", seed=args.seed)
            else:
                dip = DIPS.get(data.pulsar.name, float(np.median(data.table["mjd"])))
                terms = kind.replace(dip=[dip], solar_wind=True, chromatic_index="vary")
                larger = Gibbs(terms.likelihood(data), seed=args.seed)
            (seconds, ess, _), (larger_seconds, larger_ess, slowest) = (
                timed(gibbs, args.sweeps) for gibbs in (default, larger)
            )
            sweep = larger_seconds / seconds
            add_row(path.stem, f"{sweep:.2f}", f"{sweep * ess / larger_ess:.2f}", slowest)


def timed(gibbs: Gibbs, sweeps: int) -> tuple[float, float, str]:
    """The seconds that one chain takes, its lowest effective sample size, and the parameter that has it."""
    gibbs.sample(10, chains=1, warmup=10, progress=False)  # compiles
    start = time.process_time()
    summary = gibbs.sample(sweeps, chains=1, progress=False).summary()
    return time.process_time() - start, *min((row["ess"], name) for name, row in summary.items())


if __name__ == "__main__":
    main()
