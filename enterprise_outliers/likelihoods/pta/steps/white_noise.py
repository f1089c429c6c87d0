"""Step 5: EFAC and EQUAD given the white residuals r, with z and alpha summed out.

The data fix a backend's overall noise level far better than how much of it is EFAC and how much EQUAD, so
the two lie on a thin, curved ridge. Proposals are therefore made in EQUAD and the *level*, sqrt(N) / sigma at
the backend's median sigma, in which the ridge is straight.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...._compile import kernel
from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.metropolis import LogTarget, Metropolis
from ....mcmc.priors import Prior, PriorTable, log_prior, prior_table
from ....mcmc.proposals.gaussian_mixture import accept, propose
from ....outliers.kernels import log_student_mixture
from ....outliers.sampler import OutlierSampler
from ..model.terms import PulsarModel
from ..model.white_variance import WhiteVariance, sum_terms
from .plan import NoiseBlock, disjoint_groups

#: A record for each block: the indices of its EFAC and log10 EQUAD, or -1 if it has no level, and the numbers
#: for which level^2 = EFAC^2 (1 + t2_factor EQUAD^2) + tn_factor EQUAD^2.
LevelTable = NDArray[Any]
_LEVEL = np.dtype([("efac", "i8"), ("log10_equad", "i8"), ("t2_factor", "f8"), ("tn_factor", "f8")])
_COMPILED_STEPS = 10  # these cost less, so there are more


class _StudentData(NamedTuple):
    """All that the likelihood under Student's t needs. numba takes it faster as a plain tuple."""

    squared_residuals: FloatArray  # block after block
    block_starts: IntArray
    white_terms: tuple[Any, ...]
    theta: float
    nu: float


class WhiteNoiseStep(Stateful):
    """Metropolis-Hastings on disjoint blocks. One pass over the data tests a proposal for each."""

    saved = ("move",)

    def __init__(
        self, model: PulsarModel, white: WhiteVariance, blocks: list[NoiseBlock], steps: int
    ) -> None:
        self._white, self._parameters = white, model.parameters
        self._indices = [index for block in blocks for index in block.indices]
        self._levels = np.array([_level_record(model, block) for block in blocks], _LEVEL)
        self._priors, priors = prior_table(model.parameters.priors), list(model.parameters.priors)
        for efac in self._levels["efac"]:
            if efac >= 0:  # `_from_levels` applies its prior
                priors[efac] = Prior.flat(priors[efac].bulk_low, priors[efac].bulk_high)
        self.move = Metropolis(priors, [block.indices for block in blocks], steps=steps)
        rows = [np.flatnonzero(block.rows) for block in blocks]
        self._rows, self._starts = np.concatenate(rows), np.cumsum([0, *map(len, rows)])
        self._compilable = not model.black_box_white and not model.parameters.has_black_box_prior(
            self._indices
        )
        self._terms = tuple(white.terms_on(self._rows))

    def update(
        self,
        rng: Generator,
        values: FloatArray,
        residuals: FloatArray,
        outliers: OutlierSampler,
        *,
        adapt: bool,
    ) -> None:
        transformed = _to_levels(values, self._levels)
        if self._compilable and (student := outliers.as_student_mixture()):
            moves = self.move.moves(rng, adapt=adapt, steps=max(self.move.steps, _COMPILED_STEPS))
            data = residuals[self._rows] ** 2, self._starts, self._terms, *student
            _sample_under_student(transformed, moves, self._levels, self._priors, data)
            if adapt:
                self.move.learn(transformed)
        else:
            self.move.update(rng, transformed, self._log_target(residuals, outliers), adapt=adapt)
        values[:] = _from_levels(transformed, self._levels, self._priors)[0]

    def _log_target(self, residuals: FloatArray, outliers: OutlierSampler) -> LogTarget:
        def log_likelihood(values: FloatArray) -> FloatArray:
            log_densities = outliers.log_density(residuals, self._white.variances(values))
            return _sum_by_block(log_densities, self._rows, self._starts)

        with_priors = self._parameters.with_black_box_priors(self._indices, log_likelihood)

        def log_target(transformed: FloatArray) -> FloatArray:
            proposed, log_level_priors = _from_levels(transformed, self._levels, self._priors)
            return with_priors(proposed) + log_level_priors

        return log_target


