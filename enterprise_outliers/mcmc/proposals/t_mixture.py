"""A mixture of multivariate Student's t distributions, and its fit to weighted points."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import kernel
from ..._types import FloatArray

COMPONENTS = 32
_NU = 8.0
_FIT_POINTS, _ITERATIONS = 1500, 8
#: Weights are raised to this power, so that a mode that looked small in the fit is still proposed often.
_FLATTENING = 0.6


class TMixture(NamedTuple):
    """Always `COMPONENTS` components in d dimensions. Those that are not needed have no weight."""

    weights: FloatArray
    means: FloatArray  # (components, d)
    cholesky_factors: FloatArray  # of the scale matrices, (components, d, d)

    @classmethod
    def standard(cls, size: int) -> "TMixture":
        """One component, centred on zero and of unit scale."""
        return cls(
            np.eye(COMPONENTS)[0], np.zeros((COMPONENTS, size)), np.tile(np.eye(size), (COMPONENTS, 1, 1))
        )

    @classmethod
    def fitted(cls, rng: Generator, points: FloatArray, weights: FloatArray) -> "TMixture":
        """The fit, by expectation-maximisation, to `points` (n, d) whose `weights` add up to one."""
        effective, size = 1 / np.sum(weights**2), points.shape[1]
        points, weights = _thinned(rng, points, weights)
        count = int(np.clip(min(effective, len(points)) / (2 * size), 1, COMPONENTS))
        overall = np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0)) + 1e-12 * np.eye(size)
        mixture, used = cls.standard(size), slice(count)
        mixture.weights[used], mixture.cholesky_factors[used] = 1 / count, np.linalg.cholesky(0.3 * overall)
        mixture.means[used] = _spread_out(rng, points, weights, overall, count)
        for _ in range(_ITERATIONS):
            memberships = _component_densities(points, *mixture)[used] + 1e-300
            memberships *= weights / memberships.sum(axis=0)
            mixture.weights[used] = mass = memberships.sum(axis=1) + 1e-12
            mixture.means[used] = memberships @ points / mass[:, None]
            offsets = points - mixture.means[used, None]
            scatter = (offsets * memberships[..., None]).transpose(0, 2, 1) @ offsets / mass[:, None, None]
            # A component of few effective points is widened, as its own scatter cannot be trusted.
            support = effective * mass[:, None, None]
            scatter = (support * scatter + scatter * np.eye(size) + 0.05 * overall) / (support + 0.05)
            mixture.cholesky_factors[used] = np.linalg.cholesky(scatter)
        flattened = mixture.weights**_FLATTENING
        return mixture._replace(weights=flattened / flattened.sum())

    def draw(self, rng: Generator, count: int) -> FloatArray:
        cumulative = np.cumsum(self.weights)
        chosen = np.searchsorted(cumulative, cumulative[-1] * rng.random(count), side="right")
        normals = rng.standard_normal((count, self.means.shape[1], 1))
        stretch = np.sqrt(_NU / rng.chisquare(_NU, count))
        return self.means[chosen] + (self.cholesky_factors[chosen] @ normals)[..., 0] * stretch[:, None]

    def density(self, points: FloatArray) -> FloatArray:
        """At `points` (n, d), up to a factor that depends only on d."""
        return _component_densities(points, *self).sum(axis=0)


def _thinned(rng: Generator, points: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """At most `_FIT_POINTS` of the points, by systematic resampling, and their new weights."""
    cumulative = np.cumsum(weights)
    positions = cumulative[-1] * (rng.random() + np.arange(_FIT_POINTS)) / _FIT_POINTS
    chosen, counts = np.unique(np.searchsorted(cumulative, positions), return_counts=True)
    return points[chosen], counts / _FIT_POINTS


def _spread_out(
    rng: Generator, points: FloatArray, weights: FloatArray, covariance: FloatArray, count: int
) -> FloatArray:
    """Some of the points, each likely to be far from those before it, as k-means++ chooses them."""
    whitened = points @ np.linalg.inv(np.linalg.cholesky(covariance)).T
    chosen, distances = [], np.full(len(points), 1e9)
    for _ in range(count):
        chosen.append(rng.choice(len(points), p=weights * distances / (weights @ distances)))
        distances = np.minimum(distances, np.sum((whitened - whitened[chosen[-1]]) ** 2, axis=1) + 1e-12)
    return points[chosen]


@kernel
def _component_densities(
    points: FloatArray, weights: FloatArray, means: FloatArray, cholesky_factors: FloatArray
) -> FloatArray:
    """Each component's density times its weight, (components, n)."""
    count, size = points.shape
    densities, whitened, chi2 = np.zeros((weights.size, count)), np.empty((size, count)), np.empty(count)
    columns = np.ascontiguousarray(points.T)
    for k in range(weights.size):
        if weights[k] == 0:
            continue
        height, chi2[:] = weights[k], 0.0
        for i in range(size):
            pivot = cholesky_factors[k, i, i]
            height /= pivot
            for n in range(count):
                whitened[i, n] = (columns[i, n] - means[k, i]) / pivot
            for j in range(i):
                factor = cholesky_factors[k, i, j] / pivot
                for n in range(count):
                    whitened[i, n] -= factor * whitened[j, n]
            for n in range(count):
                chi2[n] += whitened[i, n] ** 2
        for n in range(count):
            densities[k, n] = height * math.sqrt(_NU / (_NU + chi2[n])) ** (int(_NU) + size)
    return densities
