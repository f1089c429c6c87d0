"""T, arranged for the sweep.

The local columns (ECORR epochs and DMX windows) are integrated out block by block. What remains is a small
system of the global columns, in this order: the rest of the timing model, the processes with a fixed basis,
one whose chromatic index is free, and any others whose basis varies with the parameters.
"""

from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...._types import BoolArray, FloatArray, IntArray
from ..model.full_basis import FullBasis
from ..model.process_prior import ProcessPrior
from ..model.terms import ChromaticBasis, ProcessTerm, PulsarModel, Varying
from . import structure
from .chromatic_columns import ChromaticStretches
from .packed_blocks import PackedBlocks, subtract_fit
from .stretched_columns import stretches_of


class RowSubset(NamedTuple):
    """Some rows of T that split no block."""

    packed: PackedBlocks  # with the subset's rows numbered from zero
    rows: BoolArray  # (n,)
    local_columns: BoolArray  # (local columns,)


class BlockBasis:
    """T as local and global columns.

    Attributes:
        blocks: the blocks of rows.
        packed: all rows of the local columns and of the fixed global ones.
        stretches: the same in fewer columns for each stretch of time, if that saves work.
        local: the local columns, block by block.
        flat_count: the number of global columns that have a flat prior.
        fixed_count: the number of global columns that do not vary with the parameters.
        redundant_count: the number of columns of the timing model that repeat others, or are zero.
        chromatic: the basis of the first process whose chromatic index is free, if there is one.
        chromatic_columns: its place among the global columns.
        process_prior: the prior on the global columns that follow the flat ones.
        ecorr_indices: for each local column, the index of its log10 ECORR, or -1 for a window.
        mean_variances: for each local column, s^2, the nominal variance of its epoch's weighted mean. It is
            zero for a window.
    """

    def __init__(self, model: PulsarModel, full_basis: FullBasis) -> None:
        self._model, self._full_basis = model, full_basis
        epochs = [rows for term in model.ecorr_terms for rows in term.rows]
        groups, rest = structure.group_local_columns(epochs, model.flat_basis(), model.times)
        self._flat = structure.orthogonal_remainder(rest, groups)
        self.flat_count = self._flat.shape[1]
        self.redundant_count = rest.shape[1] - self.flat_count

        self.chromatic = next(
            (basis for basis in model.varying_bases if isinstance(basis, ChromaticBasis)), None
        )
        self._varying = [basis for basis in model.varying_bases if basis is not self.chromatic]
        fixed, self.process_prior, self._process_columns = _place_processes(model, full_basis, self.chromatic)
        global_columns = np.column_stack([self._flat, *fixed])
        self.fixed_count = global_columns.shape[1]
        self.blocks, dense_rows = structure.compress(groups, global_columns, model.times)
        self.packed = PackedBlocks.of(self.blocks, dense_rows, global_columns[dense_rows])
        self.stretches = stretches_of(self.packed, model.times)
        chromatic_count = self.chromatic.achromatic.shape[1] if self.chromatic else 0
        self.chromatic_columns = slice(self.fixed_count, self.fixed_count + chromatic_count)
        if self.chromatic:
            self.chromatic_stretches = ChromaticStretches.of(
                self.chromatic.achromatic, self.packed, model.times
            )

        self.local = [column for block in self.blocks for column in block.local]
        indices = [term.log10_ecorr for term in model.ecorr_terms for _ in term.rows]
        self.ecorr_indices = np.array(
            [indices[c.epoch] if c.epoch >= 0 else -1 for c in self.local], np.int64
        )
        self.mean_variances = np.array(
            [(c.epoch >= 0) / np.sum(model.errors[c.rows] ** -2) for c in self.local]
        )

    def subset(self, rows: BoolArray) -> RowSubset:
        """The smallest subset that holds these rows."""
        touched = np.array([rows[block.rows].any() for block in self.blocks], dtype=bool)
        dense = rows[self.packed.dense_rows]
        packed = PackedBlocks.of(
            list(compress(self.blocks, touched)), self.packed.dense_rows[dense], self.packed.dense[dense]
        )
        inside = np.zeros(rows.size, dtype=bool)
        inside[packed.rows] = inside[packed.dense_rows] = True
        numbers = np.cumsum(inside) - 1
        packed = packed._replace(rows=numbers[packed.rows], dense_rows=numbers[packed.dense_rows])
        local_columns = np.repeat(touched, [len(block.local) for block in self.blocks])
        return RowSubset(packed, inside, local_columns)

    @cached_property
    def epoch_columns(self) -> IntArray:
        """For each epoch, in the model's order, its place among the local columns."""
        places = {column.epoch: place for place, column in enumerate(self.local) if column.epoch >= 0}
        return np.array([places[epoch] for epoch in sorted(places)], dtype=np.int64)

    def local_leverage(self) -> FloatArray:
        """Roughly, each row's leverage in a fit of the local columns alone: between 0 and 1, (n,)."""
        weights = self._model.errors**-2
        leverage = np.zeros(weights.size)
        for column in self.local:
            information = weights[column.rows] * column.entries**2
            leverage[column.rows] += information / information.sum()
        return np.minimum(leverage, 1)

    def times_fixed_columns(self, coefficients: FloatArray) -> FloatArray:
        """The fit, (count, n), that each row of global `coefficients` gives through the fixed columns."""
        packed, fixed = self.packed, coefficients[:, : self.fixed_count]
        fits = np.zeros((len(fixed), self._model.errors.size))
        fits[:, packed.dense_rows] = fixed @ packed.dense.T
        for fit, on_blocks in zip(fits, -fixed @ packed.coordinates.T, strict=True):
            subtract_fit(packed, on_blocks, fit, local_only=False)
        return fits

    def varying_columns(self, values: FloatArray, rows: BoolArray | slice = slice(None)) -> FloatArray:
        """The columns that depend on the parameters, (columns, rows). The last is the data less delays."""
        others = self.varying_without_chromatic(values)[:, rows]
        if not self.chromatic:
            return others
        return np.vstack([self.chromatic.achromatic[rows].T * self.chromatic.scales(values)[rows], others])

    def varying_without_chromatic(self, values: FloatArray) -> FloatArray:
        """The `varying_columns` that follow those of `chromatic`."""
        data = (self._model.residuals(values) if self._model.delays else self._model.observed)[None]
        if not self._varying:
            return data
        return np.vstack([*(basis.compute(values).T for basis in self._varying), data])

    def full_coefficients(
        self, global_coefficients: FloatArray, local_coefficients: FloatArray
    ) -> FloatArray:
        """The coefficients b of the columns of `FullBasis`, from those of the global and local columns."""
        windows, to_flat, flat_columns, epoch_columns = self._to_full_basis
        flat = np.concatenate([global_coefficients[: self.flat_count], local_coefficients[windows]])
        coefficients = np.zeros(self._full_basis.size)
        np.add.at(coefficients, flat_columns, to_flat @ flat)
        np.add.at(coefficients, self._process_columns, global_coefficients[self.flat_count :])
        np.add.at(coefficients, epoch_columns, local_coefficients[self.epoch_columns])
        return coefficients

    @cached_property
    def _to_full_basis(self) -> tuple[list[int], FloatArray, IntArray, IntArray]:
        """The windows, the map from our flat coefficients to the model's, and where in T each kind goes."""
        model, columns_of, none = self._model, self._full_basis.columns, np.zeros(0, dtype=np.int64)
        windows = [place for place, column in enumerate(self.local) if column.epoch < 0]
        ours = np.hstack([self._flat, np.zeros((len(self._flat), len(windows)))])
        for position, place in enumerate(windows, start=self.flat_count):
            ours[self.local[place].rows, position] = self.local[place].entries
        theirs = np.hstack([ours[:, :0], *(term.basis for term in model.flat_terms)])
        norms = np.maximum(np.linalg.norm(theirs, axis=0), 1e-150)
        to_flat = np.linalg.lstsq(theirs / norms, ours, rcond=1e-13)[0] / norms[:, None]
        epochs = [columns_of(t)[[rows.size > 0 for rows in t.rows]] for t in model.ecorr_terms if t.rows]
        flat_columns = np.concatenate([none, *map(columns_of, model.flat_terms)])
        return windows, to_flat, flat_columns, np.concatenate([none, *epochs])


def _place_processes(
    model: PulsarModel, full_basis: FullBasis, chromatic: ChromaticBasis | None
) -> tuple[list[FloatArray], ProcessPrior, IntArray]:
    """The distinct fixed columns of the processes, the prior on all their columns, and their places in T."""
    fixed: list[FloatArray] = []
    placed: list[tuple[ProcessTerm, IntArray]] = []
    places: dict[tuple[int, int], int] = {}
    for process in sorted(
        model.processes, key=lambda p: (isinstance(p.basis, Varying), p.basis is not chromatic)
    ):
        positions = []
        for own, column in enumerate(full_basis.columns(process).tolist()):
            key = (column, 0 if process.diagonal else id(process) + own)  # only variances can simply add up
            if key not in places and not isinstance(process.basis, Varying):
                fixed.append(process.basis[:, own])
            positions.append(places.setdefault(key, len(places)))
        if positions:
            placed.append((process, np.array(positions, dtype=np.int64)))
    columns = np.array([column for column, _ in places], dtype=np.int64)
    return fixed, ProcessPrior(placed, len(places)), columns
