"""The data and their precision on the day columns E, where one bad observation can be weighed down."""

from typing import NamedTuple

import numpy as np

from ...._types import FloatArray, IntArray
from .covariance import Precision
from .observations import Observations

#: A template that keeps less than this fraction of its white-noise norm is lost in rounding errors.
LEAST_FRACTION = 1e-9
_MOST_INFLATIONS = 1000


class Inflation(NamedTuple):
    """Variances that are added along some day columns."""

    columns: IntArray
    variances: FloatArray


class DailyScores:
    """The scores d = E' P r, and their covariance K = E' P E = E' Q E - Y Y'.

    E' Q E is diagonal among the columns of one chromatic index, and among those of one backend.

    Attributes:
        scores: d, (columns,).
        diagonal: that of E' Q E.
        absorbed: Y, (columns, rank).
    """

    def __init__(self, data: Observations, precision: Precision, residuals: FloatArray) -> None:
        columns = data.day_columns
        self._local = (columns.T @ precision.local(columns)).tocsr()
        self.diagonal = self._local.diagonal()
        self.absorbed = precision.absorbed(columns).T
        self.scores = columns.T @ precision.times(residuals)
        self._norms = self.diagonal - np.einsum("ij,ij->i", self.absorbed, self.absorbed)

    def significances(self) -> FloatArray:
        """For each column, how far its day lies from what all the other days predict, in sigma."""
        return ratio(self.scores, self._norms, self.diagonal)

    def excess_scatter(self, place: slice) -> float:
        """The factor by which these days scatter more than the noise allows, less its standard error."""
        usable = self._norms[place] > LEAST_FRACTION * self.diagonal[place]
        scores, norms = self.scores[place][usable], self._norms[place][usable]
        if not norms.size:
            return 1.0
        error = np.sqrt(np.sum(norms**2) / 2) / norms.sum()
        return max(1.0, float(np.sqrt(np.sum(scores**2) / norms.sum()) - error))

    def limit(self, limit: float) -> Inflation:
        """Add variance along the most significant column, again and again, until none is above `limit`."""
        rank, chosen, variances = self.absorbed.shape[1], [], []
        absorbed = self.absorbed.T
        for _ in range(_MOST_INFLATIONS):
            sizes = np.abs(self.significances())
            if sizes[worst := int(sizes.argmax())] < 1.02 * limit:
                break
            variance = ((sizes[worst] / limit) ** 2 - 1) / self._norms[worst]
            covariances = -absorbed[:rank, worst] @ absorbed[:rank]
            row = slice(*self._local.indptr[worst : worst + 2])
            covariances[self._local.indices[row]] += self._local.data[row]
            gain = 1 / (self._norms[worst] + 1 / variance)
            self.scores = self.scores - gain * self.scores[worst] * covariances
            self._norms = self._norms - gain * covariances**2
            if rank == len(absorbed):
                absorbed = np.vstack([absorbed, np.empty((64, sizes.size))])
            absorbed[rank], rank = np.sqrt(gain) * covariances, rank + 1
            chosen.append(worst)
            variances.append(variance)
        self.absorbed = absorbed[:rank].T
        columns, places = np.unique(np.array(chosen, dtype=np.int64), return_inverse=True)
        return Inflation(columns, np.bincount(places, variances).astype(float))


def ratio(scores: FloatArray, norms: FloatArray, white_norms: FloatArray) -> FloatArray:
    """score / sqrt(norm), or zero where the model can fit the whole of a template."""
    usable = norms > LEAST_FRACTION * white_norms
    return np.asarray(scores * (usable / np.sqrt(np.where(usable, norms, 1.0))))
