"""`enterprise-outliers search`."""

import argparse
import sys

from .._options import merged_options
from ..search.options import CommonOptions, common_group, shared_groups
from .arguments import (
    add_cluster_flags,
    add_exclude_flag,
    add_flags,
    add_output_flags,
    given_settings,
    set_usage,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    set_usage(parser, "INPUT --out DIR")
    parser.add_argument(
        "input", metavar="INPUT", help="a folder of feathers, or of par and tim files; or a batch's TOML file"
    )
    add_output_flags(parser)
    add_exclude_flag(parser)
    main = ("common_gamma", "common_frequencies", "model", "noise_model", "noise_from", "seed", "workers")
    add_flags(parser, [common_group(), *shared_groups()], main=main)
    add_cluster_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..report.array.sentences import statements, warnings_of
    from ..search.driver import run_search
    from .printing import print_array, print_convergence

    result, findings = run_search(
        args.input,
        args.out,
        CommonOptions(**given_settings(args, common_group().options)),
        given_settings(args, merged_options(shared_groups())),
        **{name: getattr(args, name) for name in ("exclude", "scheduler", "cluster", "resume", "overwrite")},
        report=args.report,
    )
    print_array(result)
    for heading, detail in statements(result, findings).values():
        print(f"{heading}. {detail}", end="\n\n")
    status = print_convergence(result, args.out, fixed_sweeps=args.sweeps is not None)
    for message in warnings_of(findings):
        print(f"warning: {message}", file=sys.stderr)
    return status
