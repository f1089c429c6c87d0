"""All that defines what is sampled, and the samplers with which a chain starts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from .._types import FloatArray
from ..errors import InputError
from ..likelihoods.base import CompositeLikelihood, Likelihood, NoiseSampler
from ..outliers.adaptive.sampler import AdaptiveSampler
from ..outliers.composite import CompositeOutliers
from ..outliers.fraction import FractionPrior
from ..outliers.law import OutlierLaw
from ..outliers.laws.adaptive import AdaptiveMixture
from ..outliers.laws.student import Student, StudentMixture
from ..outliers.model import outlier_model
from ..outliers.sampler import OutlierSampler

_ROBUST_LAW = Student(2.0)  # withstands a third of bad data
#: That law fits Gaussian data with 0.7 of their EFAC, from where the adaptive law can sink into a minor mode
#: with half of them as outliers. This one gives 0.85. With more inliers still, EFAC can absorb real outliers.
_ROBUST_BEFORE_ADAPTIVE = StudentMixture(2.0), FractionPrior(0.6, 1e9)


@dataclass(frozen=True)
class Posterior:
    likelihood: Likelihood
    law: OutlierLaw
    fraction_prior: FractionPrior

    def noise_sampler(self, rng: Generator) -> NoiseSampler:
        return self.likelihood.start(rng, self.law)

    def outlier_sampler(self, rng: Generator) -> OutlierSampler:
        if isinstance(self.law, AdaptiveMixture):
            return AdaptiveSampler(rng, self.law, self.likelihood.observed, self.likelihood.groups())
        return OutlierSampler(rng, self.law, self.fraction_prior, self.likelihood.observed)

    def robust_sampler(self, rng: Generator) -> OutlierSampler:
        """For the robust initialisation."""
        is_adaptive = isinstance(self.law, AdaptiveMixture)
        law, prior = _ROBUST_BEFORE_ADAPTIVE if is_adaptive else (_ROBUST_LAW, self.fraction_prior)
        sampler = OutlierSampler(rng, law, prior, self.likelihood.observed)
        sampler.scales = _first_scales(self.likelihood.observed)
        return sampler

    def settings(self) -> dict[str, Any]:
        """What a result records of the outlier model."""
        settings = {"model": self.law.name, **self.law.settings()}
        if isinstance(self.law, AdaptiveMixture):  # it learns the fraction, and has no m or k
            return settings
        return settings | {"m": self.fraction_prior.m, "k": self.fraction_prior.k}


@dataclass(frozen=True)
class CompositePosterior(Posterior):
    """Each part has its own outlier fraction, and its own defaults of the law's settings."""

    likelihood: CompositeLikelihood
    parts: dict[str, Posterior]

    def noise_sampler(self, rng: Generator) -> NoiseSampler:
        return self.likelihood.join(rng, [part.noise_sampler(rng) for part in self.parts.values()])

    def outlier_sampler(self, rng: Generator) -> OutlierSampler:
        return CompositeOutliers({name: part.outlier_sampler(rng) for name, part in self.parts.items()})

    def robust_sampler(self, rng: Generator) -> OutlierSampler:
        return CompositeOutliers({name: part.robust_sampler(rng) for name, part in self.parts.items()})

    def settings(self) -> dict[str, Any]:
        """A setting that differs between the parts is given for each, by name."""
        own, settings = {name: part.settings() for name, part in self.parts.items()}, {}
        for key, first in next(iter(own.values())).items():
            values = {name: one[key] for name, one in own.items()}
            settings[key] = first if all(value == first for value in values.values()) else values
        return settings


def posterior_of(likelihood: Likelihood, model: str | OutlierLaw, **options: Any) -> Posterior:
    """`model` and `options` are those of `outlier_model`."""
    if isinstance(likelihood, CompositeLikelihood):
        outlier_model(1, 1.0, model, **options)  # a bad option is no part's fault
        parts = {}
        for name, part in likelihood.parts.items():
            try:
                own = {key: value for key, value in part.outlier_options.items() if key != "model"}
                parts[name] = posterior_of(part, model, **options | own)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        first = next(iter(parts.values()))
        return CompositePosterior(likelihood, first.law, first.fraction_prior, parts)
    size, width, is_turn = likelihood.observed.size, likelihood.outlier_range, likelihood.range_is_a_turn
    return Posterior(likelihood, *outlier_model(size, width, model, range_is_a_turn=is_turn, **options))


def _first_scales(observed: FloatArray) -> FloatArray:
    """Keep the wildest data out of the first fit, which could follow one and reject its neighbours."""
    distances = np.abs(observed - np.median(observed))
    typical = np.median(distances)
    return np.clip(distances / (10 * typical), 1, 1e6) ** 4 if typical > 0 else np.ones(observed.size)