def white_noise_steps(
    model: PulsarModel, white: WhiteVariance, blocks: list[NoiseBlock]
) -> list[WhiteNoiseStep]:
    """As few steps as overlapping selections allow. A block with a black-box prior has its own."""
    has_black_box_prior = model.parameters.has_black_box_prior
    groups = disjoint_groups([block for block in blocks if not has_black_box_prior(block.indices)])
    groups += [[block] for block in blocks if has_black_box_prior(block.indices)]
    steps = [WhiteNoiseStep(model, white, group, steps=4) for group in groups]
    coverage = sum((block.rows for block in blocks), np.zeros(1, dtype=int))
    if coverage.max() > 1:  # overlapping terms trade variance along ridges that no one block can follow
        joint = NoiseBlock([index for block in blocks for index in block.indices], coverage > 0)
        steps.append(WhiteNoiseStep(model, white, [joint], steps=3 * len(joint.indices)))
    return steps


def _level_record(model: PulsarModel, block: NoiseBlock) -> tuple[int, int, float, float]:
    """A block has a level if it consists of an EFAC that cannot be negative and an EQUAD."""
    for efac_term, equad_term in product(model.white, repeat=2):
        efac, log10_equad = efac_term.efac, equad_term.log10_equad
        if sorted(block.indices) == sorted([efac, log10_equad]) and block.rows.any():
            if model.parameters.priors[efac].low < 0:
                break
            factor = equad_term.unit**2 / float(np.median(model.errors[block.rows] ** 2))
            return (
                (efac, log10_equad, factor, 0.0)
                if equad_term.scales_errors
                else (efac, log10_equad, 0.0, factor)
            )
    return -1, -1, 0.0, 0.0


@kernel
def _to_levels(values: FloatArray, levels: LevelTable) -> FloatArray:
    """A copy of `values` with each block's level in place of its EFAC."""
    transformed = values.copy()
    for block in levels:
        if block.efac >= 0:
            efac, equad2 = values[block.efac], 100.0 ** values[block.log10_equad]
            transformed[block.efac] = np.sqrt(
                efac**2 * (1 + block.t2_factor * equad2) + block.tn_factor * equad2
            )
    return transformed


@kernel
def _from_levels(
    transformed: FloatArray, levels: LevelTable, priors: PriorTable
) -> tuple[FloatArray, FloatArray]:
    """Undo `_to_levels`. Also return the log prior of each level: EFAC's, plus log(d EFAC / d level)."""
    values, log_priors = transformed.copy(), np.zeros(levels.size)
    for number in range(levels.size):
        block = levels[number]
        if block.efac >= 0:
            level, equad2 = transformed[block.efac], 100.0 ** transformed[block.log10_equad]
            factor = 1 + block.t2_factor * equad2
            efac2 = (level**2 - block.tn_factor * equad2) / factor
            efac = np.sqrt(efac2) if efac2 > 0 else 1.0
            values[block.efac] = efac
            log_priors[number] = -np.inf
            if efac2 > 0 and level > 0:
                log_priors[number] = log_prior(priors[block.efac], efac) + np.log(level / (factor * efac))
    return values, log_priors


@kernel
def _sum_by_block(terms: FloatArray, rows: IntArray, starts: IntArray) -> FloatArray:
    """Sum `terms` for each block. Number i has rows[starts[i] : starts[i + 1]]."""
    totals = np.zeros(starts.size - 1)
    for block in range(totals.size):
        total = 0.0
        for place in range(np.uint64(starts[block]), np.uint64(starts[block + 1])):
            total += terms[np.uint64(rows[place])]
        totals[block] = total
    return totals


@kernel
def _sample_under_student(
    transformed: FloatArray,
    moves: tuple[Any, ...],
    levels: LevelTable,
    priors: PriorTable,
    data: tuple[Any, ...],
) -> None:
    """The same steps, compiled for the usual law. `data` are the fields of `_StudentData`."""
    heights, thresholds = _student_log_target(transformed, levels, priors, data), np.empty(levels.size)
    for step in range(len(moves[-1])):
        candidate = transformed.copy()
        if propose(candidate, thresholds, moves, step):
            proposed = _student_log_target(candidate, levels, priors, data)
            accept(transformed, heights, candidate, proposed, thresholds, moves[0])


@kernel
def _student_log_target(
    transformed: FloatArray, levels: LevelTable, priors: PriorTable, data: tuple[Any, ...]
) -> FloatArray:
    given = _StudentData(*data)
    values, totals = _from_levels(transformed, levels, priors)
    variances = sum_terms(values, *given.white_terms)
    for block in range(totals.size):
        own = slice(given.block_starts[block], given.block_starts[block + 1])
        totals[block] += log_student_mixture(
            given.squared_residuals[own], variances[own], given.theta, given.nu
        )
    return totals
