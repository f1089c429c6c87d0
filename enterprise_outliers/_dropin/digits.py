"""A row of numbers as a line of text. `numpy.savetxt` would take longer than the sampling."""

import math

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel
from .._types import FloatArray

_SMALLEST, _LARGEST = 1e-37, 1e38  # about the range of single precision
_LOWEST_POWER = -60
_POWERS = np.array([float(f"1e{power}") for power in range(_LOWEST_POWER, 60)])
_SPACE, _NEWLINE, _POINT, _E, _PLUS, _MINUS, _ZERO = b" \n.e+-0"


def rounded_line(row: FloatArray, digits: int) -> tuple[FloatArray, bytes]:
    """`row`, which has no negative value, to so many significant digits, and those same values as text."""
    if np.isnan(row).any():
        raise FloatingPointError("The sampler produced a value that is not a number.")
    rounded, text = np.minimum(row, _LARGEST, dtype=float), np.empty(row.size * (digits + 6), np.uint8)
    length = _round_and_spell(rounded, digits, _POWERS, text)
    return rounded, text[:length].tobytes()


@kernel
def _round_and_spell(row: FloatArray, digits: int, powers: FloatArray, text: NDArray[np.uint8]) -> int:
    """Round `row` in place, and spell it into `text` as in "0 1 4.25e-03 1e+10". Returns the length."""
    at, limit = 0, 10**digits
    for column in range(row.size):
        value = row[column]
        if value < _SMALLEST or value == 1.0:
            row[column] = value == 1.0
            text[at], text[at + 1] = _ZERO + (value == 1.0), _SPACE
            at += 2
            continue
        exponent = math.floor(math.log10(value))
        mantissa = int(value * powers[digits - 1 - exponent - _LOWEST_POWER] + 0.5)
        if mantissa >= limit:
            mantissa, exponent = mantissa // 10, exponent + 1
        row[column] = mantissa / powers[digits - 1 - exponent - _LOWEST_POWER]
        for place in range(digits, 1, -1):
            text[at + place] = _ZERO + mantissa % 10
            mantissa //= 10
        text[at], text[at + 1] = _ZERO + mantissa, _POINT
        at += digits + 1
        while text[at - 1] == _ZERO:
            at -= 1
        at -= text[at - 1] == _POINT
        text[at], text[at + 1] = _E, _MINUS if exponent < 0 else _PLUS
        text[at + 2], text[at + 3] = _ZERO + abs(exponent) // 10, _ZERO + abs(exponent) % 10
        text[at + 4] = _SPACE
        at += 5
    text[at - 1] = _NEWLINE
    return at
