"""The joint step of an array's sweep: the common parameters, together with each pulsar's red noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._state import Stateful
from ..._types import FloatArray, IntArray
from ...mcmc.metropolis import Metropolis
from .common_equations import CommonEquations, JointPosterior
from .common_prior import CommonPrior, IndependentPrior
from .ensemble import Ensemble, draw_members

#: Proposals in a sweep for a parameter that is proposed alone, and for each of a block of several.
_STEPS_ALONE, _STEPS_EACH = 2, 4
#: A trial of the uncorrelated model's proposal takes a factorisation of the joint precision. A sweep makes
#: as many as this arithmetic for each pulsar allows.
_MOST_TRIALS, _OPERATIONS_A_PULSAR = 3, 1e8
#: Below this lambda, as for a monopole, the correlated part leaves the parameters little freedom.
_SMALL_OWN_FRACTION = 0.2


class Outcome(NamedTuple):
    #: The member that each pulsar has chosen, and the equations of those.
    members: IntArray
    equations: CommonEquations
    #: Of all members, given the common parameters and g, (pulsars, members).
    log_likelihoods: FloatArray
    #: log(likelihood / likelihood without correlations), if the model has correlations.
    log_ratio: float | None


class CommonStep(Stateful):
    """One chain's common parameters, `values`, and the correlated part of the coefficients, `g`."""

    saved = ("values", "g", "moves")

    def __init__(self, prior: CommonPrior, values: FloatArray, pulsars: int) -> None:
        self._prior, self.values = prior, values
        self.g = np.zeros((len(prior.processes), pulsars, prior.size))
        parameters = prior.parameters
        self._blocks = parameters.blocks(range(parameters.count))
        if len(prior.processes) > 1:  # each alone too, since few proposals suit all at once
            own = [block for p in prior.processes for block in parameters.blocks(p.spectrum.indices)]
            self._blocks += [block for block in own if block not in self._blocks]
        self.moves = [
            Metropolis(parameters.priors, [b], steps=_STEPS_EACH * len(b) if b[1:] else _STEPS_ALONE)
            for b in self._blocks
        ]
        affordable = _OPERATIONS_A_PULSAR * pulsars / ((pulsars * prior.size) ** 3 / 3)
        self._trials = int(np.clip(affordable, 1, _MOST_TRIALS))

    def pulsar_priors(self) -> IndependentPrior:
        return self._prior.given_correlated_part(self.values, self.g)

    def update(self, rng: Generator, ensemble: Ensemble, *, adapt: bool) -> Outcome:
        prior = self._prior

        # 1. Given g, the pulsars are independent, and each one's red noise can be summed out.
        def given_g(values: FloatArray) -> float:
            return ensemble.log_likelihood(prior.given_correlated_part(values, self.g))

        self._move(rng, self.values, given_g, adapt=adapt)
        log_likelihoods = ensemble.log_likelihoods(self.pulsar_priors())
        members = draw_members(rng, log_likelihoods)
        if not prior.is_correlated:
            return Outcome(members, ensemble.equations_of(members), log_likelihoods, None)

        # 2. With g integrated out, the uncorrelated model proposes, and the correlated one decides.
        joint, log_ratio = log_ratio_of(prior, self.values, ensemble.equations_of(members))
        for _ in range(self._trials):
            values, proposed = self._propose_uncorrelated(rng, ensemble)
            other, other_log_ratio = log_ratio_of(prior, values, ensemble.equations_of(proposed))
            if other_log_ratio - log_ratio > -rng.standard_exponential():
                self.values[:], members, joint, log_ratio = values, proposed, other, other_log_ratio

        # 3. Draw the coefficients, and move the parameters given those if g would hold them. Then draw g.
        equations, coefficients = ensemble.equations_of(members), joint.draw(rng)
        own_variances = equations.own_variances
        if min(process.own_fraction for process in prior.processes) < _SMALL_OWN_FRACTION:
            self._move(rng, self.values, lambda x: prior.log_density(x, own_variances, coefficients))
        self.g = prior.draw_correlated_part(rng, self.values, own_variances, coefficients)
        return Outcome(members, equations, log_likelihoods, log_ratio)

    def _propose_uncorrelated(self, rng: Generator, ensemble: Ensemble) -> tuple[FloatArray, IntArray]:
        """A move that is reversible under the posterior without correlations (Liu 2001, section 9.4)."""
        values, without = self.values.copy(), self._prior.without_correlations
        self._move(rng, values, lambda values: ensemble.log_likelihood(without(values)))
        return values, draw_members(rng, ensemble.log_likelihoods(without(values)))

    def _move(
        self,
        rng: Generator,
        values: FloatArray,
        log_likelihood: Callable[[FloatArray], float],
        *,
        adapt: bool = False,
    ) -> None:
        """Taken forwards or backwards with equal probability, the sequence of blocks is reversible."""
        steps = list(zip(self._blocks, self.moves, strict=True))
        for block, move in steps if rng.random() < 0.5 else reversed(steps):
            log_target = self._prior.parameters.with_black_box_priors(block, log_likelihood)
            move.update(rng, values, log_target, adapt=adapt)


def log_ratio_of(
    prior: CommonPrior, values: FloatArray, equations: CommonEquations
) -> tuple[JointPosterior, float]:
    """The coefficients' posterior, and log(likelihood / likelihood without correlations)."""
    joint = JointPosterior(equations.matrices, prior.covariances(values, equations.own_variances))
    uncorrelated = Ensemble.of_one(equations).log_likelihood(prior.without_correlations(values))
    return joint, joint.log_likelihood - uncorrelated
