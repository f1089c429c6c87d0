"""A light curve's period and the checks on it, in sentences for the terminal and for the report."""

import math
from collections.abc import Mapping
from typing import Any

from .._text import listing
from ..likelihoods.photometry.periods import FEW_CYCLES
from ..sampling.result import Result


def period_sentences(period: Mapping[str, Any]) -> list[str]:
    first = (
        f"The data cover {period['cycles']:.1f} cycles of the likeliest period, {period['days']:.5g} days."
    )
    sentences = [f"{first} Red noise often mimics so few." if period["cycles"] < FEW_CYCLES else first]
    if period["probability"] < 0.5:
        sentences.append(
            f"It has only {period['probability']:.0%} of the posterior, so other periods fit too."
        )
    if period["aliases"]:
        sentences.append(f"That period is an alias of {listing(period['aliases'])}, and may be spurious.")
    return sentences


def odds_lines(result: Result, odds: Mapping[str, Any]) -> list[str]:
    modelled = [] if result.model == "none" else [result.model]
    if result.epochs is not None:
        modelled.append("bad visits")
    cases = {"": f"with outliers ({', '.join(modelled)})"} if modelled else {}
    cases["_without_outliers"] = "with no outlier model"
    return [
        "log10 Bayes factor for a sinusoid against noise alone:",
        *(f"  {case}: {_figure(odds, suffix)}" for suffix, case in cases.items()),
    ]


def check_sentences(checks: Mapping[str, Any]) -> list[str]:
    alarms = checks["false_alarms"]
    size = f"below about {alarms['probability']:.1g}"
    if not alarms["is_limit"]:
        size = f"{alarms['probability']:.2g} +- {alarms['error']:.1g}"
    sentences = [f"The false-alarm probability is {size}, from {alarms['simulations']:,} simulations."]
    if odds := checks.get("dho"):
        sentences.append(
            f"If the noise may be quasi-periodic (dho), the log10 Bayes factor is {_figure(odds)}."
        )
    if odds := checks.get("harmonics"):
        sentences.append(f"With {odds['harmonics']} harmonics, the log10 Bayes factor is {_figure(odds)}.")
    if found := checks.get("bands"):
        conclusions = {
            True: "agree",
            False: "disagree",
            None: "could not be compared, as their fit did not converge",
        }
        sentences.append(f"The bands {conclusions[found['agree']]}.")
        for label, band in found["bands"].items():
            sentence = f"{label} has the amplitude {band['amplitude']:.3g} +- {band['amplitude_error']:.1g}"
            if label != found["reference"]:
                lead = f"{band['lead']:.2f} +- {band['lead_error']:.2f}"
                sentence += f", and leads {found['reference']} by {lead} turns"
            sentences.append(sentence + ".")
    return sentences


def _figure(odds: Mapping[str, Any], suffix: str = "") -> str:
    value, error = odds[f"log10_bayes_factor{suffix}"], odds[f"error{suffix}"]
    known = all(number is not None and math.isfinite(number) for number in (value, error))
    rough = "" if odds[f"reliable{suffix}"] else " (only a rough guide)"
    return f"{value:.2f} +- {error:.2f}{rough}" if known else "unknown"
