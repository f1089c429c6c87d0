"""The options that say how light-curve files are read."""

import argparse
from typing import Any


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `load_lightcurve` to a command."""
    parser.add_argument_group("reading the files").add_argument("--name", help="the object's name")


def reader_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `load_lightcurve` that were given on the command line."""
    return {"name": args.name} if args.name else {}
