"""How often a light curve's own noise, outliers and sampling give as high a screened Bayes factor as it has.

Each simulation takes a posterior draw of the noise without a sinusoid, and deals that draw's outliers and bad
visits out anew. Plain simulations could not reach the probabilities of 1e-6 that a survey needs. So most are
tilted towards false alarms, with a sinusoid added and the red noise weakened, and are weighted by how much
less likely that makes them: importance sampling with a defensive mixture (Hesterberg 1995).
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

from .._types import FloatArray
from ..likelihoods.photometry import PhotometryLikelihood
from ..likelihoods.photometry.model.scaled import ScaledModel
from ..likelihoods.photometry.model.sinusoids import design_columns, gram_per_frequency, sinusoid
from ..likelihoods.photometry.screen.screen import screen
from ..likelihoods.photometry.visit_sampler import BadVisitSampler
from ..sampling.chain import Chain
from ..sampling.gibbs import Gibbs

_PLAIN_FRACTION = 0.2
_RED_FACTORS = (1.0, 0.65, 0.4, 0.2)
#: The variance of an added sinusoid's coefficients, over that with which the noise alone would give them.
_POWERS = np.array([3.0, 10.0])
_SLOW_FRACTION = 0.7
_FEWEST_ALARMS = 10
_CHUNK_FLOATS = 500_000


@dataclass(frozen=True)
class FalseAlarms:
    """If too few simulations were as extreme as the data, the `probability` is an upper limit."""

    probability: float
    error: float
    is_limit: bool
    simulations: int


def false_alarms(gibbs: Gibbs, *, seed: int, simulations: int) -> FalseAlarms:
    """It has a chain of its own, because the error holds only if each simulation has a new draw."""
    likelihood, posterior = gibbs.likelihood, gibbs._posterior
    assert isinstance(likelihood, PhotometryLikelihood)
    null, with_outliers = likelihood.replace(sinusoid=False), posterior.law.fixed_fraction != 0
    chain = Chain(replace(posterior, likelihood=null), seed=seed, number=3000, warmup=null.warmup)
    rng, statistics, weights = np.random.default_rng([seed, 2]), np.empty(simulations), np.empty(simulations)
    with threadpool_limits(1):
        chain.run(null.warmup)
        for number in range(simulations):
            chain.sweep()
            values, weights[number] = simulate_null(rng, likelihood, null, chain)
            statistics[number] = screen(
                likelihood, with_outliers=with_outliers, values=values
            ).log10_bayes_factor
        observed = screen(likelihood, with_outliers=with_outliers).log10_bayes_factor
    return tail_probability(observed, statistics, weights)


def tail_probability(observed: float, statistics: FloatArray, weights: FloatArray) -> FalseAlarms:
    """Where the tail beyond `observed` rests on too few simulations, a longer tail gives a limit."""
    threshold = min(observed, float(np.sort(statistics)[-_FEWEST_ALARMS]))
    terms = weights * (statistics >= threshold)
    error = float(terms.std() / math.sqrt(terms.size))
    return FalseAlarms(min(float(terms.mean()), 1.0), error, threshold < observed, terms.size)


def simulate_null(
    rng: Generator, likelihood: PhotometryLikelihood, null: PhotometryLikelihood, chain: Chain
) -> tuple[FloatArray, float]:
    """Values from the tilted distribution at the chain's present draw, and their importance weight."""
    model, parameters = null.model, dict(zip(chain.names, chain.draw().tolist(), strict=True))
    source = np.arange(null.mjd.size)  # the point whose outlier each point gets
    for survey in null.surveys:
        source[null.survey == survey] = rng.permutation(source[null.survey == survey])
    is_replaced = np.isinf(chain.outliers.scales[source])
    scales = np.where(is_replaced, 1.0, chain.outliers.scales[source])
    offsets = np.array([parameters.pop(f"offset_{survey}") for survey in null.surveys])
    parameters |= {f"offset_{survey}": 0.0 for survey in null.surveys}

    residuals, weight = _Tilts(likelihood, null, parameters, scales).draw(rng)
    if isinstance(chain.noise, BadVisitSampler):
        errors = np.sqrt(model.visits.mean_variances)
        shifts = rng.permutation(chain.noise.bad_visits.offsets / errors) * rng.choice([-1, 1], errors.size)
        residuals += model.visits.per_point(shifts * errors)
    values = (residuals + offsets[model.survey_of])[model.input_order]
    return np.where(is_replaced, null.observed[source], values), weight


