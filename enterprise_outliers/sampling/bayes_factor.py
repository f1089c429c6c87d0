"""The ratio of two models' evidences, from the log of their densities' ratio at posterior draws.

Each argument holds those log ratios, the first model's density over the second's, as (chains, draws).
"""

import math
from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from scipy.optimize import brentq
from scipy.special import log_expit, logsumexp

from .._types import FloatArray
from .convergence import ess_and_rhat

#: Reweighting needs so many effective draws, and weights whose tail has a lower Pareto shape than this.
_LEAST_EFFECTIVE_DRAWS, _HEAVY_TAIL = 100, 0.7


class BayesFactor(NamedTuple):
    log10_bayes_factor: float
    #: The Monte Carlo standard error. If not `reliable`, the true error may be far larger.
    error: float
    reliable: bool


def by_reweighting(on_second: FloatArray) -> BayesFactor:
    """The mean of the ratio over the second model's draws (Hourihane et al. 2023).

    That fails if a few draws have all the weight, which the test of Vehtari et al. (2024) detects.
    """
    log_factor = float(logsumexp(on_second)) - math.log(on_second.size)
    if not math.isfinite(log_factor):
        return BayesFactor(math.nan, math.inf, reliable=False)
    variance = _relative_variance(on_second)
    effective = 1 / (1 / on_second.size + variance)
    reliable = on_second.size > _LEAST_EFFECTIVE_DRAWS and effective > _LEAST_EFFECTIVE_DRAWS
    # Without a signal nearly all weights are equal. The few others then look like a heavy tail, however
    # little they add to the mean.
    if reliable and on_second.max() > log_factor + 1:
        reliable = bool(array_stats.psislw(-on_second.ravel())[1] < _HEAVY_TAIL)
    return BayesFactor(log_factor / math.log(10), math.sqrt(variance) / math.log(10), reliable)


def by_bridging(on_first: FloatArray, on_second: FloatArray, *, least_overlap: float) -> BayesFactor:
    """Bridge sampling (Meng & Wong 1996). It is reliable if `least_overlap` draws could be of either."""
    sizes = math.log(on_first.size / on_second.size)
    on_first, on_second = on_first + sizes, on_second + sizes
    if math.isnan(log_factor := _log_factor(on_first, on_second)):
        return BayesFactor(math.nan, math.inf, reliable=False)
    terms = _log_terms(on_first, on_second, log_factor)
    variance, overlap = sum(map(_relative_variance, terms)), math.exp(logsumexp(terms[0]))
    if overlap < least_overlap:  # the answer lies somewhere in the gap between the two sets of draws
        variance += max((on_first.min() - on_second.max()) / 2, 0.0) ** 2
    return BayesFactor(
        log_factor / math.log(10), math.sqrt(variance) / math.log(10), overlap >= least_overlap
    )


def _relative_variance(log_terms: FloatArray) -> float:
    """Of the terms' mean: from their effective sample size or from the scatter between chains, if larger."""
    weights = np.exp(log_terms - logsumexp(log_terms)) * log_terms.size
    ess = np.fmin(ess_and_rhat(weights[:, :, None])[0][0], weights.size)
    between = weights.mean(axis=1).var(ddof=1) / len(weights) if len(weights) > 1 else 0.0
    return float(max(weights.var() / ess, between))


def _log_terms(on_first: FloatArray, on_second: FloatArray, log_factor: float) -> list[FloatArray]:
    """The terms of the two sums that are equal at the right `log_factor`."""
    return [log_expit(log_factor - on_first), log_expit(on_second - log_factor)]


def _log_factor(on_first: FloatArray, on_second: FloatArray) -> float:
    if not (np.isfinite(on_first).any() and np.isfinite(on_second).any()):
        return math.nan
    finite = np.concatenate([on_first[np.isfinite(on_first)], on_second[np.isfinite(on_second)]])
    return brentq(
        lambda trial: np.subtract(*map(logsumexp, _log_terms(on_first, on_second, trial))),
        finite.min() - 50,
        finite.max() + 50,
    )
