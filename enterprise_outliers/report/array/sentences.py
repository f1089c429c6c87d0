"""What an array's run found, in words for the report and the terminal."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._text import count_of
from ...sampling.hellings_downs import evidence_caveat
from ...sampling.result import CLEAR, SUSPECT, Result
from ..overview import odds_in_words

CORRELATIONS = {"curn": "without correlations", "hd": "with Hellings-Downs correlations"}
_FEW_DRAWS = 10


def statements(result: Result, findings: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """A heading and its sentences, for each of the correlations, the common process and the outliers."""
    found = {}
    if evidence := findings.get("hellings_downs"):
        found["correlations"] = _correlations(evidence)
    if process := findings.get("common_process"):
        found["common"] = _common_process(process, result)
    if result._finds_outliers:
        probability = result.outlier_probability
        clear, suspects = int(np.sum(probability > CLEAR)), int(np.sum(probability > SUSPECT))
        found["outliers"] = (
            f"{count_of(clear, 'clear outlier')} among {count_of(probability.size, 'TOA')}",
            f"That is a probability above {CLEAR}; {suspects:,} {'is' if suspects == 1 else 'are'} above "
            f"{SUSPECT}. None was cut: every figure is marginalised over them.",
        )
    return found


def warnings_of(findings: Mapping[str, Any]) -> list[str]:
    found = []
    if (evidence := findings.get("hellings_downs")) and (caveat := evidence_caveat(evidence)):
        found.append(caveat)
    limits = findings.get("common_process", {}).get("upper_limits", {})
    if rough := [name for name, limit in limits.items() if limit["draws_above"] < _FEW_DRAWS]:
        found.append(
            f"Fewer than {_FEW_DRAWS} draws lie above the upper limit on {', '.join(rough)}, so it may be "
            "too low. Resume with more --sweeps, or raise the lower end of --common-prior."
        )
    return found


def _correlations(evidence: Mapping[str, Any]) -> tuple[str, str]:
    value = math.nan if evidence["log10_bayes_factor"] is None else evidence["log10_bayes_factor"]
    words = odds_in_words(value, "Hellings-Downs correlations", "no correlation")
    caveat = "" if evidence["reliable"] else " (a rough guide only)"
    digits = 3 if evidence["error"] < 0.005 else 2
    return (
        f"{words[0].upper()}{words[1:]}",
        f"The log10 Bayes factor for the correlations is {value:.{digits}f} +/- "
        f"{evidence['error']:.{digits}f}{caveat}. "
        f"The optimal statistic's S/N is {evidence['optimal_statistic_snr']:.1f}, and scatters by "
        f"{evidence['optimal_statistic_snr_sd']:.1f} between draws.",
    )


def _common_process(process: Mapping[str, Any], result: Result) -> tuple[str, str]:
    model, limits = CORRELATIONS[process["correlations"]], process["upper_limits"]
    if process["log10_odds"] is None:
        heading, odds = f"A common process {model}", "Its odds against none are not estimated."
    else:
        heading = f"{'A' if process['needed'] == 'yes' else 'No'} common process is detected"
        size = f"above {process['log10_odds']:.1f}" if process["bound"] else f"{process['log10_odds']:.2f}"
        odds = f"The log10 odds for a common process {model}, against none at all, are {size}."
    if not limits:
        return heading, odds
    if len(limits) > 1:
        return heading, f"{odds} summary.json has an upper limit at each frequency."
    ((name, limit),) = limits.items()
    index = name.replace("log10_A", "gamma")
    where = " at 1/yr, over all spectral indices," if index in result.samples else ""
    return heading, (
        f"{odds} With 95% probability its amplitude{where} is below {10 ** limit['log10_limit']:.2g}, "
        "under a prior that is uniform in the amplitude."
    )
