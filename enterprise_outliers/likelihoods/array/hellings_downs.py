"""What each draw says for or against Hellings-Downs correlations in an array's one common process."""

from dataclasses import replace

import numpy as np

from ..._state import Stateful
from ..._types import FloatArray
from .common_prior import CommonPrior
from .common_step import Outcome, log_ratio_of
from .correlations import HELLINGS_DOWNS, correlation_matrix
from .optimal_statistic import PairCorrelations

#: If the log ratio takes more arithmetic than this for each pulsar, it is renewed only every few sweeps.
_OPERATIONS_A_PULSAR = 1e8


def with_correlations(prior: CommonPrior, pattern: str, positions: FloatArray) -> CommonPrior:
    (process,) = prior.processes
    changed = replace(process, correlations=correlation_matrix(pattern, positions))
    return CommonPrior(prior.parameters, [changed], len(positions))


class HellingsDownsStatistics(Stateful):
    """One chain's latest `correlations.STATISTICS`, and the arrays whose means are kept."""

    saved = ("log_ratio", "sweeps")

    def __init__(self, prior: CommonPrior, positions: FloatArray) -> None:
        self._correlated, count = with_correlations(prior, HELLINGS_DOWNS, positions), len(positions)
        self._pattern = self._correlated.processes[0].correlations[np.triu_indices(count, 1)]
        self._interval = 1 + int((count * prior.size) ** 3 / 3 / (_OPERATIONS_A_PULSAR * count))
        self.log_ratio, self.sweeps = 0.0, 0

    def update(self, values: FloatArray, outcome: Outcome) -> None:
        equations, phi = outcome.equations, self._correlated.spectra(values)[0]
        if outcome.log_ratio is not None:
            self.log_ratio = outcome.log_ratio
        elif self.sweeps % self._interval == 0:
            self.log_ratio = log_ratio_of(self._correlated, values, equations)[1]
        self.sweeps += 1
        self._pairs = PairCorrelations.of(equations, phi)
        precisions = equations.matrices.diagonal(0, 1, 2)[:, :-1].clip(np.finfo(float).tiny)
        self._information = np.sum(1 / (1 / precisions + equations.own_variances), axis=0)

    def draw(self) -> FloatArray:
        power_ratio, error = self._pairs.amplitude(self._pattern)
        return np.array([self.log_ratio, power_ratio / error, power_ratio])

    def averaged(self) -> dict[str, FloatArray]:
        return {
            "pairs/score": self._pairs.scores,
            "pairs/information": self._pairs.information,
            "pairs/snr": self._pairs.snr_of_pairs(self._pattern),
            "common_columns/information": self._information,
        }
