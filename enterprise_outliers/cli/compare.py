"""`enterprise-outliers compare`."""

import argparse
import sys

from .._options import OptionGroup, merged_options, options_of
from ..analysis.kinds.pulsar import PulsarKind
from ..analysis.sampler_settings import SamplerSettings
from ..compare.options import ComparisonOptions
from .arguments import add_flags, add_output_flags, given_settings, set_usage, settings_from


def _keyword_groups() -> list[OptionGroup]:
    """The options that are keywords of `compare_with_ptmcmc`."""
    comparison = OptionGroup("what to compare with", options_of(ComparisonOptions))
    return [comparison, *SamplerSettings.option_groups()]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    set_usage(parser, "FILE... --out DIR", "FILE... --ptmcmc DIR --out DIR")
    parser.add_argument("inputs", nargs="+", metavar="FILE", help=PulsarKind.files_help)
    add_output_flags(parser, resume=None, no_report=None)
    add_flags(
        parser,
        [*_keyword_groups(), *PulsarKind.option_groups()],
        main=("ptmcmc", "steps", "published", "model", "noise_model", "seed"),
        without=["events"],
    )


def run(args: argparse.Namespace) -> int:
    from ..analysis.compare import compare_with_ptmcmc

    kind = settings_from(args, PulsarKind)
    comparison = compare_with_ptmcmc(
        kind.likelihood(kind.load(args.inputs)),
        out=args.out,
        overwrite=args.overwrite,
        **given_settings(args, merged_options(_keyword_groups())),
    )
    print(f"{comparison}\nResults are in {args.out}", flush=True)
    for message in comparison.warnings:
        print(f"warning: {message}", file=sys.stderr)
    converged = all(result.converged for result in comparison.results.values())
    return 0 if converged or args.sweeps is not None else 3
