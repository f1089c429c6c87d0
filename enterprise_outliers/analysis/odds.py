"""How strongly a light curve favours a sinusoid over noise alone.

Chains run under each model, and bridge sampling (Meng & Wong 1996) turns their states into the ratio of the
two evidences. A strong sinusoid leaves the models with quite different noise, so a second bridge first maps
one posterior of the noise onto the other. Whichever bridge has the smaller error gives the figure.

A chain that stays in one mode gives a precise and wrong figure. So each model has several independent chains,
and the figure is called reliable only if they agree.
"""

import logging
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from threadpoolctl import threadpool_limits

from .._types import FloatArray
from ..errors import InputError
from ..likelihoods.photometry import PhotometryLikelihood
from ..likelihoods.photometry.bayes_factor import DensityRatio, PosteriorDraw, PosteriorDraws
from ..likelihoods.photometry.sampler import PhotometrySampler
from ..sampling.bayes_factor import by_bridging
from ..sampling.chain import Chain
from ..sampling.convergence import ess_and_rhat
from ..sampling.gibbs import Gibbs
from ..sampling.posterior import Posterior

log = logging.getLogger(__name__)

_CHAINS, _DRAWS = 4, 300  # for each model
_WARMUP = 85
_PILOT = 50  # sweeps of each chain to which proposals are fitted; they take no part in the estimate
_THINNINGS = (1, 2, 4, 8, 16)  # sweeps for each draw
_LEAST_AUTOCORRELATION_TIMES = 5  # in each chain
_RHAT_LIMIT = 1.1  # looser than a run's, since these chains are short
_GOOD_ENOUGH = 0.05  # an error in log10 that is not worth the second bridge
_LEAST_OVERLAP = 3.0  # in draws


@dataclass(frozen=True)
class SinusoidOdds:
    """log10 of p(data | sinusoid and noise) / p(data | noise alone), and its Monte Carlo standard error.

    If not `reliable`, the chains disagreed or mixed too slowly, or the two posteriors hardly overlapped. The
    true error may be far larger.
    """

    log10_bayes_factor: float
    error: float
    reliable: bool


def sinusoid_odds(
    gibbs: Gibbs, *, seed: int = 0, draws: int = _DRAWS, autocorrelation_time: float = 1.0
) -> SinusoidOdds:
    """The Bayes factor for a sinusoid, by bridge sampling.

    Args:
        gibbs: the light curve and the outlier model. Its `PhotometryLikelihood` must have a sinusoid.
        seed: the seed of the chains that are run for this estimate.
        draws: how many posterior draws to use from each of the two models. At least 40 are needed.
        autocorrelation_time: the sweeps for each effective sample of a fit's slowest parameter. The chains
            are made several times as long, and if they cannot be, the figure is not reliable.
    """
    likelihood = gibbs.likelihood
    if not (isinstance(likelihood, PhotometryLikelihood) and likelihood.sinusoid):
        raise InputError("The odds on a sinusoid need a PhotometryLikelihood that has one.")
    if draws < 40:
        raise InputError(f"draws is {draws}; the odds on a sinusoid need 40 or more.")
    return NullModel(gibbs, seed=seed, draws=draws, autocorrelation_time=autocorrelation_time).odds(gibbs)


class NullModel:
    """The model of `gibbs` without its sinusoid. It is sampled once, however many signals are set against it.

    The arguments are those of `sinusoid_odds`.
    """

    def __init__(
        self, gibbs: Gibbs, *, seed: int, draws: int = _DRAWS, autocorrelation_time: float = 1.0
    ) -> None:
        self._gibbs, self._seed = gibbs, seed
        least = _LEAST_AUTOCORRELATION_TIMES * autocorrelation_time * _CHAINS / draws
        thinnings = [thinning for thinning in _THINNINGS[:-1] if thinning >= least] + [_THINNINGS[-1]]
        self._mixes_too_slowly = least > _THINNINGS[-1]
        self._sample = partial(_sample, seed=seed, draws=draws, thinnings=thinnings)

    @cached_property
    def _draws(self) -> tuple[PosteriorDraws, bool]:
        assert isinstance(self._gibbs.likelihood, PhotometryLikelihood)
        null = self._gibbs.likelihood.replace(sinusoid=False)
        return self._sample(replace(self._gibbs._posterior, likelihood=null), first_chain=2000)

    def odds(self, signal: Gibbs) -> SinusoidOdds:
        """Those of a model that has the same noise and outliers, and a periodic signal."""
        rng = np.random.default_rng([self._seed, 1])
        with threadpool_limits(1):
            signal_draws, signal_agrees = self._sample(signal._posterior, first_chain=1000)
            null_draws, null_agrees = self._draws
            ratio = DensityRatio(signal_draws, null_draws)
            odds = bridge(*ratio.at_same_noise(rng))
            if not (odds.reliable and odds.error < _GOOD_ENOUGH):
                mapped = bridge(*ratio.at_mapped_noise(rng))
                odds = min(odds, mapped, key=lambda found: (not found.reliable, found.error))
        if not (signal_agrees and null_agrees):
            reason = (
                "independent chains disagree, as happens when the same points can be either outliers or "
                "fast noise"
            )
        elif self._mixes_too_slowly:
            reason = "the fit mixed too slowly for the shorter chains that estimate them"
        elif not odds.reliable:
            reason = (
                "the fits with and without one have almost nothing in common, as happens when a sinusoid is "
                "very strong"
            )
        else:
            return odds
        law = signal._posterior.law.name
        log.warning("The odds on a sinusoid (model %s) are only a rough guide: %s.", law, reason)
        return replace(odds, reliable=False)


def bridge(on_signal: FloatArray, on_null: FloatArray) -> SinusoidOdds:
    """The ratio of two densities' integrals, from the log of their ratio at equally many draws of each.

    The draws are those of `_CHAINS` chains, one after another.
    """
    chains = on_signal.reshape(_CHAINS, -1), on_null.reshape(_CHAINS, -1)
    return SinusoidOdds(*by_bridging(*chains, least_overlap=_LEAST_OVERLAP))


def _sample(
    posterior: Posterior, *, seed: int, draws: int, thinnings: list[int], first_chain: int
) -> tuple[PosteriorDraws, bool]:
    """Draws of independent chains, and whether those agree. Until they do, they run twice as far again."""
    numbers = range(first_chain, first_chain + _CHAINS)
    chains = [Chain(posterior, seed=seed, number=number, warmup=_WARMUP + _PILOT) for number in numbers]
    for chain in chains:
        chain.run(_WARMUP)
    kept, _ = _thinned_draws(chains, _PILOT, 1)
    for thinning in thinnings:
        pilot, (kept, parameters) = kept, _thinned_draws(chains, draws // _CHAINS, thinning)
        if agree := bool(np.all(ess_and_rhat(parameters)[1] < _RHAT_LIMIT)):
            break
    return PosteriorDraws([_sampler(chain) for chain in chains], pilot, kept), agree


def _thinned_draws(chains: list[Chain], count: int, thinning: int) -> tuple[list[PosteriorDraw], FloatArray]:
    """`count` states of each chain in turn, and their parameters, (chains, count, parameters)."""
    states, parameters = [], []
    for chain in chains:
        for _ in range(count):
            for _ in range(thinning):
                chain.sweep()
            states.append(PosteriorDraw.of(_sampler(chain), chain.outliers.scales))
            parameters.append(chain.draw())
    return states, np.reshape(parameters, (len(chains), count, -1))


def _sampler(chain: Chain) -> PhotometrySampler:
    assert isinstance(chain.noise, PhotometrySampler)
    return chain.noise
