"""The prior on the coefficients of the common processes.

Every pulsar has the same few *common columns*. On each of them, a process's coefficients have the covariance
phi Gamma between pulsars. With lambda the least eigenvalue of Gamma, they are the sum of a part of variance
lambda phi that is each pulsar's own, and a *correlated part* sqrt(phi) g, with g ~ Normal(0, Gamma - lambda).
Given g the pulsars are independent, and so each can take the sweep of a single pulsar.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._types import FloatArray, IntArray
from ..pta.model.parameters import Parameters
from ..pta.model.terms import LogLinear, Varying


@dataclass(frozen=True)
class CommonProcess:
    #: enterprise's `signal_id`, such as "gw".
    name: str
    #: Its places among the common columns, the frequency of each in Hz, and phi on them.
    columns: IntArray
    frequencies: FloatArray
    spectrum: LogLinear | Varying
    #: Gamma, (pulsars, pulsars).
    correlations: FloatArray

    @cached_property
    def own_fraction(self) -> float:
        """lambda."""
        return float(np.linalg.eigvalsh(self.correlations)[0])

    @cached_property
    def correlated_covariance(self) -> FloatArray:
        """The covariance of g, Gamma - lambda."""
        return self.correlations - self.own_fraction * np.eye(len(self.correlations))

    @cached_property
    def correlated_root(self) -> FloatArray:
        """Its symmetric square root, which no machine's choice of eigenvectors changes."""
        eigenvalues, vectors = np.linalg.eigh(self.correlated_covariance)
        return np.asarray(vectors * np.sqrt(np.maximum(eigenvalues, 0)) @ vectors.T)


class IndependentPrior(NamedTuple):
    """A Gaussian prior on each pulsar's common coefficients. Both fields are (pulsars, columns)."""

    means: FloatArray
    variances: FloatArray


class CommonPrior:
    """All the common processes. The methods take the `values` of `parameters`.

    `own_variances`, (pulsars, columns), is what the pulsars' own processes put on the common columns, as red
    noise does if it has the same frequencies. `g` has the shape (processes, pulsars, columns).
    """

    def __init__(self, parameters: Parameters, processes: list[CommonProcess], pulsars: int) -> None:
        self.parameters, self.processes = parameters, processes
        self.size = max((int(process.columns.max()) + 1 for process in processes), default=0)
        self._correlations = np.reshape([p.correlations for p in processes], (-1, pulsars, pulsars))
        self._own_fractions = np.outer(np.ones(pulsars), [p.own_fraction for p in processes])
        self._no_means = np.zeros((pulsars, self.size))
        self.is_correlated = any(process.correlated_covariance.any() for process in processes)

    def spectra(self, values: FloatArray) -> FloatArray:
        """phi, (processes, columns)."""
        spectra = np.zeros((len(self.processes), self.size))
        for phi, process in zip(spectra, self.processes, strict=True):
            phi += np.bincount(process.columns, process.spectrum.compute(values), self.size)
        return spectra

    def without_correlations(self, values: FloatArray) -> IndependentPrior:
        return IndependentPrior(self._no_means, self._correlations.diagonal(0, 1, 2).T @ self.spectra(values))

    def given_correlated_part(self, values: FloatArray, g: FloatArray) -> IndependentPrior:
        spectra = self.spectra(values)
        return IndependentPrior(np.einsum("sk,sak->ak", np.sqrt(spectra), g), self._own_fractions @ spectra)

    def covariances(self, values: FloatArray, own_variances: FloatArray) -> FloatArray:
        """Phi, the covariance between the pulsars on each column, (columns, pulsars, pulsars)."""
        covariances = np.tensordot(self.spectra(values).T, self._correlations, 1)
        np.einsum("kaa->ka", covariances)[:] += own_variances.T
        return covariances

    def log_density(self, values: FloatArray, own_variances: FloatArray, coefficients: FloatArray) -> float:
        """log p(coefficients | values), up to a constant."""
        try:
            lower = np.linalg.cholesky(self.covariances(values, own_variances))
        except np.linalg.LinAlgError:
            return -np.inf
        whitened = np.linalg.solve(lower, coefficients.T[..., None])
        return float(-0.5 * np.sum(whitened**2) - np.log(lower.diagonal(0, 1, 2)).sum())

    def draw_correlated_part(
        self, rng: Generator, values: FloatArray, own_variances: FloatArray, coefficients: FloatArray
    ) -> FloatArray:
        """Draw g | coefficients, by correcting a draw from the prior (Hoffman & Ribak 1991)."""
        g = np.array([p.correlated_root @ rng.standard_normal(coefficients.shape) for p in self.processes])
        means, variances = self.given_correlated_part(values, g)
        simulated = means + np.sqrt(variances + own_variances) * rng.standard_normal(coefficients.shape)
        misfit = (coefficients - simulated).T[..., None]
        weighted = np.linalg.solve(self.covariances(values, own_variances), misfit)[..., 0].T
        for own, process, phi in zip(g, self.processes, self.spectra(values), strict=True):
            own += np.sqrt(phi) * (process.correlated_covariance @ weighted)
        return g
