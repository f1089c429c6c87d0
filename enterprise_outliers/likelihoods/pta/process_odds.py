"""The odds for each noise process against none, from a run's own draws.

Where its prior makes a process too weak to matter, the model is the one without it. The odds are therefore
the prior's mass in that region over the posterior's: the Savage-Dickey ratio.
"""

import math
from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from scipy import special

from ..._types import FloatArray, IntArray
from ...mcmc.priors import Prior
from .collapsed import CollapsedLikelihood
from .linalg import gaussian
from .linalg.gram_matrix import GramMatrix
from .model.terms import BlackBox, LogLinear, ProcessTerm, PulsarModel

#: Below this expected squared S/N, a process changes the log likelihood by about a tenth or less.
NEGLIGIBLE_SNR2 = 0.2
_NEEDED_ODDS, _UNNEEDED_ODDS = 10, 3
_FEWEST_VISITS = 5  # effective draws in the region, below which there is only a bound
_PRIOR_DRAWS = 10_000
_INDEX_NODES = 8


class ProcessOdds(NamedTuple):
    """`log10_odds` is None if the draws cannot give them. With a `bound`, it is a 95% limit."""

    log10_odds: float | None = None
    bound: str | None = None
    error: float | None = None
    needed: str = "undecided"


def process_odds(
    model: PulsarModel, collapsed: CollapsedLikelihood, draws: FloatArray, scales: FloatArray
) -> dict[str, ProcessOdds]:
    """The odds of each process that has a free parameter, by its signal's name without the pulsar's.

    Args:
        model: the terms.
        collapsed: their likelihood.
        draws: of the model's parameters, (chains, sweeps, parameters).
        scales: a typical alpha^z for each datum.
    """
    typical = model.parameters.vector(np.median(draws, axis=(0, 1)))
    gram, rng, odds = collapsed.gram_matrix(typical, scales), np.random.default_rng(0), {}
    from_prior = np.zeros((_PRIOR_DRAWS, draws.shape[-1]))
    for process, columns in collapsed.basis.process_prior.processes:
        name = process.signal.removeprefix(f"{model.pulsar.name}_")
        if not process.indices:
            continue
        odds[name] = ProcessOdds()
        known = isinstance(process.prior, LogLinear) and not isinstance(process.basis, BlackBox)
        if known and not model.parameters.has_black_box_prior(process.indices):
            for index in process.indices:
                from_prior[:, index] = prior_draws(rng, model.parameters.priors[index])
            both = np.vstack([from_prior, draws.reshape(-1, draws.shape[-1])])
            log_snr2 = _log_snr2(collapsed, gram, typical, process, columns, both)
            odds[name] = savage_dickey(
                log_snr2[:_PRIOR_DRAWS], log_snr2[_PRIOR_DRAWS:].reshape(len(draws), -1)
            )
    return odds


def _log_snr2(
    collapsed: CollapsedLikelihood,
    gram: GramMatrix,
    typical: FloatArray,
    process: ProcessTerm,
    columns: IntArray,
    draws: FloatArray,
) -> FloatArray:
    """The log of the process's expected squared S/N against all other noise, at each of `draws`."""
    prior, every = process.prior, collapsed.basis.process_prior
    assert isinstance(prior, LogLinear)
    distinct, places = np.unique(columns, return_inverse=True)

    def log_information(values: FloatArray) -> FloatArray:
        equations = collapsed.without_timing_model(collapsed.normal_equations(gram, values).matrix, values)
        equations = gaussian.whitened(equations, every.roots(values))
        own = np.diag(gaussian.keep_only(equations, every.variances(values), distinct))
        return np.log(np.maximum(own[places], np.finfo(float).tiny))

    terms = prior.offsets + draws[:, prior.indices] @ prior.slopes.T
    if index := sorted(set(process.indices) - set(prior.indices)):
        nodes = np.linspace(draws[:, index].min(), draws[:, index].max(), _INDEX_NODES)
        at_nodes = [log_information(np.where(np.arange(typical.size) == index[0], x, typical)) for x in nodes]
        terms += np.transpose([np.interp(draws[:, index[0]], nodes, own) for own in np.transpose(at_nodes)])
    else:
        terms += log_information(typical)
    return np.asarray(special.logsumexp(terms, axis=1))


def savage_dickey(prior: FloatArray, posterior: FloatArray) -> ProcessOdds:
    """From the log squared S/N under the prior, and in each chain."""
    prior_mass, inside = np.mean(prior < math.log(NEGLIGIBLE_SNR2)), posterior < math.log(NEGLIGIBLE_SNR2)
    if prior_mass * prior.size < 100 or posterior.shape[1] < 8 or np.ptp(posterior) == 0:
        return ProcessOdds()
    mass, effective = inside.mean(), min(float(array_stats.ess(posterior)), posterior.size)
    if 0 < mass < 1:
        effective = min(effective, float(array_stats.ess(inside.astype(float), method="mean")))
    if mass * effective < _FEWEST_VISITS:
        most_mass = min(special.gammaincinv(mass * effective + 1, 0.95) / effective, 1)
        odds = prior_mass / most_mass
        return ProcessOdds(
            round(math.log10(odds), 2), "lower", None, "yes" if odds > _NEEDED_ODDS else "undecided"
        )
    log10_odds = math.log10(prior_mass / mass)
    error = math.sqrt(
        (1 - mass) / (mass * effective) + (1 - prior_mass) / (prior_mass * prior.size)
    ) / math.log(10)
    needed = "undecided"
    if log10_odds - 2 * error > math.log10(_NEEDED_ODDS):
        needed = "yes"
    elif log10_odds + 2 * error < math.log10(_UNNEEDED_ODDS):
        needed = "no"
    return ProcessOdds(round(log10_odds, 3), None, round(error, 3), needed)


def prior_draws(rng: np.random.Generator, prior: Prior) -> FloatArray:
    grid = np.linspace(prior.bulk_low, prior.bulk_high, 501)
    log_density = np.array([prior.log_density(x) for x in (grid[1:] + grid[:-1]) / 2])
    cumulative = np.append(0, np.cumsum(np.exp(log_density - log_density.max())))
    return np.interp(rng.random(_PRIOR_DRAWS), cumulative / cumulative[-1], grid)
