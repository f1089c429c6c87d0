"""Whether the data need the common process and, if that is not clear, how strong it can be."""

import math
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from .._types import FloatArray
from ..likelihoods.array.common_prior import CommonPrior
from ..likelihoods.pta.model.terms import LogLinear
from ..likelihoods.pta.process_odds import prior_draws, savage_dickey
from ..sampling.result import Result

CONFIDENCE = 0.95


def common_process_findings(prior: CommonPrior, result: Result) -> dict[str, Any]:
    """The entry "common_process" of summary.json: the odds against none, and any upper limits."""
    (process,), parameters, rng = prior.processes, prior.parameters, np.random.default_rng(0)
    spectrum = process.spectrum
    assert isinstance(spectrum, LogLinear)
    log_information = np.log(result.tables["common_columns"]["information"][process.columns])

    def log_snr2(values: FloatArray) -> FloatArray:
        log_phi = spectrum.offsets + values[..., spectrum.indices] @ spectrum.slopes.T
        return np.asarray(logsumexp(log_phi + log_information, axis=-1))

    from_prior = np.transpose([prior_draws(rng, own) for own in parameters.priors])
    draws = np.stack([result.samples[name] for name in parameters.names], axis=-1)
    odds = savage_dickey(log_snr2(from_prior), log_snr2(draws))
    limits = {
        name: upper_limit(result.samples[name])
        for name in parameters.names
        if "_log10_" in name and odds.needed != "yes"
    }
    return {
        "correlations": result.metadata["common"][0]["correlations"],
        **odds._asdict(),
        "upper_limits": limits,
    }


def upper_limit(log10_amplitudes: FloatArray) -> dict[str, float]:
    """The 95% limit under a prior that is uniform in the amplitude, from draws under one uniform in its log.

    The error comes from that of the weight above the limit, and from the slope of the quantiles there.
    """
    weights = 10.0 ** (log10_amplitudes - log10_amplitudes.max())
    weights /= weights.mean()

    def quantile(level: float) -> float:
        level = min(max(level, 0), 1)
        return float(
            np.quantile(log10_amplitudes.ravel(), level, weights=weights.ravel(), method="inverted_cdf")
        )

    limit = quantile(CONFIDENCE)
    terms = weights * ((log10_amplitudes >= limit) - (1 - CONFIDENCE))
    ess = float(array_stats.ess(terms, method="mean")) if terms.shape[1] >= 8 and np.ptp(terms) else 1.0
    spread = math.sqrt(terms.var() / min(ess, terms.size))
    error = max(quantile(CONFIDENCE + spread) - limit, limit - quantile(CONFIDENCE - spread))
    return {"log10_limit": limit, "error": error, "draws_above": int(np.sum(log10_amplitudes > limit))}
