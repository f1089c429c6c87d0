"""`enterprise-outliers export`."""

import argparse

from ..io.pulsars.timing.options import TIMING_PACKAGES
from .arguments import set_usage


def add_arguments(parser: argparse.ArgumentParser) -> None:
    set_usage(parser, "DIR [--par FILE] [--ptmcmc FOLDER] [--netcdf FILE]")
    parser.add_argument("results", metavar="DIR", help="the folder of a finished run, search or batch")
    parser.add_argument("--pulsar", metavar="NAME", help="of a search or a batch, this pulsar alone")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier export (never an input)")
    formats = parser.add_argument_group("what to write (at least one)")
    formats.add_argument(
        "--par",
        metavar="FILE",
        help="a copy of the run's par file with the fitted noise, for PINT and tempo2",
    )
    formats.add_argument(
        "--ptmcmc", metavar="FOLDER", help="the draws in PTMCMCSampler's layout, for la_forge"
    )
    formats.add_argument("--netcdf", metavar="FILE", help="the draws and outlier probabilities, for ArviZ")
    par = parser.add_argument_group("with --par")
    par.add_argument(
        "--from-par", metavar="FILE", help="the par file to copy (default: the one that the run read)"
    )
    par.add_argument(
        "--dialect",
        choices=TIMING_PACKAGES,
        help="whose rules the noise lines are written for (default: both)",
    )


def run(args: argparse.Namespace) -> int:
    from ..export.formats import export_run

    written = export_run(
        args.results,
        par=args.par,
        ptmcmc=args.ptmcmc,
        netcdf=args.netcdf,
        from_par=args.from_par,
        dialect=args.dialect,
        pulsar=args.pulsar,
        overwrite=args.overwrite,
    )
    for path in written:
        print(f"Wrote {path}")
    return 0
