"""The usual proposal. At each step, each block makes one of three kinds of move.

- An independence proposal from a mixture of Gaussians fitted to the warm-up. It follows curved ridges and
  flat tails, and does most of the work in a few dimensions.
- A random walk with the warm-up's covariance, which does most of the work in many dimensions.
- An untuned move, which needs no fit. It makes the first search, and later finds what the warm-up missed.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ..._compile import kernel
from ..._types import FloatArray, IntArray
from ..priors import PRIOR_RECORD, Prior, log_prior, prior_table
from ..transition import Transition
from ..vector_math import vector_exp
from .base import Proposal

_COMPONENTS = 40
# Each component has a wider copy, with this scale and weight, so that the chain cannot stick in a tail.
_WIDE_SCALE, _WIDE_WEIGHT = 2.5, 0.15
_ATTEMPTS = 4  # an independence proposal outside the prior is drawn again, to save a call of the target
_SEARCH_EFFORT = 2  # untuned moves are mostly rejected, so the search takes this many times more steps

# The probabilities of an independence proposal and of a random walk. The other moves are untuned.
_SEARCHING, _LEARNING = (0.0, 0.0), (0.5, 0.25)
_FEW_DIMENSIONS, _MANY_DIMENSIONS = (0.8, 0.08), (0.4, 0.4)

#: A parameter of a block: its prior, its index in the parameter vector, and the size of its block.
_MEMBER = np.dtype([*PRIOR_RECORD.descr, ("index", np.int64), ("block_size", np.int64)], align=True)
Members = NDArray[Any]


class Moves(NamedTuple):
    """All that `propose` needs for a run of steps: the fit of every block, and the random numbers.

    Blocks are padded to the size d of the largest.
    """

    members: Members  # (blocks, d)
    means: FloatArray  # of the mixture's components, (blocks, components, d)
    cholesky_factors: FloatArray  # of their covariances, (blocks, components, d, d)
    walk_cholesky_factors: FloatArray  # of the random walk's covariance, (blocks, d, d)
    independence_probability: float
    walk_probability: float
    uniforms: FloatArray  # (steps, blocks, ...), as in `_BlockDraws`
    normals: FloatArray


class MixtureProposal(Proposal):
    """Its points hold the parameters of each block, (blocks, d)."""

    saved = ("means", "cholesky_factors", "walk_cholesky_factors")
    built_for = ("members", "sizes")
    # A fit to a chain that is still on its way to the posterior would slow it to a crawl.
    first_fit, burn_in_fraction, min_burn_in = 75, 1 / 4, 50

    def __init__(self, priors: Sequence[Prior], blocks: Sequence[Sequence[int] | IntArray]) -> None:
        self.blocks = [np.array(block, dtype=np.int64) for block in blocks]
        self.sizes = np.array([block.size for block in self.blocks])
        self.point_shape = count, width = len(blocks), int(self.sizes.max())
        self.members = np.zeros((count, width), dtype=np.int64)
        for row, block in zip(self.members, self.blocks, strict=True):
            row[: block.size] = block
        self._table = np.empty((count, width), dtype=_MEMBER)
        self._table[list(PRIOR_RECORD.names or ())] = prior_table(priors)[self.members]
        self._table["index"], self._table["block_size"] = self.members, self.sizes[:, None]
        self.means = np.zeros((count, _COMPONENTS, width))
        self.cholesky_factors = np.zeros((count, _COMPONENTS, width, width))
        self.walk_cholesky_factors = np.zeros((count, width, width))

    def to_point(self, values: FloatArray) -> FloatArray:
        return values[self.members]

    def search(self, rng: Generator, transition: Transition, steps: int, *, adapt: bool) -> list[FloatArray]:
        return self._take(self.moves(rng, steps, fitted=False, adapt=adapt), transition, adapt)

    def move(self, rng: Generator, transition: Transition, steps: int, *, adapt: bool) -> list[FloatArray]:
        return self._take(self.moves(rng, steps, fitted=True, adapt=adapt), transition, adapt)

    def moves(self, rng: Generator, steps: int, *, fitted: bool, adapt: bool) -> tuple[Any, ...]:
        """The fields of `Moves`. numba takes a plain tuple faster than a named one."""
        count, width = self.members.shape
        if not fitted:
            steps, probabilities = _SEARCH_EFFORT * steps if adapt else steps, _SEARCHING
        else:
            probabilities = _LEARNING if adapt else _FEW_DIMENSIONS if width <= 4 else _MANY_DIMENSIONS
        fit = self.means, self.cholesky_factors, self.walk_cholesky_factors
        uniforms = rng.random((steps, count, 4 + _ATTEMPTS))
        return (
            self._table,
            *fit,
            *probabilities,
            uniforms,
            rng.standard_normal((steps, count, _ATTEMPTS, width)),
        )

    def fit(self, points: FloatArray) -> None:
        for block, size in enumerate(self.sizes):
            priors = self._table[block, :size]
            (
                self.means[block, :, :size],
                self.cholesky_factors[block, :, :size, :size],
                self.walk_cholesky_factors[block, :size, :size],
            ) = _fit_block(points[:, block, :size], priors["bulk_low"], priors["bulk_high"])

    def _take(self, moves: tuple[Any, ...], transition: Transition, adapt: bool) -> list[FloatArray]:
        thresholds = np.empty(len(self.blocks))
        for step in range(len(moves[-1])):
            candidate = transition.values.copy()
            if propose(candidate, thresholds, moves, step):
                transition.accept_or_reject(candidate, thresholds.tolist())
        return [self.to_point(transition.values)] if adapt else []


def _fit_block(
    points: FloatArray, low: FloatArray, high: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The components' means and Cholesky factors, and the Cholesky factor of the whole covariance.

    Most components are centred on one of `points` (n, d), and have the covariance of its nearest neighbours.
    `low` and `high` bound the bulk of each prior.
    """
    count, size = points.shape
    covariance = np.atleast_2d(np.cov(points.T))
    # A parameter that has not moved yet still needs a step size.
    variance = np.where(np.ptp(points, axis=0) > 0, np.diag(covariance), (1e-4 * (high - low)) ** 2)
    covariance += np.diag(variance) * (size / count) ** 2
    cholesky_factor = np.asarray(np.linalg.cholesky(covariance), dtype=float)
    chosen = np.linspace(0, count - 1, _COMPONENTS).astype(int)
    whitened = points @ np.linalg.inv(cholesky_factor).T
    distances = ((whitened[chosen, None] - whitened) ** 2).sum(axis=-1)
    neighbours = min(count, max(count // 5, 8 * size))
    offsets = points[np.argsort(distances, axis=1, kind="stable")[:, :neighbours]]
    offsets -= offsets.mean(axis=1, keepdims=True)
    means = points[chosen]
    covariances = np.einsum("kni,knj->kij", offsets, offsets) / neighbours + 0.02 * covariance
    # The warm-up may have missed a flat tail that holds a few percent, and the chain would stick in it. So
    # some components are as wide as the whole posterior, and also span the prior of one parameter or of all.
    for turn, component in enumerate(range(0, _COMPONENTS, 4)):
        parameter = turn % (size + 1)
        spanned = np.arange(size) == parameter if parameter < size else np.full(size, turn % 2 == 0)
        means[component] = np.where(spanned, (low + high) / 2, points.mean(axis=0))
        covariances[component] = covariance + np.diag(spanned * ((high - low) / 3) ** 2)
    return means, np.linalg.cholesky(covariances), cholesky_factor


class _BlockDraws(NamedTuple):
    """The random numbers of one block's move. All but `normals` are uniform between 0 and 1."""

    kind: float  # chooses among the three kinds of move
    acceptance: float
    choice: float  # the random walk's step size, or which parameter an untuned move changes
    untuned_kind: float
    positions: FloatArray  # the component of each attempt; the first also places an untuned move
    normals: FloatArray  # (attempts, d)


@kernel
def propose(candidate: FloatArray, thresholds: FloatArray, fields: tuple[Any, ...], step: int) -> bool:
    """Move every block of `candidate`, and set its threshold (see `Transition.accept_or_reject`).

    `fields` are those of `Moves`. A block whose move is certain to be rejected stays where it is. Returns
    whether any block has moved.
    """
    tuning, moved = Moves(*fields), False
    table, uniforms, normals = tuning.members, tuning.uniforms[step], tuning.normals[step]
    for block in range(len(table)):
        members = table[block, : table[block, 0].block_size]
        kind, acceptance, choice, untuned_kind = uniforms[block, :4]
        draws = _BlockDraws(kind, acceptance, choice, untuned_kind, uniforms[block, 4:], normals[block])
        old, new = np.empty(members.size), np.empty(members.size)
        for i in range(members.size):
            old[i] = new[i] = candidate[members[i].index]

        if draws.kind < tuning.independence_probability:
            mixture = tuning.means[block], tuning.cholesky_factors[block]
            _draw_from_mixture(new, mixture, members, draws)
            log_ratio = np.log(_mixture_density(old, mixture) / _mixture_density(new, mixture))
        elif draws.kind < tuning.independence_probability + tuning.walk_probability:
            scale = 2.38 / math.sqrt(members.size) * 10 ** (0.2 - draws.choice)
            _add_gaussian(new, old, scale, tuning.walk_cholesky_factors[block], draws.normals[0])
            log_ratio = 0.0
        else:
            log_ratio = _untuned_move(new, members, draws, tuning.independence_probability > 0)
        log_ratio += _log_priors(new, members) - _log_priors(old, members)

        thresholds[block] = np.inf
        if log_ratio > -np.inf:
            thresholds[block] = np.log(draws.acceptance) - log_ratio
            moved = True
            for i in range(members.size):
                candidate[members[i].index] = new[i]
    return moved


@kernel
def accept(
    values: FloatArray,
    heights: FloatArray,
    candidate: FloatArray,
    proposed: FloatArray,
    thresholds: FloatArray,
    members: Members,
) -> None:
    """`Transition.accept_or_reject` for compiled code. `heights` are the blocks' log targets."""
    for block in range(heights.size):
        if proposed[block] - heights[block] > thresholds[block]:
            heights[block] = proposed[block]
            for member in members[block, : members[block, 0].block_size]:
                values[member.index] = candidate[member.index]


@kernel
def _draw_from_mixture(
    x: FloatArray, mixture: tuple[FloatArray, FloatArray], members: Members, draws: _BlockDraws
) -> None:
    means, cholesky_factors = mixture
    for attempt in range(_ATTEMPTS):
        component, remainder = divmod(draws.positions[attempt] * _COMPONENTS, 1.0)
        k, scale = int(component), _WIDE_SCALE if remainder < _WIDE_WEIGHT else 1.0
        _add_gaussian(x, means[k], scale, cholesky_factors[k], draws.normals[attempt])
        if _log_priors(x, members) > -np.inf:
            break


@kernel
def _mixture_density(x: FloatArray, mixture: tuple[FloatArray, FloatArray]) -> float:
    """The density of the fitted mixture at x, up to a constant."""
    means, cholesky_factors = mixture
    whitened, chi2, heights = np.empty((x.size, _COMPONENTS)), np.zeros(_COMPONENTS), np.ones(_COMPONENTS)
    for i in range(x.size):
        for k in range(_COMPONENTS):
            whitened[i, k] = x[i] - means[k, i]
        for j in range(i):
            for k in range(_COMPONENTS):
                whitened[i, k] -= cholesky_factors[k, i, j] * whitened[j, k]
        for k in range(_COMPONENTS):
            inverse = 1 / cholesky_factors[k, i, i]
            whitened[i, k] *= inverse
            chi2[k] += whitened[i, k] ** 2
            heights[k] *= cholesky_factors[0, i, i] * inverse
    total, wide_height = 0.0, _WIDE_WEIGHT / _WIDE_SCALE**x.size
    for k in range(_COMPONENTS):
        narrow = (1 - _WIDE_WEIGHT) * vector_exp(-0.5 * chi2[k])
        total += (narrow + wide_height * vector_exp(chi2[k] * (-0.5 / _WIDE_SCALE**2))) * heights[k]
    return total


@kernel
def _untuned_move(x: FloatArray, members: Members, draws: _BlockDraws, fitted: bool) -> float:
    """Redraw all of x in the bulk of the priors, or redraw one parameter, or step it by a random size.

    Returns log[q(old | new) / q(new | old)].
    """
    log_ratio = 0.0
    if draws.untuned_kind < 0.1:
        for i in range(x.size):
            low, high = members[i].bulk_low, members[i].bulk_high
            log_ratio += 0.0 if low <= x[i] <= high else -np.inf
            x[i] = low + (high - low) * 0.5 * math.erfc(draws.normals[0, i] / math.sqrt(2))
        return log_ratio
    i, position = int(draws.choice * x.size), draws.positions[0]
    low, high = members[i].bulk_low, members[i].bulk_high
    if draws.untuned_kind < (0.6 if fitted else 0.3):
        log_ratio = 0.0 if low <= x[i] <= high else -np.inf
        x[i] = low + (high - low) * position
    else:
        x[i] += (high - low) * 10 ** (-0.7 - 4 * position**2) * draws.normals[0, 0]
    return log_ratio


@kernel
def _add_gaussian(
    x: FloatArray, mean: FloatArray, scale: float, cholesky_factor: FloatArray, normals: FloatArray
) -> None:
    """Set x = mean + scale L normals."""
    for i in range(x.size):
        x[i] = mean[i]
        for j in range(i + 1):
            x[i] += scale * cholesky_factor[i, j] * normals[j]


@kernel
def _log_priors(x: FloatArray, members: Members) -> float:
    total = 0.0
    for i in range(x.size):
        total += log_prior(members[i], x[i])
    return total
