"""Refit exported par files with their flagged tim files, in PINT and in tempo2.

python -m benchmarks.refit RUN... --clock-dir CLOCKS --ephem-file de440.bsp

Each RUN is the folder of a finished run on a par and a tim file.
"""

import argparse
import logging
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

from enterprise_outliers import flag_tim, load_result
from enterprise_outliers.export.formats import export_run

from .tables import printed_table
from .tempo2_program import call_tempo2, find_tempo2


@dataclass(frozen=True)
class Refit:
    toas: int
    reduced_chi2: float


@contextmanager
def in_pint(par: Path, tim: Path, *, clock_dir: Path, ephem_file: Path) -> Iterator[tuple[Any, Any]]:
    """The model and the TOAs as PINT itself reads them, but with no network."""
    from astropy.coordinates import solar_system_ephemeris
    from astropy.utils.data import conf, import_file_to_cache
    from pint import solar_system_ephemerides
    from pint.models import get_model_and_toas
    from pint.observatory.global_clock_corrections import global_clock_correction_url_base as clock_url

    from enterprise_outliers.io.pulsars.timing.pint.ephemeris import offline_earth_rotation

    ephemerides = {f"de{number}": str(ephem_file) for number in range(400, 450)}
    with (
        offline_earth_rotation(),
        solar_system_ephemeris.set(str(ephem_file)),
        mock.patch.dict(solar_system_ephemerides.loaded_ephems, ephemerides),
        conf.set_temp("allow_internet", False),
        tempfile.TemporaryDirectory() as cache,  # or PINT would keep these clock files for later runs
        mock.patch.dict("os.environ", XDG_CACHE_HOME=cache, ASTROPY_CACHE_DIR=cache),
        warnings.catch_warnings(action="ignore"),
    ):
        for path in filter(Path.is_file, clock_dir.rglob("*")):
            import_file_to_cache(clock_url + path.relative_to(clock_dir).as_posix(), str(path))
        yield get_model_and_toas(str(par), str(tim), allow_T2=True, allow_tcb=True)


def refit_in_pint(par: Path, tim: Path, *, clock_dir: Path, ephem_file: Path) -> Refit:
    from pint.fitter import Fitter

    with in_pint(par, tim, clock_dir=clock_dir, ephem_file=ephem_file) as (model, toas):
        fitter = Fitter.auto(toas, model, downhill=False)
        fitter.fit_toas(maxiter=2)
        return Refit(len(toas), float(fitter.resids.reduced_chi2))


def refit_in_tempo2(par: Path, tim: Path) -> Refit:
    with tempfile.TemporaryDirectory() as scratch:
        said = call_tempo2(["-f", str(par.absolute()), str(tim.absolute())], Path(scratch)).stdout
    toas = re.findall(r"Number of points in fit = (\d+)", said)
    chi2 = re.findall(r"Chisqr/nfree = \S+ = (\S+)", said)
    if not (toas and chi2):
        raise RuntimeError(f"tempo2 made no weighted fit of {par}: {said[-500:]}")
    return Refit(int(toas[-1]), float(chi2[-1]))


def main() -> int:
    from loguru import logger

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", nargs="+", type=Path)
    parser.add_argument("--clock-dir", type=Path, required=True)
    parser.add_argument("--ephem-file", type=Path, required=True)
    args = parser.parse_args()
    if find_tempo2() is None:
        parser.error("this needs the tempo2 program, and $TEMPO2")
    logger.disable("pint")
    logging.getLogger("enterprise_outliers").setLevel(logging.WARNING)
    programs = (
        lambda par, tim: refit_in_pint(par, tim, clock_dir=args.clock_dir, ephem_file=args.ephem_file),
        refit_in_tempo2,
    )
    header = ("Run", "Pulsar", "TOAs kept", "PINT's TOAs", "Reduced chi2", "tempo2's TOAs", "Reduced chi2")
    with printed_table(*header) as add_row:
        for run in args.runs:
            with tempfile.TemporaryDirectory() as scratch:
                par, flagged = Path(scratch, "noise.par"), flag_tim(run, out=scratch)
                export_run(str(run), par=str(par))
                cells: list[object] = []
                for refit in programs:
                    try:
                        found = refit(par, flagged.paths[0])
                        cells += [found.toas, f"{found.reduced_chi2:.3f}"]
                    except Exception as error:  # PINT refuses files in many ways
                        cells += ["refused", f"{type(error).__name__}: {error}"[:100]]
                add_row(run.name, load_result(run).metadata["name"], flagged.kept, *cells)
    return 0


if __name__ == "__main__":
    sys.exit(main())
