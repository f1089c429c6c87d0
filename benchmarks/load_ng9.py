"""Time every par and tim pair of NANOGrav's 9-year data that ships with enterprise, and check what loads.

    python -m benchmarks.load_ng9 --clock-dir CLOCKS --out FOLDER [PULSAR...]

Each pulsar is timed with an empty cache, loaded again from the cache, and written as FOLDER/NAME.feather.
NTOA and TRES are what tempo wrote in the par file. The exit status is 1 if any pulsar fails.
"""

import argparse
import logging
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.pulsars.feather import write_feather
from enterprise_outliers.io.pulsars.load import load_pulsar

from .data import DE421, NG9
from .tables import printed_table


def check(par: Path, args: argparse.Namespace) -> tuple[tuple[object, ...], bool]:
    """A row of the table, and whether the TOAs and their scatter are what tempo wrote in the par file."""
    name = par.name.split("_")[0]
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        data = load_pulsar(
            par, NG9 / f"{name}_NANOGrav_9yv1.tim", clock_dir=args.clock_dir, ephem_file=args.ephem_file
        )
        seconds.append(time.perf_counter() - start)
    pulsar = data.pulsar
    if args.out:
        write_feather(pulsar, args.out / f"{name}.feather")
    stated = dict(
        line.split()[:2] for line in par.read_text().splitlines() if line.startswith(("NTOA", "TRES"))
    )
    rms = 1e6 * np.sqrt(np.average(pulsar.residuals**2, weights=pulsar.toaerrs**-2))
    good = pulsar.toas.size == int(stated["NTOA"]) and rms < 2 * float(stated["TRES"])
    cells = (name, pulsar.toas.size, stated["NTOA"], pulsar.Mmat.shape[1], f"{rms:.2f}", stated["TRES"])
    cells += (f"{seconds[0]:.1f}", f"{seconds[1]:.2f}", "yes" if good else "NO")
    return cells, good


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pulsars", nargs="*", help="names, such as J1909-3744 (default: all)")
    parser.add_argument("--out", type=Path, help="a folder for the feather files")
    parser.add_argument("--clock-dir", type=Path, required=True)
    parser.add_argument("--ephem-file", type=Path, default=DE421, help="default: that of skyfield-data")
    args = parser.parse_args()
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    pars = [
        par for par in sorted(NG9.glob("*.par")) if not args.pulsars or par.name.split("_")[0] in args.pulsars
    ]
    logging.basicConfig(format="%(message)s")
    with printed_table(
        "Pulsar", "TOAs", "NTOA", "Columns", "RMS (us)", "TRES", "Timing (s)", "Cached (s)", "Agrees"
    ) as add_row:
        passed = 0
        with tempfile.TemporaryDirectory() as cache:
            os.environ["ENTERPRISE_OUTLIERS_CACHE"] = cache
            for par in pars:
                try:
                    row, good = check(par, args)
                except InputError as error:
                    row, good = (par.name, *[""] * 7, f"NO: {error}"), False
                passed += good
                add_row(*row)
    print(f"\n{passed} of {len(pars)} load and agree.")
    return 0 if pars and passed == len(pars) else 1


if __name__ == "__main__":
    raise SystemExit(main())
