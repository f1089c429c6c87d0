"""`enterprise-outliers lightcurve`."""

import argparse

from ..analysis.kinds.lightcurve import LightCurveKind
from .arguments import set_usage
from .one_object import add_analysis_arguments, run_analysis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    set_usage(parser, "FILE... --out DIR")
    add_analysis_arguments(parser, LightCurveKind, "noise", "checks", "object", "band")


def run(args: argparse.Namespace) -> int:
    return run_analysis(args, LightCurveKind)
