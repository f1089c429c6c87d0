"""`enterprise-outliers lightcurve`."""

import argparse
import json
from pathlib import Path
from typing import Any

from .common import add_output_arguments, add_sampler_arguments, given_options, options_from
from .lightcurve_input import add_reader_arguments, reader_options

_PRIORS = {
    "period_days": "the sinusoid's period",
    "amplitude": "the sinusoid's amplitude, in the units of the values",
    "offset": "every survey's mean level",
    "efac": "every survey's factor on its uncertainties",
    "ln_tau": "the log of the correlated noise's time scale in years",
    "ln_s": "the log of its strength s: its variance is s^2 tau / 2",
    "gamma": "the exponent of --noise stretched",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="FILE", help="the light curves of one object")
    add_output_arguments(parser)
    add_sampler_arguments(parser)
    add_lightcurve_arguments(parser)


def add_lightcurve_arguments(parser: argparse.ArgumentParser) -> None:
    """The fields of `LightCurveOptions`."""
    add = parser.add_argument_group("light-curve model").add_argument
    add(
        "--noise",
        choices=("drw", "stretched", "white"),
        help="a damped random walk (the default), a stretched exponential, or no correlated noise",
    )
    add("--no-sinusoid", dest="sinusoid", action="store_const", const=False, help="fit noise alone")
    add("--no-odds", dest="odds", action="store_const", const=False, help="skip the odds on a sinusoid")
    add(
        "--scaling",
        choices=("white", "whole"),
        help="what an outlier inflates: its white variance (the default) or the whole covariance",
    )
    add = parser.add_argument_group("light-curve priors", "Each is uniform from LOW to HIGH.").add_argument
    add(
        "--priors",
        choices=("scaled", "pg1302"),
        help="scaled to the data (the default), or those of Wang & Taylor (2022) for PG 1302-102, "
        "which also make --noise stretched the default",
    )
    for name, meaning in _PRIORS.items():
        add(f"--{name.replace('_', '-')}-prior", nargs=2, type=float, metavar=("LOW", "HIGH"), help=meaning)
    add(
        "--period-spacing", choices=("log", "linear"), help="uniform in log period (the default) or in period"
    )
    add_reader_arguments(parser)


def lightcurve_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `LightCurveOptions` that were given on the command line."""
    from ..analysis.lightcurve import LightCurveOptions

    return given_options(args, LightCurveOptions) | {"reader": reader_options(args)}


def run(args: argparse.Namespace) -> int:
    from ..analysis.lightcurve import LightCurveOptions, analyse_lightcurve
    from ..analysis.options import SamplerOptions
    from .printing import print_result

    options, sampler = LightCurveOptions(**lightcurve_options(args)), options_from(args, SamplerOptions)
    result = analyse_lightcurve(
        args.inputs,
        args.out,
        options,
        sampler,
        resume=args.resume,
        overwrite=args.overwrite,
        report=args.report,
    )
    status = print_result(result, args.out, fixed_sweeps=args.sweeps is not None)
    if options.sinusoid and options.odds:
        summary = json.loads(Path(args.out, "summary.json").read_text(encoding="utf-8"))
        _print_odds(summary["sinusoid"], result.model)
    return status


def _print_odds(finding: dict[str, Any], model: str) -> None:
    print("\nlog10 Bayes factor for a sinusoid against noise alone:")
    cases = {"": f"with outliers ({model})"} if model != "none" else {}
    for suffix, case in (cases | {"_without_outliers": "with no outlier model"}).items():
        value, error = finding[f"log10_bayes_factor{suffix}"], finding[f"error{suffix}"]
        figure = "unknown" if value is None else f"{value:.2f} +- {error:.2f}"
        print(f"  {case}: {figure}{'' if finding[f'reliable{suffix}'] else ' (only a rough guide)'}")
