"""The optimal statistic for correlations between pulsars (Anholm et al. 2009; Chamberlin et al. 2015)."""

from typing import NamedTuple

import numpy as np

from ..._types import FloatArray
from .common_equations import CommonEquations


class PairCorrelations(NamedTuple):
    """A pair's correlation, in units of the spectrum phi, is score / information +- information^-1/2.

    Both fields have an entry for each pair, in the order of `np.triu_indices(pulsars, 1)`.
    """

    scores: FloatArray
    information: FloatArray

    @classmethod
    def of(cls, equations: CommonEquations, phi: FloatArray) -> "PairCorrelations":
        """With each pulsar's covariance C holding its own noise and an uncorrelated process of that phi."""
        deviations = np.sqrt(equations.own_variances + phi)
        scaled = deviations[:, :, None] * equations.matrices[:, :-1]
        scaled[:, :, :-1] *= deviations[:, None, :]
        solved = np.linalg.solve(np.eye(phi.size) + scaled[:, :, :-1], scaled)
        # F' C^-1 r and F' C^-1 F, with the columns F in units of sqrt(phi).
        units = np.sqrt(phi) / deviations
        x = solved[:, :, -1] * units
        z = (solved[:, :, :-1] * units[:, :, None] * units[:, None, :]).reshape(len(x), -1)
        pairs = np.triu_indices(len(x), 1)
        return cls((x @ x.T)[pairs], (z @ z.T)[pairs])

    def amplitude(self, pattern: FloatArray) -> tuple[float, float]:
        """The best multiple of the pairs' expected correlations, and its error if there are none."""
        information = self.information @ pattern**2
        return float(self.scores @ pattern / information), float(information**-0.5)

    def snr_of_pairs(self, pattern: FloatArray) -> FloatArray:
        """The terms whose sum is the S/N."""
        return self.scores * pattern * self.amplitude(pattern)[1]
