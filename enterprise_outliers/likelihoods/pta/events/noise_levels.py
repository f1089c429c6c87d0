"""Taking back the noise that a run fitted only because its model lacked an event."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...._types import FloatArray, IntArray
from .covariance import Columns, FittedNoise, Precision
from .observations import Observations

_DRAWS = 24
#: A component is left as it is unless its variance would fall below this fraction.
_LARGEST_FACTOR = 0.7


def lowered(
    data: Observations, noise: FittedNoise, precision: Precision, rng: Generator
) -> FittedNoise | None:
    """The noise with each component lowered as far as the data allow, or None if none is too high.

    A component with the covariance C_i shows in the data as r' P C_i P r. Its variance is multiplied by the
    ratio of that to the same in draws of the noise, which is one step towards the maximum likelihood. The
    ratio is first raised by two standard deviations, so that chance does not lower it.

    Args:
        precision: that of `noise`, with the events in the model.
    """
    weighted = precision.times(np.column_stack([noise.residuals, noise.draw(rng, _DRAWS)]))
    backends = np.pad(np.unique(data.backends, return_inverse=True)[1] + 1, (0, data.size - data.toas.size))
    white = _factors(noise.variances[:, None] * weighted**2, backends)
    epochs = _factors((noise.epochs.T @ weighted) ** 2, noise.ecorr_of)
    factors, columns = [white, epochs], []
    for matrix, precisions in noise.columns:
        if precisions.any():
            # By octaves of a Fourier basis, since an event changes the fitted spectrum's slope too.
            octaves = np.log2(np.arange(precisions.size) // 4 + 1).astype(np.int64)
            factors.append(_factors((matrix.T @ weighted) ** 2 / precisions[:, None], octaves))
            precisions = precisions / factors[-1]
        columns.append(Columns(matrix, precisions))
    if np.all(np.concatenate(factors) == 1):
        return None
    scaled_epochs = noise.epochs.multiply(np.sqrt(epochs)[None]).tocsc()
    return replace(noise, variances=noise.variances * white, epochs=scaled_epochs, columns=columns)


def _factors(squares: FloatArray, groups: IntArray) -> FloatArray:
    """The factor for each row's group. `squares` has a column for the data, then one for each draw."""
    factors = np.ones(groups.size)
    for group in np.unique(groups):
        observed, *drawn = squares[groups == group].sum(axis=0)
        if (mean := np.mean(drawn)) > 0 and (spread := np.std(drawn) / mean) < 1:
            ratio = observed / mean * np.exp(2 * spread * (1 + spread))  # the lower tail of chi^2 is long
            factors[groups == group] = max(ratio, 1e-4) if ratio < _LARGEST_FACTOR else 1.0
    return factors