class _Tilts:
    """A mixture of the noise itself and, for each frequency, power and red factor, a Gaussian that is not."""

    def __init__(
        self,
        likelihood: PhotometryLikelihood,
        null: PhotometryLikelihood,
        parameters: dict[str, float],
        scales: FloatArray,
    ) -> None:
        self._null, self._scales = null, scales
        self._scaled = ScaledModel(null.model, scales[null.model.order])
        prior = likelihood.model.frequency_prior
        self._frequencies = prior.centres
        masses = prior.density(self._frequencies)
        slow = masses / self._frequencies  # red noise raises most of its false alarms at a few cycles
        self._masses = _SLOW_FRACTION * slow / slow.sum() + (1 - _SLOW_FRACTION) * masses / masses.sum()
        self._parameters = [parameters]
        if "ln_s" in parameters:
            self._parameters = [parameters | {"ln_s": parameters["ln_s"] + math.log(x)} for x in _RED_FACTORS]

    def draw(self, rng: Generator) -> tuple[FloatArray, float]:
        """Residuals in the order of time, and their density under the noise over that under the mixture."""
        model, is_plain = self._null.model, rng.random() < _PLAIN_FRACTION
        parameters = self._parameters[0 if is_plain else rng.integers(len(self._parameters))]
        residuals = self._null.simulate(rng, parameters, scales=self._scales)[model.order]
        if not is_plain:
            frequency = rng.choice(self._frequencies, 1, p=self._masses)
            (precision,) = self._precisions(self._grams(self._parameters[0], residuals, frequency)[0])
            normals = math.sqrt(rng.choice(_POWERS)) * rng.standard_normal(2)
            a, b = np.linalg.solve(np.linalg.cholesky(precision).T, normals)
            residuals += sinusoid(model.days, float(frequency[0]), a, b)
        return residuals, self._weight(residuals)

    def _weight(self, residuals: FloatArray) -> float:
        fits = [self._grams(own, residuals, self._frequencies) for own in self._parameters]
        precisions, terms = self._precisions(fits[0][0]), []
        for (grams, log_likelihood), power in itertools.product(fits, _POWERS):
            total, (s, c) = grams[:, :2, :2] + precisions / power, grams[:, :2, 2].T
            det = _det(total)
            gains = (total[:, 1, 1] * s * s - 2 * total[:, 0, 1] * s * c + total[:, 0, 0] * c * c) / det
            terms.append(log_likelihood + 0.5 * (gains + np.log(_det(precisions / power) / det)))
        log_ratio = logsumexp(terms, b=self._masses / len(terms)) - fits[0][1]
        return math.exp(-np.logaddexp(math.log(_PLAIN_FRACTION), math.log1p(-_PLAIN_FRACTION) + log_ratio))

    def _precisions(self, grams: FloatArray) -> FloatArray:
        """Those of a sinusoid's coefficients under the noise, kept regular where the data cannot see one."""
        return grams[:, :2, :2] + np.eye(2) * (1e-9 * (grams[:, 0, 0] + grams[:, 1, 1]))[:, None, None]

    def _grams(
        self, parameters: dict[str, float], residuals: FloatArray, frequencies: FloatArray
    ) -> tuple[FloatArray, float]:
        """The Gram matrix of [sine, cosine, residuals] at each frequency, and the log likelihood."""
        model, scaled = self._null.model, self._scaled
        names = self._null.parameter_names[model.surveys :][: len(model.noise_priors)]
        factor = scaled.factor(np.array([parameters[name] for name in names]))
        chunks = np.array_split(frequencies, math.ceil(frequencies.size * residuals.size / _CHUNK_FLOATS))
        columns = (design_columns(model.days, chunk, residuals[:, None]) for chunk in chunks)
        grams = np.concatenate(
            [gram_per_frequency(scaled.whiten(factor, own), own.shape[1] // 2) for own in columns]
        )
        return grams, scaled.log_normalisation(factor) - 0.5 * float(grams[0, 2, 2])


def _det(matrices: FloatArray) -> FloatArray:
    return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] ** 2
