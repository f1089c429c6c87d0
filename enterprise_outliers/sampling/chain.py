"""One Markov chain. A sweep updates the noise given the outliers, and then the outliers given the noise."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .._state import Stateful
from .._text import listing
from .._types import FloatArray
from ..errors import InputError
from ..likelihoods.base import USUAL_CAUSES
from .normality import normality_statistics
from .posterior import Posterior
from .record import ChainState

# Robust initialisation: for its first sweeps a chain treats every datum as Student's t. From a poor fit,
# vvh17 can call every datum an outlier for good, and one wild datum drags its neighbours along.
_ROBUST_SWEEPS = 40

#: Sums are kept apart for alternate batches of sweeps, so that even one chain can be checked against itself.
_BATCH_SWEEPS = 50
_OUTLIER_MEANS = ("probability", "scale")


class Chain(Stateful):
    """Chain number `number` of the run with this `seed`. Its memory does not grow as it runs."""

    saved = ("noise", "outliers", "robust_outliers")

    def __init__(self, posterior: Posterior, *, seed: int, number: int, warmup: int) -> None:
        self.rng = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(number,))))
        try:
            self.noise = posterior.noise_sampler(self.rng)
        except np.linalg.LinAlgError as error:
            raise InputError(f"A chain cannot start: {error}. {USUAL_CAUSES}") from error
        self.outliers = posterior.outlier_sampler(self.rng)
        self.robust_outliers = posterior.robust_sampler(self.rng)
        self.names = [*posterior.likelihood.parameter_names, *self.outliers.parameters]
        self.sweeps_done, self.warmup_end, self._warmup = 0, warmup, warmup
        self._robust_sweeps = 0 if posterior.law.fixed_fraction == 0 else min(_ROBUST_SWEEPS, warmup // 2)
        self._sums: dict[str, FloatArray] = {}
        self._counts = np.zeros(2, dtype=np.int64)

    def sweep(self) -> None:
        adapt = self.sweeps_done < self.warmup_end
        outliers = self.robust_outliers if self.sweeps_done < self._robust_sweeps else self.outliers
        self.sweeps_done += 1
        try:
            self.noise.update(self.rng, outliers, adapt=adapt)
            self.noise.update_outliers(self.rng, outliers, adapt=adapt)
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            raise self._stopped(str(error)) from error
        self._require_finite_fit()
        if self.sweeps_done == self._robust_sweeps:  # the law itself takes over, from the robust fit
            self.outliers.update(self.rng, self.noise.residuals, self.noise.variances, adapt=False)

    def draw(self) -> FloatArray:
        """The current value of each of `names`."""
        return np.concatenate([self.noise.draw(), list(self.outliers.parameters.values())])

    def run(self, sweeps: int) -> FloatArray:
        """Take `sweeps` sweeps, and return the draws (kept, parameters) of those past the warm-up."""
        draws = []
        for _ in range(sweeps):
            self.sweep()
            if self.sweeps_done > self.warmup_end:
                draws.append(self.draw())
                self._accumulate()
        kept = np.array(draws).reshape(len(draws), len(self.names))
        if not (finite := np.isfinite(kept).all(axis=0)).all():
            raise self._stopped(f"its draws of {listing(np.array(self.names)[~finite], 5)} are not finite")
        return kept

    def save(self) -> ChainState:
        sums = {name: total.copy() for name, total in self._sums.items()}
        random = _random_words(self.rng)
        return ChainState(
            self.sweeps_done, self.warmup_end, random, sums, self._counts.copy(), self.get_state()
        )

    def restore(self, state: ChainState) -> None:
        """Go on from `state` exactly as the chain that saved it would have. Its sampler must match ours."""
        self.sweeps_done, self.warmup_end = state.sweeps_done, state.warmup_end
        _set_random_words(self.rng, state.random)
        self._sums = {name: np.array(total) for name, total in state.sums.items()}
        self._counts = np.array(state.counts)
        self.set_state(state.sampler)

    def restart(self, state: ChainState, last_draw: FloatArray) -> None:
        """Have this new chain take over from one whose sampler does not match ours.

        It keeps that chain's sums, moves to its last draw and its likely outliers, and warms up again.
        """
        self.restore(replace(state, sampler=self.get_state(), warmup_end=state.sweeps_done + self._warmup))
        noise_count = len(self.names) - len(self.outliers.parameters)
        self.noise.restart(last_draw[:noise_count])
        probability, scales = (state.sums[name].sum(axis=0) / state.counts.sum() for name in _OUTLIER_MEANS)
        self.outliers.restart(dict(zip(self.names, last_draw, strict=True)), probability, scales)

    def _accumulate(self) -> None:
        is_first, half = not self._counts.any(), self._counts.sum() // _BATCH_SWEEPS % 2
        self._counts[half] += 1
        outliers = dict(zip(_OUTLIER_MEANS, (self.outliers.probability, self.outliers.scales), strict=True))
        normality = normality_statistics(self.noise.whitened_residuals(outliers["scale"]))
        for name, value in (outliers | self.outliers.averaged() | self.noise.averaged() | normality).items():
            if is_first:
                self._sums[name] = np.zeros((2, *value.shape))
            if name in self._sums:  # a run that an earlier release began may lack some
                self._sums[name][half] += value

    def _require_finite_fit(self) -> None:
        # One product is not finite if any term is not, and costs a microsecond.
        if not math.isfinite(np.vdot(self.noise.residuals, self.noise.variances)):
            if not np.isfinite(self.noise.residuals).all():
                raise self._stopped("its residuals are not finite")
            if np.isnan(self.noise.variances).any():  # an infinite one only gives its datum no weight
                raise self._stopped("its variances are not numbers")

    def _stopped(self, symptom: str) -> InputError:
        return InputError(
            f"A chain was stopped at sweep {self.sweeps_done}: {symptom}. {self.noise.explain_failure()}"
        )


def _random_words(rng: Generator) -> NDArray[np.uint64]:
    stream = rng.bit_generator.state
    words = [*divmod(stream["state"]["state"], 2**64), *divmod(stream["state"]["inc"], 2**64)]
    return np.array([*words, stream["has_uint32"], stream["uinteger"]], dtype=np.uint64)


def _set_random_words(rng: Generator, words: NDArray[np.uint64]) -> None:
    state_high, state_low, increment_high, increment_low, has_spare, spare = words.tolist()
    rng.bit_generator.state = {
        "bit_generator": "PCG64",
        "state": {"state": state_high << 64 | state_low, "inc": increment_high << 64 | increment_low},
        "has_uint32": has_spare,
        "uinteger": spare,
    }
