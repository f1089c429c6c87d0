"""Which step updates which parameter. Every free parameter gets at least one."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...._types import BoolArray
from ..linalg.block_basis import BlockBasis, RowSubset
from ..model.terms import PulsarModel, Varying

# Above this mean leverage, a backend's TOAs go so far into fixing coefficients that their residuals say
# little about its noise.
_HIGH_LEVERAGE = 0.2
# The same holds for fewer effective TOAs than this: while EQUAD is small, the fit goes through them.
_FEW_TOAS = 8
# The most rows of a backend for which it pays to integrate out some of the global coefficients. With many
# of those the other steps cost more, and so may this one.
_FEW_ROWS, _ROWS_A_COEFFICIENT = 1000, 6
# With so few rows a posterior has long tails, in which proposals of the level alone (step 5) can stick.
_BROAD_POSTERIOR_ROWS = 100
_LARGEST_BLOCK = 4
_RARELY = 0.1


@dataclass(frozen=True)
class NoiseBlock:
    """The indices of parameters that are proposed together, and the rows (n,) that they affect."""

    indices: list[int]
    rows: BoolArray


@dataclass(frozen=True)
class SubsetBlock(NoiseBlock):
    """A block whose rows are those of a subset of T."""

    subset: RowSubset

    @classmethod
    def covering(cls, basis: BlockBasis, indices: list[int], rows: BoolArray) -> "SubsetBlock":
        subset = basis.subset(rows)
        return cls(indices, subset.rows, subset)


@dataclass(frozen=True)
class BackendBlock(SubsetBlock):
    """A backend's EFAC, EQUAD and ECORR."""

    #: Whether they need their step even without directions, and whether the backend may be given some.
    always_stepped: bool
    is_small: bool


AnyBlock = TypeVar("AnyBlock", bound=NoiseBlock)


@dataclass(frozen=True)
class Plan:
    """The indices, or blocks of indices, of the parameters for the steps of these names."""

    process_hyperparameters: set[int]
    ecorr: list[int]
    white_noise: list[NoiseBlock]
    #: These have none of the numbered steps.
    prior_hyperparameters: list[list[int]]
    deterministic_and_basis: list[list[int]]
    coupled_white_noise: list[list[int]]
    #: These have numbered steps too, but would mix slowly under those alone.
    backend_noise: list[BackendBlock]
    backend_and_red_noise: list[SubsetBlock]
    #: How many of those to take in a sweep, on average.
    backend_and_red_noise_rate: float
    #: Every ECORR that has epochs, whatever its prior and wherever else it acts.
    ecorr_mode_jump: list[int]


def make_plan(model: PulsarModel, basis: BlockBasis) -> Plan:
    # The roles that a parameter can have. A coupled parameter has more than one.
    parameters = model.parameters
    free = set(range(parameters.count)) - parameters.coefficient_indices
    white = {index for term in model.white for index in (term.efac, term.log10_equad)}
    white = free & white.union(*(black_box.indices for black_box in model.black_box_white))
    ecorr = free & {term.log10_ecorr for term in model.ecorr_terms}
    process = free & set().union(*(term.prior.indices for term in model.processes))
    delay_or_basis = free & set().union(*(term.indices for term in [*model.delays, *model.varying_bases]))
    coupled = {i for i in free if sum(i in role for role in (white, ecorr, process, delay_or_basis)) > 1}

    coupled_white = (coupled & (white | ecorr)) | {i for i in ecorr if parameters.has_black_box_prior([i])}
    # A varying basis moves with its spectrum, since a chromatic index trades against the amplitude.
    varying = [term for term in model.processes if isinstance(term.basis, Varying)]
    deterministic_and_basis = [
        block
        for indices in (*(delay.indices for delay in model.delays), *(term.indices for term in varying))
        for block in parameters.blocks(set(indices) - coupled_white)
        if set(block) & delay_or_basis
    ]

    white_blocks, own_ecorr = _white_noise_blocks(model, white - coupled), sorted(ecorr - coupled_white)
    ecorr_rows = {index: rows for index in own_ecorr if (rows := _ecorr_rows(model, index)).any()}
    compiled, general = _slowly_mixing_backends(model, basis, white_blocks, ecorr_rows)
    # One slice often fails to cross between a peak and the flat tail, so without other help there are two.
    helped = {index for block in compiled if block.always_stepped for index in block.indices}
    return Plan(
        process_hyperparameters=process - coupled,
        ecorr=own_ecorr + [index for index in own_ecorr if index not in helped],
        white_noise=white_blocks,
        prior_hyperparameters=parameters.blocks(free - white - ecorr - process - delay_or_basis),
        deterministic_and_basis=deterministic_and_basis,
        coupled_white_noise=parameters.blocks(coupled_white),
        backend_noise=compiled,
        backend_and_red_noise=general + _ecorr_with_red_noise(basis, ecorr_rows, sorted(process - coupled)),
        backend_and_red_noise_rate=_RARELY if compiled and not general else 1.0,
        ecorr_mode_jump=sorted(ecorr.intersection(basis.ecorr_indices.tolist())),
    )


