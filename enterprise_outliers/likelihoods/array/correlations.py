"""How a common process is correlated between pulsars."""

import numpy as np
from scipy.special import xlogy

from ..._types import FloatArray

#: The names of the two patterns between which a search decides.
UNCORRELATED, HELLINGS_DOWNS = "curn", "hd"
#: log(likelihood with the correlations / without); the optimal statistic's S/N; and its squared amplitude
#: over that of the draw. They are stored with the parameters.
LOG_RATIO, SNR, POWER_RATIO = STATISTICS = (
    "hellings_downs_log_ratio",
    "optimal_statistic_snr",
    "optimal_statistic_power_ratio",
)


def hellings_downs(cosines: FloatArray) -> FloatArray:
    """The correlation of two different pulsars, given the cosine of their angle (Hellings & Downs 1983)."""
    x = np.clip((1 - cosines) / 2, 0, 1)
    return np.asarray(0.5 - x / 4 + 1.5 * xlogy(x, x))


def correlation_matrix(pattern: str, positions: FloatArray) -> FloatArray:
    """Gamma, (pulsars, pulsars), for pulsars at these unit vectors."""
    own = np.eye(len(positions))
    return own if pattern == UNCORRELATED else np.where(own, 1.0, hellings_downs(positions @ positions.T))


def pattern_of(correlations: FloatArray, positions: FloatArray) -> str:
    """The name of these correlations, or "other"."""
    for pattern in (UNCORRELATED, HELLINGS_DOWNS):
        if np.allclose(correlations, correlation_matrix(pattern, positions), rtol=0, atol=1e-9):
            return pattern
    return "other"
