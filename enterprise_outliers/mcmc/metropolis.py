"""Adaptive Metropolis-Hastings: the proposal is fitted to the warm-up, and then stays fixed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from .._state import Stateful
from .._types import FloatArray, IntArray
from .priors import Prior
from .proposals.base import Proposal
from .proposals.gaussian_mixture import MixtureProposal
from .transition import LogTarget, Transition

_FIT_EVERY = 25  # points
#: Between one sweep and the next. Above it, an independent draw takes more than two and a half sweeps.
_HIGH_AUTOCORRELATION = 0.43


class AdaptiveMetropolis(Stateful):
    """Updates blocks of a parameter vector that are independent of each other given the other parameters.

    One call of the target tests a candidate for every block. The proposal applies the priors, so the target
    is the likelihood alone.

    Attributes:
        history: the points that the warm-up has recorded, in the proposal's coordinates.
        fitted: whether the proposal has been fitted to them yet.
    """

    saved = ("history", "fitted", "proposal")
    resized = ("history",)

    def __init__(self, proposal: Proposal, *, steps: int) -> None:
        self.proposal, self.steps = proposal, steps
        self.history = np.empty((0, *proposal.point_shape))
        self.fitted = False

    def update(self, rng: Generator, values: FloatArray, log_target: LogTarget, *, adapt: bool) -> None:
        """Take `steps` steps, changing `values` in place. With `adapt`, learn from where they lead."""
        take_steps = self.proposal.move if self.fitted else self.proposal.search
        points = take_steps(
            rng, Transition(values, log_target, self.proposal.blocks), self.steps, adapt=adapt
        )
        if adapt:
            self._record(points)

    def search(self, rng: Generator, values: FloatArray, log_target: LogTarget, *, record: bool) -> None:
        """In warm-up, take a step that does not use the fit. With `record`, learn from where it leads."""
        points = self.proposal.search(
            rng, Transition(values, log_target, self.proposal.blocks), 1, adapt=True
        )
        if record:
            self._record(points)

    def learn(self, values: FloatArray) -> None:
        """Learn from a state of the warm-up that other steps have reached."""
        self._record([self.proposal.to_point(values)])

    def _record(self, points: list[FloatArray]) -> None:
        proposal, before = self.proposal, len(self.history)
        self.history = np.concatenate([self.history, *(point[None] for point in points)])
        count = len(self.history)
        if count >= proposal.first_fit and count // _FIT_EVERY > before // _FIT_EVERY:
            proposal.fit(self.history[max(proposal.min_burn_in, int(proposal.burn_in_fraction * count)) :])
            self.fitted = True


class Metropolis(AdaptiveMetropolis):
    """`AdaptiveMetropolis` with the usual proposal, `MixtureProposal`.

    Args:
        priors: one for each element of the parameter vector.
        blocks: the indices of the parameters in each block. No parameter may be in two.
        steps: how many steps each `update` takes.
    """

    proposal: MixtureProposal

    def __init__(
        self, priors: Sequence[Prior], blocks: Sequence[Sequence[int] | IntArray], *, steps: int
    ) -> None:
        super().__init__(MixtureProposal(priors, blocks), steps=steps)
        self._judged, self._mixed_slowly = self.history, False

    def mixed_slowly(self) -> bool:
        """Whether any parameter did so in the last two thirds of the warm-up, so that more steps may pay."""
        if self._judged is not self.history:
            self._judged, recent = self.history, self.history[len(self.history) // 3 :]
            ranks = recent.argsort(axis=0).argsort(axis=0) - (len(recent) - 1) / 2
            lagged, total = np.sum(ranks[1:] * ranks[:-1], axis=0), np.sum(ranks**2, axis=0)
            own = np.arange(recent.shape[2]) < self.proposal.sizes[:, None]
            self._mixed_slowly = self.fitted and bool(np.any((lagged > _HIGH_AUTOCORRELATION * total)[own]))
        return self._mixed_slowly

    def moves(self, rng: Generator, *, adapt: bool, steps: int | None = None) -> tuple[Any, ...]:
        """For compiled code that takes the steps itself, with `propose`. In warm-up, call `learn` after."""
        return self.proposal.moves(rng, steps or self.steps, fitted=self.fitted, adapt=adapt)
