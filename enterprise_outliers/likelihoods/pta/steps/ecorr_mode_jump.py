"""After step 3: one ECORR moves together with the indicators of all its epochs, with b integrated out.

Where a tenth of a backend's epochs are shifted, the posterior has two modes: those epochs are bad, or ECORR
is large. Step 4 changes one indicator at a time, and would stay in the mode where it began.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import kernel
from ...._types import FloatArray
from ....mcmc.priors import log_prior, prior_table
from ....outliers.fraction import FractionPrior
from ..collapsed import CollapsedLikelihood
from ..linalg.local import LocalConditional, eliminate, empty_elimination
from ..model.parameters import Parameters
from .coefficients import DrawnCoefficients, GlobalResiduals
from .ecorr_and_epoch_indicators import EpochPriors, ScaleGrid, scale_grid

#: The sizes of a proposal in log10 ECORR. Modes of like weight lie about 0.5 apart.
_STEPS = (0.25, 0.75)
#: Step 4 can change the number of bad epochs by less, so such a proposal is not worth a Gram matrix.
_LEAST_CHANGE = 3


class _Urn(NamedTuple):
    """The parameters of theta's Beta distribution, given the indicators so far."""

    bad: float
    good: float


class EcorrModeJump:
    """Metropolis-Hastings on a log10 ECORR among `indices`, its epochs' (z, alpha), theta and the global b.

    The proposal draws the indicators given the present b, and then b and theta from their conditionals.
    """

    def __init__(
        self,
        collapsed: CollapsedLikelihood,
        parameters: Parameters,
        indices: list[int],
        fraction_prior: FractionPrior,
    ) -> None:
        self._collapsed, self._fraction_prior, self._grid = collapsed, fraction_prior, scale_grid()
        self._parameters, self._priors, basis = parameters, prior_table(parameters.priors), collapsed.basis
        #: The index of each epoch's ECORR, so that a backend is chosen in proportion to its epochs.
        self._choices = basis.ecorr_indices[np.isin(basis.ecorr_indices, indices)]

    def update(
        self, rng: Generator, values: FloatArray, scales: FloatArray, drawn: DrawnCoefficients
    ) -> DrawnCoefficients:
        """Returns `drawn`, or what takes its place if `values` and the local prior have moved."""
        collapsed, prior = self._collapsed, self._collapsed.local_prior
        index, candidate = int(self._choices[rng.integers(self._choices.size)]), values.copy()
        candidate[index] += math.copysign(rng.uniform(*_STEPS), rng.random() - 0.5)
        whole_log_prior = self._parameters.with_black_box_priors(
            [index], lambda values: log_prior(self._priors[index], values[index])
        )
        log_ratio = whole_log_prior(candidate)
        if log_ratio == -math.inf:
            return drawn
        log_ratio -= whole_log_prior(values)

        present = prior.scales, prior.added_variances
        proposed = prior.scales.copy(), prior.added_variances.copy()
        log_ratio += self._allocate(
            rng.random(prior.scales.size), index, candidate, drawn.residuals, *proposed
        )
        bad = int(np.count_nonzero(proposed[1]))
        if abs(bad - np.count_nonzero(present[1])) < _LEAST_CHANGE:
            return drawn

        prior.scales, prior.added_variances = proposed
        gram = collapsed.gram_matrix(candidate, scales)
        other = DrawnCoefficients.of(
            rng, collapsed, candidate, gram, collapsed.normal_equations(gram, candidate)
        )
        before = collapsed.log_likelihood_from(drawn.gram, drawn.equations, values)
        log_ratio += collapsed.log_likelihood_from(other.gram, other.equations, candidate) - before
        log_ratio -= self._allocate(np.empty(0), index, values, other.residuals, *present)
        if not math.log(1 - rng.random()) < log_ratio:
            prior.scales, prior.added_variances = present
            return drawn
        values[index] = candidate[index]
        prior.theta = self._fraction_prior.draw_fraction(rng, bad, collapsed.basis.epoch_columns.size)
        return other

    def _allocate(
        self,
        uniforms: FloatArray,
        index: int,
        values: FloatArray,
        residuals: GlobalResiduals,
        scales: FloatArray,
        added_variances: FloatArray,
    ) -> float:
        """`allocate_epochs` for the epochs of the ECORR with this `index`."""
        basis, fraction, ecorr2 = self._collapsed.basis, self._fraction_prior, 100.0 ** values[index]
        is_own = basis.ecorr_indices == index
        variances = self._collapsed.local_prior.variances(values)
        variances[is_own] = ecorr2
        bad = np.count_nonzero(added_variances[~is_own])
        good = basis.epoch_columns.size - np.count_nonzero(is_own) - bad
        return allocate_epochs(
            uniforms,
            index,
            _Urn(fraction.k * fraction.m + bad, fraction.k * (1 - fraction.m) + good),
            self._grid,
            LocalConditional(basis.packed.table, residuals.grams, residuals.scores, variances),
            EpochPriors(basis.ecorr_indices, basis.mean_variances, scales, added_variances),
        )


@kernel
def allocate_epochs(
    uniforms: FloatArray,
    index: int,
    urn: _Urn,
    grid: ScaleGrid,
    conditional: LocalConditional,
    epochs: EpochPriors,
) -> float:
    """Draw (z, alpha) of each epoch given the earlier ones, as if the later ones were good.

    Without `uniforms`, the draws are taken to be those in `epochs`. Returns the log of their prior
    probability, with theta integrated out, over the probability of drawing them.
    """
    ecorr_indices, mean_variances, scales, added_variances = epochs
    alphas, work, (bad, good) = grid.alphas, empty_elimination(conditional.table), urn
    # One entry for each alpha, and the last for a good epoch.
    variances, priors = np.empty(alphas.size + 1), np.empty(alphas.size + 1)
    log_weight = 0.0
    for block in conditional.table:
        first, size = block.first_local, block.local_count
        for column in range(first, first + size):
            if ecorr_indices[column] != index:
                continue
            eliminate(conditional, block, column - first, work)
            precision, score = work.upper[size - 1, size - 1], work.scores[size - 1]
            ecorr2 = conditional.variances[column]
            variances[:-1], variances[-1] = alphas * (ecorr2 + mean_variances[column]), ecorr2
            priors[:-1], priors[-1] = bad / (bad + good) * grid.probabilities, good / (bad + good)
            spreads = 1 + precision * variances
            log_evidences = 0.5 * (score**2 * variances / spreads - np.log(spreads))
            log_evidences -= log_evidences.max()
            cumulative = np.cumsum(priors * np.exp(log_evidences))
            if uniforms.size:
                chosen = np.searchsorted(cumulative, (1 - uniforms[column]) * cumulative[-1])
                is_bad = chosen < alphas.size
                scales[column] = alphas[chosen] if is_bad else 1.0
                added_variances[column] = scales[column] * mean_variances[column] if is_bad else 0.0
            else:
                is_bad = added_variances[column] > 0
                chosen = np.argmin(np.abs(alphas - scales[column])) if is_bad else alphas.size
            conditional.variances[column] = variances[chosen]
            log_weight += math.log(cumulative[-1]) - log_evidences[chosen]
            bad, good = (bad + 1, good) if is_bad else (bad, good + 1)
    return log_weight
