"""A run as plain data: what is stored, resumed and summarised."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import FloatArray, State, Table
from .chain import sums_of


@dataclass(frozen=True)
class Record:
    """All chains of a run, after the same number of sweeps."""

    settings: dict[str, Any]  # the outlier model, its priors, seed, chains and warm-up
    fingerprint: dict[str, str]
    metadata: dict[str, Any]
    tables: dict[str, Table]
    edges: dict[str, Any]
    names: list[str]
    draws: FloatArray  # (chains, kept sweeps, parameters)
    states: list[State]
    seconds: float
    finished: bool
    version: str

    @property
    def sweeps_done(self) -> int:
        """Sweeps taken by each chain, warm-up included."""
        return int(self.states[0]["sweeps_done"])

    @property
    def kept(self) -> int:
        return int(self.draws.shape[1])

    @property
    def averaged(self) -> list[str]:
        """The names of the arrays whose means are kept."""
        return sorted(sums_of(self.states[0]))

    def mean(self, name: str) -> FloatArray:
        total = np.sum([sums_of(state)[name] for state in self.states], axis=(0, 1))
        return total / (len(self.states) * self.kept)

    def separate_means(self, name: str) -> FloatArray:
        """Nearly independent estimates of `mean`: one for each chain, or two from a lone chain."""
        if len(self.states) > 1:
            return np.array([sums_of(state)[name].sum(axis=0) / self.kept for state in self.states])
        counts = self.states[0]["counts"]
        return sums_of(self.states[0])[name][counts > 0] / counts[counts > 0, None]
