"""What the commands that analyse one object have in common, whatever its kind."""

import argparse

from ..analysis.kinds.base import DataKind
from ..analysis.sampler_settings import SamplerSettings
from .arguments import add_flags, add_output_flags, settings_from


def add_analysis_arguments(parser: argparse.ArgumentParser, kind: type[DataKind], *main: str) -> None:
    """`main` names the kind's own options that `--help` shows first."""
    parser.add_argument("inputs", nargs="+", metavar="FILE", help=kind.files_help)
    add_output_flags(parser)
    add_flags(
        parser,
        [*SamplerSettings.option_groups(), *kind.option_groups()],
        main=("model", *main, "seed", "workers"),
    )


def run_analysis(args: argparse.Namespace, kind: type[DataKind]) -> int:
    from ..analysis.pipeline import analyse
    from .printing import print_result

    analysis = analyse(
        args.inputs,
        args.out,
        settings_from(args, kind),
        settings_from(args, SamplerSettings),
        resume=args.resume,
        overwrite=args.overwrite,
        report=args.report,
    )
    status = print_result(*analysis, kind, args.out, fixed_sweeps=args.sweeps is not None)
    if lines := kind.describe_findings(*analysis):
        print("", *lines, sep="\n")
    return status
