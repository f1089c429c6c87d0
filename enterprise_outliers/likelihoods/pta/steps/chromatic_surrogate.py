"""A cheap stand-in for the likelihood of a free chromatic index and of the processes' spectra."""

from collections import OrderedDict

import numpy as np

from ...._state import Stateful
from ...._types import FloatArray
from ..collapsed import CollapsedLikelihood
from ..linalg import gaussian
from ..linalg.gram_matrix import GramMatrix, NormalEquations
from ..model.terms import PulsarModel

_GRID_STEPS = 100
_AVERAGED_SWEEPS = 30
_KEPT_BYTES = 400e6


class ChromaticSurrogate(Stateful):
    """The likelihood for the warm-up's average weights and data, with the index rounded to a grid.

    Attributes:
        average: the weights, the data less delays, and the log variances of the local coefficients.
        frozen: what `average` was at the last `freeze`.
        values: the parameters at that time, for any other basis that varies.
    """

    saved = ("average", "frozen", "values")

    def __init__(self, collapsed: CollapsedLikelihood, model: PulsarModel) -> None:
        assert collapsed.basis.chromatic is not None
        self._collapsed, (self._index,) = collapsed, collapsed.basis.chromatic.indices
        prior = model.parameters.priors[self._index]
        self._grid_step = (prior.bulk_high - prior.bulk_low) / _GRID_STEPS
        self._parts = [model.observed.size, 2 * model.observed.size]
        self.average = np.zeros(self._parts[-1] + len(collapsed.basis.local))
        self.frozen, self.values = self.average.copy(), model.parameters.typical()
        # The chains of a run take turns in one sampler, and each has a grid of its own.
        self._grids: OrderedDict[bytes, _Grid] = OrderedDict()

    def observe(self, gram: GramMatrix, equations: NormalEquations, sweep: int) -> None:
        """Add this sweep of the warm-up, counted from one, to a moving average."""
        latest = np.concatenate([gram.weights, equations.varying[-1], np.log(gram.local_variances)])
        self.average += (latest - self.average) / min(sweep, _AVERAGED_SWEEPS)

    def freeze(self, values: FloatArray) -> None:
        self.frozen, self.values = self.average.copy(), values.copy()

    def log_likelihood(self, values: FloatArray) -> float:
        prior = self._collapsed.basis.process_prior
        equations = self._grid().equations(
            self._index, self._grid_step * round(values[self._index] / self._grid_step)
        )
        return gaussian.log_evidence(
            gaussian.whitened(equations, prior.roots(values)), prior.variances(values)
        )

    def _grid(self) -> "_Grid":
        if (key := self.values.tobytes()) not in self._grids:
            weights, data, log_variances = np.split(self.frozen, self._parts)
            gram = self._collapsed.weighted_gram_matrix(weights, np.exp(log_variances))
            self._grids[key] = grid = _Grid(self._collapsed, gram, self.values.copy(), data)
            if len(self._grids) > max(1, _KEPT_BYTES / grid.most_bytes):
                self._grids.popitem(last=False)
        return self._grids[key]


class _Grid:
    """The normal equations of the processes at each index asked for. Only the chromatic rows differ."""

    def __init__(
        self, collapsed: CollapsedLikelihood, gram: GramMatrix, values: FloatArray, data: FloatArray
    ) -> None:
        self._collapsed, self._gram, self._values = collapsed, gram, values
        equations = collapsed.normal_equations(gram, values)
        self._global = equations.with_data(collapsed.data_columns(gram, equations, values, data[None]))
        self._processes = collapsed.without_timing_model(self._global.matrix, values)
        own, first = collapsed.basis.chromatic_columns, collapsed.basis.flat_count
        self._own = slice(own.start - first, own.stop - first)
        self._rows: dict[float, FloatArray] = {}
        self.most_bytes = _GRID_STEPS * self._processes[self._own].nbytes

    def equations(self, index: int, value: float) -> FloatArray:
        """The next call overwrites them."""
        if value not in self._rows:
            self._values[index] = value
            self._collapsed.set_chromatic_columns(self._gram, self._global, self._values)
            processes = self._collapsed.without_timing_model(self._global.matrix, self._values)
            self._rows[value] = processes[self._own].copy()
        self._processes[self._own], self._processes[:, self._own] = self._rows[value], self._rows[value].T
        return self._processes
