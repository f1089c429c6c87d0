"""Metropolis-Hastings for a few strongly correlated parameters: joint steps and blockwise steps in turn."""

from collections.abc import Sequence
from functools import partial

from numpy.random import Generator

from .._state import Stateful
from .._types import FloatArray, IntArray
from .delayed_acceptance import DelayedAcceptance
from .metropolis import AdaptiveMetropolis, Metropolis
from .priors import Prior
from .proposals.multivariate_t import Coordinates, MultivariateTProposal
from .transition import ScalarLogTarget

_MOST_JOINT_STEPS = 8
_BURN_IN = 49  # sweeps that no fit sees: the 40 of a chain's robust initialisation, and a few after it


class CompositeMetropolis(Stateful):
    """The joint steps move all parameters at once, and the blockwise steps follow curved ridges and tails.

    Args:
        priors: one for each parameter.
        blocks: the indices of the parameters in each block. The blocks need not be independent.
        coordinates: those in which the joint steps are proposed, under the same priors.

    Attributes:
        warmup_sweeps: the number of updates so far with `adapt`.
    """

    saved = ("joint", "blockwise", "delayed_acceptance", "warmup_sweeps")

    def __init__(self, priors: Sequence[Prior], blocks: Sequence[IntArray], coordinates: Coordinates) -> None:
        self.joint = AdaptiveMetropolis(MultivariateTProposal(coordinates), steps=1)
        self.blockwise = [Metropolis(priors, [block], steps=1) for block in blocks]
        self.delayed_acceptance = DelayedAcceptance()
        self.warmup_sweeps = 0

    def update(
        self,
        rng: Generator,
        values: FloatArray,
        log_target: ScalarLogTarget,
        surrogate: ScalarLogTarget | None = None,
        *,
        adapt: bool,
    ) -> None:
        """Change `values` in place. Given a cheap `surrogate` of the target, use delayed acceptance."""
        self.warmup_sweeps += adapt
        take_steps = partial(self._take_steps, rng, adapt=adapt)
        if surrogate is None:
            take_steps(values, log_target, effort=1.0)
        else:
            self.delayed_acceptance.update(rng, values, take_steps, log_target, surrogate, adapt=adapt)

    def _take_steps(
        self, rng: Generator, values: FloatArray, log_target: ScalarLogTarget, *, effort: float, adapt: bool
    ) -> None:
        if adapt and not self.blockwise[0].fitted:
            burnt_in = self.warmup_sweeps > _BURN_IN
            for _ in range(round(effort * (2 if burnt_in else 1))):
                self.joint.search(rng, values, log_target, record=burnt_in)
            if not burnt_in:
                return
        self.joint.steps = max(1, round(effort * min(values.size + 2, _MOST_JOINT_STEPS)))
        for block in self.blockwise:
            block.steps = max(1, round(effort * block.proposal.blocks[0].size)) if block.fitted else 1
        sequence = [self.joint, *self.blockwise] if self.joint.fitted else self.blockwise
        # Taken forwards or backwards with equal probability, the sequence is reversible.
        for step in sequence if rng.random() < 0.5 else reversed(sequence):
            step.update(rng, values, log_target, adapt=adapt)