def disjoint_groups(blocks: list[AnyBlock]) -> list[list[AnyBlock]]:
    """Put each block into the first group with which it has no row in common."""
    groups: list[list[AnyBlock]] = []
    for block in blocks:
        for group in groups:
            if not any((block.rows & other.rows).any() for other in group):
                group.append(block)
                break
        else:
            groups.append([block])
    return groups


def _white_noise_blocks(model: PulsarModel, indices: set[int]) -> list[NoiseBlock]:
    """Group parameters by the rows that they act on. As a rule a block is one backend's EFAC and EQUAD."""
    rows = {index: np.zeros(model.errors.size, dtype=bool) for index in sorted(indices)}
    for term in model.white:
        for index in indices & {term.efac, term.log10_equad}:
            rows[index] |= term.rows
    for black_box in model.black_box_white:
        for index in indices & set(black_box.indices):
            rows[index][:] = True
    by_rows: dict[bytes, list[int]] = {}
    for index, own in rows.items():
        by_rows.setdefault(own.tobytes(), []).append(index)
    return [
        NoiseBlock(same[first : first + _LARGEST_BLOCK], rows[same[0]])
        for same in by_rows.values()
        for first in range(0, len(same), _LARGEST_BLOCK)
    ]


def _slowly_mixing_backends(
    model: PulsarModel, basis: BlockBasis, blocks: list[NoiseBlock], ecorr_rows: dict[int, BoolArray]
) -> tuple[list[BackendBlock], list[SubsetBlock]]:
    """The backends whose noise may trade against coefficients: those with known formulas, and the others."""
    local_leverage = basis.local_leverage()
    global_count = basis.flat_count + basis.process_prior.size
    global_leverage = global_count / local_leverage.size
    in_black_boxes = {index for black_box in model.black_box_white for index in black_box.indices}
    compiled, general = [], []
    for block in blocks:
        if not (weights := model.errors[block.rows] ** -2).size:
            continue
        indices = block.indices + [index for index, rows in ecorr_rows.items() if block.rows[rows].all()][:1]
        covering = SubsetBlock.covering(basis, indices, block.rows)
        has_few_toas = global_leverage > _HIGH_LEVERAGE or weights.sum() ** 2 < _FEW_TOAS * np.sum(weights**2)
        if in_black_boxes & set(indices) or model.parameters.has_black_box_prior(indices):
            general += [covering] if has_few_toas else []
            continue
        against_local = local_leverage[block.rows].mean() > _HIGH_LEVERAGE
        always_stepped = bool(has_few_toas or against_local or covering.rows.sum() <= _BROAD_POSTERIOR_ROWS)
        is_small = bool(covering.rows.sum() <= max(_FEW_ROWS, _ROWS_A_COEFFICIENT * global_count))
        if always_stepped or is_small:
            compiled.append(BackendBlock(indices, covering.rows, covering.subset, always_stepped, is_small))
    return compiled, general


def _ecorr_with_red_noise(
    basis: BlockBasis, ecorr_rows: dict[int, BoolArray], process: list[int]
) -> list[SubsetBlock]:
    """Each ECORR with the parameters of the processes, if the epochs are so few that those can fit them."""
    epochs = basis.epoch_columns.size
    windows = len(basis.local) - epochs
    if len(process) > _LARGEST_BLOCK or epochs - windows > basis.flat_count + basis.process_prior.size:
        return []
    return [SubsetBlock.covering(basis, [index, *process], rows) for index, rows in ecorr_rows.items()]


def _ecorr_rows(model: PulsarModel, log10_ecorr: int) -> BoolArray:
    rows = np.zeros(model.errors.size, dtype=bool)
    for term in model.ecorr_terms:
        for epoch in term.rows if term.log10_ecorr == log10_ecorr else []:
            rows[epoch] = True
    return rows
