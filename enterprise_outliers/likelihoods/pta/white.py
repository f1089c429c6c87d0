"""The white noise N, and the step that updates EFAC and EQUAD with the tags and scales summed out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..._state import Stateful
from ..._types import BoolArray, FloatArray
from ...moves.metropolis import Metropolis
from .kernels.white import sum_runs, white_variances
from .parameters import Parameters
from .terms import Opaque, WhiteTerm


@dataclass(frozen=True)
class WhiteBlock:
    """Parameters that are proposed together, and the rows whose variance they set."""

    slots: list[int]
    rows: BoolArray


class WhiteNoise:
    def __init__(self, terms: list[WhiteTerm], others: list[Opaque], errors: FloatArray) -> None:
        self._terms, self._others, self._squared_errors = terms, others, errors**2
        self._slots = np.array([[term.efac, term.log10_equad] for term in terms], dtype=np.int64).reshape(
            -1, 2
        )
        self._factors = np.array([[term.scales_errors, term.unit**2] for term in terms], dtype=float).reshape(
            -1, 2
        )
        self._cells = np.zeros(errors.size, dtype=np.int64)
        for term in terms:
            self._cells = np.unique(2 * self._cells + term.rows, return_inverse=True)[1]
        examples = np.unique(self._cells, return_index=True)[1]
        self._members = np.array([term.rows[examples] for term in terms], dtype=bool).reshape(
            -1, examples.size
        )

    def variances(self, values: FloatArray) -> FloatArray:
        total = white_variances(
            values, self._slots, self._factors, self._members, self._cells, self._squared_errors
        )
        for other in self._others:
            total += other.compute(values)
        return total

    def blocks(self, slots: set[int]) -> list[WhiteBlock]:
        """`slots`, grouped by the rows that they act on: as a rule, the EFAC and EQUAD of one backend."""
        reach = {slot: np.zeros(self._cells.size, dtype=bool) for slot in sorted(slots)}
        for term in self._terms:
            for slot in slots & {term.efac, term.log10_equad}:
                reach[slot] |= term.rows
        for other in self._others:
            for slot in slots & set(other.slots):
                reach[slot][:] = True
        groups: dict[bytes, list[int]] = {}
        for slot, rows in reach.items():
            groups.setdefault(rows.tobytes(), []).append(slot)
        return [
            WhiteBlock(group[first : first + 4], reach[group[0]])
            for group in groups.values()
            for first in range(0, len(group), 4)
        ]


class WhiteStep(Stateful):
    """Metropolis on blocks with no row in common, so that one pass over the data tests a proposal for each."""

    saved = ("move",)

    def __init__(
        self, noise: WhiteNoise, parameters: Parameters, blocks: list[WhiteBlock], steps: int
    ) -> None:
        self._noise, self._parameters, self._count = noise, parameters, len(blocks)
        self._slots = [slot for block in blocks for slot in block.slots]
        self.move = Metropolis(parameters.priors, [block.slots for block in blocks], steps=steps)
        labels = sum((number + 1) * block.rows for number, block in enumerate(blocks)) - np.int64(1)
        self._edges = np.flatnonzero(np.diff(labels, prepend=-2, append=-2))
        self._labels = np.asarray(labels)[self._edges[:-1]]

    def update(
        self,
        rng: Generator,
        values: FloatArray,
        log_density: Callable[[FloatArray], FloatArray],
        *,
        adapt: bool,
    ) -> None:
        """`log_density` takes the variances, and returns the log likelihood of each residual."""

        def log_target(values: FloatArray) -> FloatArray:
            return sum_runs(
                log_density(self._noise.variances(values)), self._edges, self._labels, self._count
            )

        self.move.update(
            rng, values, self._parameters.with_other_priors(self._slots, log_target), adapt=adapt
        )


def white_steps(noise: WhiteNoise, parameters: Parameters, blocks: list[WhiteBlock]) -> list[WhiteStep]:
    """As few steps as overlapping selections allow."""
    alone = [[block] for block in blocks if parameters.has_other_prior(block.slots)]
    teams: list[list[WhiteBlock]] = []
    for block in blocks:
        if not parameters.has_other_prior(block.slots):
            team = next((t for t in teams if not any((block.rows & other.rows).any() for other in t)), None)
            teams.append([block]) if team is None else team.append(block)
    steps = [WhiteStep(noise, parameters, team, 5) for team in teams + alone]
    coverage = sum((block.rows for block in blocks), np.zeros(1, dtype=int))
    if coverage.max() > 1:  # overlapping terms trade variance along ridges that no one block can follow
        joint = WhiteBlock([slot for block in blocks for slot in block.slots], coverage > 0)
        steps.append(WhiteStep(noise, parameters, [joint], 3 * len(joint.slots)))
    return steps
