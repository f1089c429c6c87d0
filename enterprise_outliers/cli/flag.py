"""`enterprise-outliers flag`."""

import argparse
import os

from .._options import OptionGroup, options_of
from ..io.pulsars.flagging.options import FlagOptions
from .arguments import add_flags, given_settings, set_usage


def add_arguments(parser: argparse.ArgumentParser) -> None:
    set_usage(parser, "DIR [TIM...] [--out PATH]")
    parser.add_argument("results", metavar="DIR", help="the folder of a finished run, search or batch")
    # With nargs="*", argparse would refuse tim files that come after an option.
    parser.add_argument(
        "tims",
        metavar="TIM",
        nargs="+",
        default=[],
        help="the tim files (default: those the run read)",
    ).required = False
    parser.add_argument(
        "--out",
        metavar="PATH",
        help="the copy of one tim file, or a folder for the copies (default: DIR/flagged)",
    )
    parser.add_argument("--pulsar", metavar="NAME", help="of a search or a batch, this pulsar alone")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier copy (never an input)")
    add_flags(parser, [OptionGroup("what to cut", options_of(FlagOptions))])


def run(args: argparse.Namespace) -> int:
    from ..io.pulsars.flagging.flag_tim import flag_tim

    folder = os.path.dirname(args.results) if os.path.isfile(args.results) else args.results
    flagged = flag_tim(
        args.results,
        *args.tims,
        out=args.out or os.path.join(folder, "flagged", ""),
        overwrite=args.overwrite,
        pulsar=args.pulsar,
        **given_settings(args, options_of(FlagOptions)),
    )
    cuts = ", ".join(f"{count:,} as {name}" for name, count in flagged.cuts.items())
    print(f"Kept {flagged.kept:,} of {flagged.analysed:,} TOAs; cut {cuts or 'none'}.")
    for path in flagged.paths:
        print(f"Wrote {path}")
    return 0
