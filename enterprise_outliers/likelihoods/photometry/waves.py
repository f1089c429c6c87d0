"""Sines and cosines at many frequencies, and how well each pair fits the data."""

import math

import numpy as np

from ..._compile import kernel
from ..._types import FloatArray

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


@kernel
def _sine_and_cosine(cycles: float) -> tuple[float, float]:
    """From the series at a quarter of the angle: unlike the library's, this compiles to vector code."""
    angle = (cycles - np.floor(cycles + 0.5)) * (math.pi / 2)
    square, sine, cosine = angle * angle, 0.0, 0.0
    for term in _SINE:
        sine = sine * square + term
    for term in _COSINE:
        cosine = cosine * square + term
    sine, cosine = 2 * angle * sine * cosine, 2 * cosine * cosine - 1
    return 2 * sine * cosine, 1 - 2 * sine * sine


@kernel
def waves(days: FloatArray, frequencies: FloatArray) -> FloatArray:
    """Columns (n, 2 K): the sine at each of K frequencies, then each cosine."""
    count = frequencies.size
    columns, sines, cosines = np.empty((days.size, 2 * count)), np.empty(days.size), np.empty(days.size)
    for k in range(count):
        frequency = frequencies[k]
        for i in range(days.size):
            sines[i], cosines[i] = _sine_and_cosine(days[i] * frequency)
        for i in range(days.size):
            columns[i, k], columns[i, count + k] = sines[i], cosines[i]
    return columns


@kernel
def sinusoid(days: FloatArray, frequency: float, a: float, b: float) -> FloatArray:
    curve = np.empty(days.size)
    for i in range(days.size):
        sine, cosine = _sine_and_cosine(days[i] * frequency)
        curve[i] = a * sine + b * cosine
    return curve


def wave_grams(fixed: FloatArray, whitened_waves: FloatArray) -> FloatArray:
    """For each frequency the Gram matrix of [offsets, sine, cosine, y], given the whitened [offsets, y]."""
    return _assemble(fixed.T @ fixed, fixed.T @ whitened_waves, whitened_waves)


@kernel
def _assemble(fixed: FloatArray, cross: FloatArray, columns: FloatArray) -> FloatArray:
    count, surveys = columns.shape[1] // 2, len(fixed) - 1
    squares, products = np.zeros(2 * count), np.zeros(count)
    for i in range(len(columns)):
        sines, cosines = columns[i, :count], columns[i, count:]
        for k in range(2 * count):
            squares[k] += columns[i, k] ** 2
        for k in range(count):
            products[k] += sines[k] * cosines[k]
    grams = np.empty((count, surveys + 3, surveys + 3))
    for k in range(count):
        gram = grams[k]
        for i in range(surveys + 1):
            row = i if i < surveys else i + 2
            for j in range(surveys + 1):
                gram[row, j if j < surveys else j + 2] = fixed[i, j]
            gram[row, surveys] = gram[surveys, row] = cross[i, k]
            gram[row, surveys + 1] = gram[surveys + 1, row] = cross[i, count + k]
        gram[surveys, surveys], gram[surveys + 1, surveys + 1] = squares[k], squares[count + k]
        gram[surveys, surveys + 1] = gram[surveys + 1, surveys] = products[k]
    return grams
