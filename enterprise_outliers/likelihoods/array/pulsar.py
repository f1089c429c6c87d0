"""One pulsar of an array: a single pulsar with a Gaussian prior on its common coefficients."""

import logging

import numpy as np

from ..._types import FloatArray, IntArray
from ..pta.collapsed import CollapsedLikelihood
from ..pta.likelihood import PulsarLikelihood
from ..pta.linalg import gaussian
from ..pta.model.reading import PulsarSignals, read_signals
from ..pta.model.terms import LinearDelay, LogLinear, ProcessTerm
from .common_equations import shifted

log = logging.getLogger(__name__)

_LEAST_VARIANCE = 1e-100
_MOST_RED_NOISE_PARAMETERS = 3


class ArrayPulsar(PulsarLikelihood):
    """The means and log variances of that prior are fixed entries of its `values`, which the array sets.

    Args:
        own: the pulsar without its common signals.
        common_basis: its common columns, (TOAs, columns).
        epoch_outliers: as for one pulsar, but of no effect if this one has no epochs.

    Attributes:
        red_noise_indices: the parameters of its process that is most like the common ones, if it has any.
    """

    def __init__(self, own: PulsarSignals, common_basis: FloatArray, *, epoch_outliers: bool) -> None:
        model = read_signals(own)
        self._size = size = common_basis.shape[1]
        self._means, self._log_variances = (
            np.array([model.parameters.index(start) for _ in range(size)], dtype=np.int64)
            for start in (0.0, np.log(_LEAST_VARIANCE))
        )
        basis = np.pad(common_basis, ((0, model.observed.size - len(common_basis)), (0, 0)))  # wideband DMs
        variances = LogLinear(self._log_variances.tolist(), np.zeros(size), np.eye(size))
        common = ProcessTerm(basis, variances, size, "common")
        if size:
            model.basis_terms.append(common)
            model.delays.append(LinearDelay.of("common", [], basis.T, lambda values: values[self._means]))
        has_epochs = any(rows.size for term in model.ecorr_terms for rows in term.rows)
        self._set_up(model, epoch_outliers and has_epochs)
        if epoch_outliers and not has_epochs:
            self.metadata["notes"].append("It has no ECORR epochs, so its TOAs are only judged one by one.")
            log.info("%s: %s", own.name, self.metadata["notes"][-1])
        self.position = np.asarray(model.pulsar.pos, dtype=float)

        places = {id(process): columns for process, columns in self._setup.basis.process_prior.processes}
        common_columns = places.get(id(common), np.zeros(0, dtype=np.int64))
        red = self._most_like(common) if size else None
        self.red_noise_indices = red.prior.indices if red else []
        red_columns = np.setdiff1d(places[id(red)], common_columns) if red else common_columns[:0]
        self._columns: IntArray = np.concatenate([red_columns, common_columns])

    def set_common_prior(self, values: FloatArray, means: FloatArray, variances: FloatArray) -> None:
        values[self._means] = means
        values[self._log_variances] = np.log(np.maximum(variances, _LEAST_VARIANCE))

    def red_and_common_equations(
        self, collapsed: CollapsedLikelihood, values: FloatArray, equations: FloatArray
    ) -> FloatArray:
        """From the normal equations of all global columns, those of the red noise's and the common ones.

        They are of the data themselves, with the prior's mean put back.
        """
        whitened = gaussian.whitened(equations, collapsed.global_roots(values))
        kept = collapsed.basis.flat_count + self._columns
        reduced = gaussian.keep_only(whitened, collapsed.global_variances(values), kept)
        return shifted(reduced, -values[self._means])

    def own_variances(self, values: FloatArray) -> FloatArray:
        """What its own processes put on those columns."""
        alone = values.copy()
        alone[self._log_variances] = np.log(_LEAST_VARIANCE)
        return self._setup.basis.process_prior.variances(alone)[self._columns]

    def _most_like(self, common: ProcessTerm) -> ProcessTerm | None:
        """Red noise, like the common process, moves every TOA alike. Failing that, DM noise comes nearest."""

        def profile(process: ProcessTerm) -> FloatArray:
            sizes = np.linalg.norm(process.basis_at(np.zeros(0)), axis=1)
            return np.asarray(sizes / max(float(np.linalg.norm(sizes)), np.finfo(float).tiny))

        model, free = self._model, self._setup.plan.process_hyperparameters
        uses = [index for process in model.processes for index in process.indices]
        movable = [
            process
            for process in model.processes
            if isinstance(process.prior, LogLinear)
            and isinstance(process.basis, np.ndarray)
            and 0 < len(process.indices) <= _MOST_RED_NOISE_PARAMETERS
            and all(index in free and uses.count(index) == 1 for index in process.indices)
            and not model.parameters.has_black_box_prior(process.indices)
        ]
        return max(
            movable, key=lambda process: round(float(profile(process) @ profile(common)), 6), default=None
        )
