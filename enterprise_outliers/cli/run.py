"""`enterprise-outliers run`."""

import argparse

from ..errors import InputError
from .common import add_output_arguments, add_pulsar_arguments, add_sampler_arguments, options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="FILE", help="FEATHER, or PAR TIM...")
    add_output_arguments(parser)
    parser.add_argument(
        "--quick", action="store_true", help="approximate probabilities in a second, with no sampling"
    )
    add_sampler_arguments(parser)
    add_pulsar_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..analysis.options import SamplerOptions
    from ..analysis.pulsar import PulsarOptions, analyse_pulsar, look_at_pulsar
    from .printing import print_quick_look, print_result

    options, sampler = options_from(args, PulsarOptions), options_from(args, SamplerOptions)
    if args.quick:
        if args.resume:
            raise InputError("A quick look has nothing to resume. Drop --quick or --resume.")
        look = look_at_pulsar(args.inputs, args.out, options, sampler, overwrite=args.overwrite)
        print_quick_look(look.data, look.outlier_probability, args.out)
        return 0
    result = analyse_pulsar(
        args.inputs,
        args.out,
        options,
        sampler,
        resume=args.resume,
        overwrite=args.overwrite,
        report=args.report,
    )
    return print_result(result, args.out, fixed_sweeps=args.sweeps is not None)
