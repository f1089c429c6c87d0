"""What an array's run says of Hellings-Downs correlations: the Bayes factor and the optimal statistic."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._types import FloatArray
from ..errors import InputError, SamplingWarning
from ..likelihoods.array.correlations import HELLINGS_DOWNS, LOG_RATIO, POWER_RATIO, SNR, UNCORRELATED
from .bayes_factor import BayesFactor, by_bridging, by_reweighting
from .result import Result

_LEAST_OVERLAP = 20.0  # in draws


def hellings_downs_evidence(result: Result, other: Result | None = None) -> dict[str, Any]:
    """The evidence for Hellings-Downs correlations, with all noise and the outliers marginalised.

    Args:
        result: the run of an array that has one common process, uncorrelated or with those correlations.
        other: a run of the same model with the other of the two. Without it, the Bayes factor is reliable
            only from an uncorrelated run, and only if the signal is not loud. If it is not reliable, a
            `SamplingWarning` says what to do.

    Returns:
        `log10_bayes_factor` over no correlation, its `error`, whether it is `reliable`, and the `method`.
        `optimal_statistic_snr` is the mean over the draws, and `optimal_statistic_snr_sd` their scatter. For
        a power law, `optimal_statistic_amplitude_squared` and its `_sd` are the same for the estimate of A^2.
    """
    evidence = evidence_of(result, other)
    if caveat := evidence_caveat(evidence):
        warnings.warn(caveat, SamplingWarning, stacklevel=2)
    return evidence


def with_evidence(result: Result, findings: Mapping[str, Any] | None) -> dict[str, Any]:
    """`findings`, with the evidence from this run alone if it has any and they lack it."""
    found = dict(findings or {})
    if LOG_RATIO in result._statistics and "hellings_downs" not in found:
        found["hellings_downs"] = evidence_of(result)
    return found


def evidence_caveat(evidence: Mapping[str, Any]) -> str | None:
    """Why the Bayes factor is not reliable, and the way out."""
    if evidence["reliable"]:
        return None
    if evidence.get("method") == "reweighting":
        return (
            "The Bayes factor from this one run is only a rough guide. Sample the model both with and "
            "without Hellings-Downs correlations, and give both results to hellings_downs_evidence."
        )
    return (
        "The Bayes factor is only a rough guide, since the chains disagree or the two models' draws hardly "
        "overlap. Resume with more sweeps."
    )


def evidence_of(result: Result, other: Result | None = None) -> dict[str, Any]:
    """`hellings_downs_evidence`, without the warning."""
    runs = {_correlations(run): run for run in (result, other) if run is not None}
    if other is not None:
        _check_same_model(result, other)
    log_ratios = {pattern: run._statistics[LOG_RATIO] for pattern, run in runs.items()}
    if other is not None:
        method = "bridge sampling"
        odds = by_bridging(log_ratios[HELLINGS_DOWNS], log_ratios[UNCORRELATED], least_overlap=_LEAST_OVERLAP)
    elif UNCORRELATED in runs:
        method, odds = "reweighting", by_reweighting(log_ratios[UNCORRELATED])
    else:  # these draws seldom go where the process is weak, which is where the other model may lie
        inverse = by_reweighting(-log_ratios[HELLINGS_DOWNS])
        method, odds = "reweighting", BayesFactor(-inverse.log10_bayes_factor, inverse.error, reliable=False)

    statistics = {"snr": result._statistics[SNR]}
    if (log10_amplitude := _log10_amplitude(result)) is not None:
        statistics["amplitude_squared"] = result._statistics[POWER_RATIO] * 100.0**log10_amplitude
    found = odds._replace(reliable=odds.reliable and all(map(_has_mixed, runs.values())))._asdict()
    for name, draws in statistics.items():
        found[f"optimal_statistic_{name}"] = float(np.mean(draws))
        found[f"optimal_statistic_{name}_sd"] = float(np.std(draws))
    return found | {"method": method}


def _correlations(run: Result) -> str:
    if LOG_RATIO not in run._statistics:
        raise InputError(
            "The evidence for Hellings-Downs correlations needs the run of an array that has one common "
            "process, uncorrelated or with those correlations."
        )
    return str(run.metadata["common"][0]["correlations"])


def _check_same_model(first: Result, second: Result) -> None:
    if _correlations(first) == _correlations(second):
        raise InputError(
            f"Both runs have the correlations {_correlations(first)!r}. Give one of each kind, or only one."
        )

    def model(run: Result) -> dict[str, Any]:
        settings = {key: x for key, x in run.settings.items() if key not in ("seed", "chains", "warmup")}
        return settings | {key: x for key, x in run.fingerprint.items() if "the correlations of" not in key}

    one, other = model(first), model(second)
    if different := [key for key in one | other if one.get(key) != other.get(key)]:
        raise InputError(f"The two runs differ in {different[0]}. They may differ only in the correlations.")


def _has_mixed(run: Result) -> bool:
    """Whether the chains agree on the ratio, and on the common parameters. They need not have converged."""
    names = [LOG_RATIO, *run.metadata["common_parameters"]]
    return all(run._diagnosis.rhat[run._record.names.index(name)] < 1.05 for name in names)


def _log10_amplitude(run: Result) -> FloatArray | None:
    name = f"{run.metadata['common'][0]['name']}_log10_A"
    value = run.samples.get(name, run.metadata["constants"].get(name, math.nan))
    return np.asarray(value) if np.isfinite(value).all() else None
