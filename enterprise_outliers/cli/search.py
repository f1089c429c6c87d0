"""`enterprise-outliers search`."""

import argparse
import sys

from .._options import merged_options
from ..search.options import CommonOptions, common_group, shared_groups
from .arguments import add_cluster_flags, add_flags, add_output_flags, given_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT --out DIR [options]"
    parser.add_argument(
        "input", metavar="INPUT", help="a folder of feathers, or of par and tim files; or a batch's TOML file"
    )
    add_output_flags(parser, no_report="skip report.html")
    parser.add_argument(
        "--exclude", action="append", default=[], metavar="PATTERN", help="files or folders to leave out"
    )
    add_flags(parser, [common_group(), *shared_groups()])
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
