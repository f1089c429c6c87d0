"""`enterprise-outliers compare`."""

import argparse
import sys

from .common import add_pulsar_arguments, add_sampler_arguments, at_least, given_options, options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="FILE", help="FEATHER, or PAR TIM...")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument("--overwrite", action="store_true", help="replace the results in DIR")
    parser.add_argument("--published", metavar="FILE", help="a noise file, to show its values too")
    add = parser.add_argument_group("PTMCMCSampler").add_argument
    add("--ptmcmc", metavar="DIR", help="read the chain in this folder (default: run PTMCMCSampler)")
    add("--burn", type=float, metavar="SHARE|ROWS", help="how much of that chain to drop (default: 0.25)")
    add("--steps", type=at_least(100), metavar="N", help="steps to run (default: 100000)")
    add("--seconds", type=float, metavar="S", help="stop it sooner, once it has run this long")
    add_sampler_arguments(parser)
    add_pulsar_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..analysis.compare import compare_with_ptmcmc
    from ..analysis.options import SamplerOptions
    from ..analysis.pulsar import PulsarOptions

    options = options_from(args, PulsarOptions)
    comparison = compare_with_ptmcmc(
        options.likelihood(options.load(args.inputs)),
        ptmcmc=args.ptmcmc,
        burn=args.burn,
        steps=args.steps,
        seconds=args.seconds,
        published=args.published,
        out=args.out,
        overwrite=args.overwrite,
        **given_options(args, SamplerOptions),
    )
    print(f"{comparison}\nResults are in {args.out}", flush=True)
    for message in comparison.warnings:
        print(f"warning: {message}", file=sys.stderr)
    converged = all(result.converged for result in comparison.results.values())
    return 0 if converged or args.sweeps is not None else 3
