"""Step 4: ECORR and the indicators of bad epochs, with the local coefficients integrated out; then those."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import kernel
from ...._types import FloatArray, IntArray
from ....mcmc.priors import PriorTable, log_prior, prior_table
from ....mcmc.slice_sampling import first_bracket
from ....outliers.fraction import FractionPrior
from ....outliers.laws.student import StudentMixture
from ..collapsed import CollapsedLikelihood
from ..linalg.local import LocalConditional, draw_local, eliminate, empty_elimination, local_log_evidence
from ..linalg.packed_blocks import subtract_fit
from ..model.parameters import Parameters
from .coefficients import GlobalResiduals


class _Ecorrs(NamedTuple):
    """The ECORRs to sample. Number i acts on blocks[block_starts[i] : block_starts[i + 1]]."""

    indices: IntArray
    priors: PriorTable
    blocks: IntArray
    block_starts: IntArray


class EpochPriors(NamedTuple):
    """Arrays over the local columns; see `BlockBasis` and `LocalPrior`. Kernels change the last two."""

    ecorr_indices: IntArray
    mean_variances: FloatArray
    scales: FloatArray
    added_variances: FloatArray


class ScaleGrid(NamedTuple):
    """A discrete prior on the alpha of a bad epoch, which can be summed out along with its coefficient."""

    alphas: FloatArray
    probabilities: FloatArray


def scale_grid() -> ScaleGrid:
    """InvGamma(1/2, 1/2), on a grid with a spacing of 0.8 in ln alpha.

    A backend has few epochs, and under lighter tails several bad ones would pass for a larger ECORR.
    """
    alphas = np.exp(np.arange(-2.4, 36, 0.8))
    masses = np.exp(StudentMixture(nu=1).log_scale_density(alphas)) * alphas
    return ScaleGrid(alphas, masses / masses.sum())


class EcorrAndEpochStep:
    """Updates the log10 ECORRs with these `indices`, and with a `fraction_prior` also finds bad epochs.

    Attributes:
        probability: P(z = 1) given the rest at the last update, for each local column.
    """

    def __init__(
        self,
        collapsed: CollapsedLikelihood,
        parameters: Parameters,
        indices: list[int],
        fraction_prior: FractionPrior | None,
    ) -> None:
        self._basis, self._prior, self._fraction_prior = (
            collapsed.basis,
            collapsed.local_prior,
            fraction_prior,
        )
        counts = self._basis.packed.table["local_count"]
        block_of_column = np.repeat(np.arange(counts.size), counts)
        blocks = [np.unique(block_of_column[self._basis.ecorr_indices == index]) for index in indices]
        self._ecorrs = _Ecorrs(
            np.array(indices, dtype=np.int64),
            prior_table([parameters.priors[index] for index in indices]),
            np.concatenate([np.zeros(0, np.int64), *blocks]),
            np.cumsum([0, *map(len, blocks)]),
        )
        self._grid, self.probability = scale_grid(), np.zeros(block_of_column.size)

    def update(
        self, rng: Generator, values: FloatArray, residuals: GlobalResiduals
    ) -> tuple[FloatArray, FloatArray]:
        """Return the local coefficients, and the white residuals r."""
        basis, prior, table = self._basis, self._prior, self._basis.packed.table
        conditional = LocalConditional(table, residuals.grams, residuals.scores, prior.variances(values))
        epochs = EpochPriors(basis.ecorr_indices, basis.mean_variances, prior.scales, prior.added_variances)
        if self._ecorrs.indices.size:
            slice_sample_ecorrs(rng, values, self._ecorrs, conditional, epochs)
        if self._fraction_prior:
            ecorr2 = prior.squared_ecorrs(values)
            # One row more than is used, which keeps the random numbers those of stored runs.
            swap_indicators(rng.random((table.size + 1, 3)), ecorr2, conditional, epochs)
            uniforms = rng.random(ecorr2.size)
            self.probability = draw_indicators(uniforms, prior.theta, self._grid, ecorr2, conditional, epochs)
            bad = int(np.count_nonzero(prior.added_variances))
            prior.theta = self._fraction_prior.draw_fraction(rng, bad, basis.epoch_columns.size)
        coefficients = draw_local(conditional, rng.standard_normal(residuals.scores.size))
        white = residuals.data.copy()
        subtract_fit(basis.packed, coefficients, white, local_only=True)
        return coefficients, white


@kernel
def slice_sample_ecorrs(
    rng: Generator, values: FloatArray, ecorrs: _Ecorrs, conditional: LocalConditional, epochs: EpochPriors
) -> None:
    """Slice-sample each log10 ECORR (Neal 2003), and keep `conditional.variances` up to date."""
    table, variances, work = conditional.table, conditional.variances, empty_elimination(conditional.table)
    ecorr_indices, _, scales, added_variances = epochs
    for i, index in enumerate(ecorrs.indices):
        blocks = ecorrs.blocks[ecorrs.block_starts[i] : ecorrs.block_starts[i + 1]]
        start, prior = values[index], ecorrs.priors[i]
        level = local_log_evidence(conditional, blocks, work) + log_prior(prior, start)
        level += math.log(1 - rng.random())
        left, right = first_bracket(prior, start, rng.random())
        while True:
            values[index] = left + (right - left) * rng.random()
            ecorr2 = 100.0 ** values[index]
            for number in blocks:
                first = table[number].first_local
                for column in range(first, first + table[number].local_count):
                    if ecorr_indices[column] == index:
                        variances[column] = scales[column] * ecorr2 + added_variances[column]
            height = local_log_evidence(conditional, blocks, work)
            if height + log_prior(prior, values[index]) >= level or not right - left > 1e-12:
                break
            left, right = (values[index], right) if values[index] < start else (left, values[index])


@kernel
def draw_indicators(
    uniforms: FloatArray,
    theta: float,
    grid: ScaleGrid,
    ecorr2: FloatArray,
    conditional: LocalConditional,
    epochs: EpochPriors,
) -> FloatArray:
    """Draw (z, alpha) of each epoch in turn, and return P(z = 1) for each local column.

    Given the precision p and the score g of an epoch's coefficient, the evidence for a prior variance v is
    exp(g^2 v / (2 (1 + p v))) / sqrt(1 + p v).
    """
    alphas, probabilities = grid
    _, mean_variances, scales, added_variances = epochs
    probability, cumulative = np.zeros(scales.size), np.empty(alphas.size)
    work = empty_elimination(conditional.table)
    for block in conditional.table:
        first, size = block.first_local, block.local_count
        for column in range(first, first + size):
            if mean_variances[column] == 0:  # a window
                continue
            eliminate(conditional, block, column - first, work)
            precision, score = work.upper[size - 1, size - 1], work.scores[size - 1]
            unscaled = ecorr2[column] + mean_variances[column]
            largest = 0.5 * score**2 / (precision + 1 / (alphas[-1] * unscaled))  # of the exponents
            outlier, count = 0.0, 0
            for alpha in alphas:
                shrink = 1 / (1 + precision * alpha * unscaled)
                exponent = 0.5 * score**2 * alpha * unscaled * shrink - largest
                term = probabilities[count] * math.sqrt(shrink) * math.exp(exponent)
                outlier += theta * term
                cumulative[count] = outlier
                count += 1
                if theta * term < 1e-9 * outlier:  # past the one peak
                    break
            shrink = 1 / (1 + precision * ecorr2[column])
            exponent = 0.5 * score**2 * ecorr2[column] * shrink - largest
            inlier = (1 - theta) * math.sqrt(shrink) * math.exp(exponent)
            probability[column] = outlier / (outlier + inlier)
            pick = uniforms[column] * (outlier + inlier)
            scales[column], added_variances[column] = 1.0, 0.0
            for i in range(count):
                if pick < cumulative[i]:
                    scales[column], added_variances[column] = alphas[i], alphas[i] * mean_variances[column]
                    break
            conditional.variances[column] = scales[column] * ecorr2[column] + added_variances[column]
    return probability


@kernel
def swap_indicators(
    uniforms: FloatArray, ecorr2: FloatArray, conditional: LocalConditional, epochs: EpochPriors
) -> None:
    """In each block, propose that two epochs exchange their (z, alpha).

    Within one DMX window either of two epochs can explain an offset, and a draw of one at a time seldom
    changes which. `uniforms` has a row of three numbers for each block.
    """
    table, variances, work = conditional.table, conditional.variances, empty_elimination(conditional.table)
    _, mean_variances, scales, added = epochs
    blocks = np.empty(1, dtype=np.int64)
    for number in range(table.size):
        first, size = table[number].first_local, table[number].local_count
        if size < 2:
            continue
        pick_one, pick_other, acceptance = uniforms[number]
        a = int(pick_one * size)
        a, b = first + a, first + (a + 1 + int(pick_other * (size - 1))) % size
        if mean_variances[a] == 0 or mean_variances[b] == 0 or added[a] + added[b] == 0:
            continue
        blocks[0] = number
        before, old_variances = local_log_evidence(conditional, blocks, work), (variances[a], variances[b])
        added_a = scales[b] * mean_variances[a] if added[b] else 0.0
        added_b = scales[a] * mean_variances[b] if added[a] else 0.0
        variances[a], variances[b] = scales[b] * ecorr2[a] + added_a, scales[a] * ecorr2[b] + added_b
        if np.log(acceptance) < local_log_evidence(conditional, blocks, work) - before:
            scales[a], scales[b], added[a], added[b] = scales[b], scales[a], added_a, added_b
        else:
            variances[a], variances[b] = old_variances
