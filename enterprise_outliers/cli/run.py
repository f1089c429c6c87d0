"""`enterprise-outliers run`."""

import argparse

from ..analysis.kinds.pulsar import PulsarKind
from ..analysis.sampler_settings import SamplerSettings
from ..errors import InputError
from .arguments import set_usage, settings_from
from .one_object import add_analysis_arguments, run_analysis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    set_usage(parser, "PAR TIM... --out DIR", "FEATHER --out DIR")
    add_analysis_arguments(parser, PulsarKind, "noise_model", "noise_from")
    parser.add_argument(
        "--quick", action="store_true", help="approximate probabilities in a second, with no sampling"
    )


def run(args: argparse.Namespace) -> int:
    return _run_quick_look(args) if args.quick else run_analysis(args, PulsarKind)


def _run_quick_look(args: argparse.Namespace) -> int:
    from ..analysis.quick import write_quick_look
    from .printing import print_suspects

    if args.resume:
        raise InputError("A quick look has nothing to resume. Drop --quick or --resume.")
    kind, sampler = settings_from(args, PulsarKind), settings_from(args, SamplerSettings)
    approximation = write_quick_look(args.inputs, args.out, kind, sampler, overwrite=args.overwrite)
    print_suspects(approximation.data, approximation.outlier_probability, "TOAs (APPROXIMATE)")
    print(
        "These come from one robust fit; run without --quick before you cut anything. "
        f"Results are in {args.out}"
    )
    return 0
