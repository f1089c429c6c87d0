"""Step 2 for a free spectrum: each log10 rho is slice-sampled (Neal 2003), with all of b integrated out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import kernel
from ...._state import Stateful
from ...._types import FloatArray, IntArray
from ....mcmc.priors import PriorTable, log_prior, prior_table
from ....mcmc.slice_sampling import first_bracket
from ..model.parameters import Parameters
from ..model.process_prior import ProcessPrior
from ..model.terms import LogLinear, ProcessTerm
from .own_equations import own_equations


def is_free_spectrum(process: ProcessTerm) -> bool:
    """Whether each of its parameters is the log10 of the standard deviation of one pair of columns."""
    prior = process.prior
    if not isinstance(prior, LogLinear) or not prior.indices or process.size != 2 * len(prior.indices):
        return False
    slopes = math.log(100) * np.repeat(np.eye(len(prior.indices)), 2, axis=0)
    return np.allclose(prior.slopes, slopes, rtol=0, atol=1e-9) and np.allclose(prior.offsets, 0, atol=1e-9)


class Spectrum(NamedTuple):
    """A column's variance is other + unit rho^2. The density of log10 rho is prior exp(-scale / rho^2)."""

    others: FloatArray  # what other processes put on the column, (columns,)
    units: FloatArray
    priors: PriorTable  # (frequencies,)
    scales: FloatArray


class FreeSpectrumStep(Stateful):
    """Updates the free spectrum whose log10 rho have these `indices`, and which occupies these `columns`."""

    def __init__(
        self, prior: ProcessPrior, parameters: Parameters, indices: list[int], columns: IntArray
    ) -> None:
        self._prior, self._indices, self._columns = prior, np.array(indices), columns
        self._rho_priors = prior_table([parameters.priors[index] for index in indices])

    def update(self, rng: Generator, values: FloatArray, equations: FloatArray, *, adapt: bool) -> None:
        """`equations` are the normal equations of all the processes."""
        own = own_equations(self._prior, values, equations, self._columns)
        without_spectrum = values.copy()
        without_spectrum[self._indices] = -100.0
        others = self._prior.variances(without_spectrum)[self._columns]
        spectrum = Spectrum(others, np.ones(others.size), self._rho_priors, np.zeros(self._indices.size))
        values[self._indices] = draw_spectrum(rng, values[self._indices], spectrum, own)


def draw_spectrum(
    rng: Generator, log10_rho: FloatArray, spectrum: Spectrum, equations: FloatArray
) -> FloatArray:
    """Update each of `log10_rho` in turn, given the normal equations of the spectrum's columns."""
    log10_rho = log10_rho.copy()
    _update_frequencies(rng, log10_rho, spectrum, np.roll(equations, 1, axis=(0, 1)))
    return log10_rho


@kernel
def _update_frequencies(
    rng: Generator, log10_rho: FloatArray, spectrum: Spectrum, equations: FloatArray
) -> None:
    """Update each of `log10_rho` in place, given the rest. `equations` is overwritten.

    Its first row is the data's, followed by a sine and a cosine for each frequency. Frequencies are taken
    from the last to the first, in batches, and those below a batch are integrated out once for all of it.
    Updating an inverse would lose digits.
    """
    variances = spectrum.others + spectrum.units * np.repeat(100.0**log10_rho, 2)
    batch_size = max(1, int(math.sqrt(log10_rho.size)))
    batch = np.empty((equations.shape[0], equations.shape[0]))
    pair = np.empty((2 * batch_size + 1, 2 * batch_size + 1))
    for stop in range(log10_rho.size, 0, -batch_size):
        begin = max(0, stop - batch_size)
        # Move the data's row next to the batch, and integrate out the lower frequencies, which precede it.
        size, corner = 2 * stop + 1, 2 * begin
        for i in range(size):
            row = i + 1 if i < corner else (0 if i == corner else i)
            for j in range(size):
                batch[i, j] = equations[row, j + 1 if j < corner else (0 if j == corner else j)]
        for column in range(corner):
            _integrate_out(batch, column, variances[column], column + 1, size)
        for frequency in range(stop - 1, begin - 1, -1):
            # Put this frequency's pair right after the data, and integrate out the rest of the batch.
            count = 2 * (stop - begin) + 1
            own = 2 * (frequency - begin) + 1
            for i in range(count):
                row = 0 if i == 0 else (own + i - 1 if i < 3 else (i - 2 if i - 2 < own else i))
                for j in range(count):
                    column = 0 if j == 0 else (own + j - 1 if j < 3 else (j - 2 if j - 2 < own else j))
                    pair[i, j] = batch[corner + row, corner + column]
            for i in range(count - 1, 2, -1):
                column = corner + (i - 2 if i - 2 < own else i) - 1
                _integrate_out(pair, i, variances[column], 0, i)
            log10_rho[frequency] = _slice_sample(rng, log10_rho[frequency], spectrum, frequency, pair)
            for column in range(2 * frequency, 2 * frequency + 2):
                variances[column] = _variance(spectrum, column, 100.0 ** log10_rho[frequency])
        # The batch is finished: integrate it out, at its new values, for the lower frequencies.
        for column in range(2 * stop, corner, -1):
            _integrate_out(equations, column, variances[column - 1], 0, column)


@kernel
def _integrate_out(matrix: FloatArray, pivot: int, variance: float, first: int, stop: int) -> None:
    """Integrate coefficient `pivot` out of rows and columns [first, stop) of a symmetric matrix."""
    inverse = 1 / (max(matrix[pivot, pivot], 0.0) + 1 / variance)
    for i in range(np.uint64(first), np.uint64(stop)):
        ratio = matrix[np.uint64(pivot), i] * inverse
        for j in range(np.uint64(first), np.uint64(stop)):
            matrix[i, j] -= ratio * matrix[np.uint64(pivot), j]


@kernel
def _slice_sample(
    rng: Generator, start: float, spectrum: Spectrum, frequency: int, pair: FloatArray
) -> float:
    """A new log10 rho for the frequency whose normal equations are `pair`."""
    prior, scale = spectrum.priors[frequency], spectrum.scales[frequency]

    def log_posterior(log10_rho: float) -> float:
        power = 100.0**log10_rho
        sine, cosine = (
            _variance(spectrum, 2 * frequency, power),
            _variance(spectrum, 2 * frequency + 1, power),
        )
        return _pair_evidence(pair, sine, cosine) + log_prior(prior, log10_rho) - scale / power

    for _ in range(3):  # nearly free beside the integrals, and it brings the draw close to independent
        level = log_posterior(start) + math.log(1 - rng.random())
        left, right = first_bracket(prior, start, rng.random())
        while right - left > 1e-12:
            x = left + (right - left) * rng.random()
            if log_posterior(x) >= level:
                start = x
                break
            left, right = (x, right) if x < start else (left, x)
    return start


@kernel
def _variance(spectrum: Spectrum, column: int, power: float) -> float:
    return spectrum.others[column] + spectrum.units[column] * power


@kernel
def _pair_evidence(pair: FloatArray, first: float, second: float) -> float:
    """The log evidence of two coefficients with these prior variances. `pair` has the data first."""
    a, c = max(pair[1, 1], 0.0) + 1 / first, max(pair[2, 2], 0.0) + 1 / second
    c = max(c - pair[1, 2] ** 2 / a, 1 / second)
    rest = pair[0, 2] - pair[1, 2] * pair[0, 1] / a
    return 0.5 * (pair[0, 1] ** 2 / a + rest**2 / c - math.log(a * first * c * second))
