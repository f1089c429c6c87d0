"""An exp and a log that compile to vector instructions.

The C library's take one number at a time, and NumPy's take a pass over memory each.
"""

import math

import numpy as np

from .._compile import kernel

_LN2 = math.log(2)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


@kernel
def vector_exp(x: float) -> float:
    """exp(x) for x below 700, to 1e-14 of itself down to exp(-100), below which it stays at that."""
    x = -100.0 if x < -100.0 else x
    twos = np.floor(x * (1 / _LN2) + 0.5)
    r = x - twos * _LN2
    tail = 1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * tail))))))
    return series * np.int64((np.int32(twos) + 1023) << 52).view(np.float64)


@kernel
def vector_log(x: float) -> float:
    """log(x) to rounding, for x = m 2^k with m near 1: k log 2 + 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _SQRT_HALF_BITS) >> 52
    m = np.int64(bits - (twos << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    q = s * s
    tail = 2 / 11 + q * (2 / 13 + q * (2 / 15 + q * (2 / 17)))
    series = s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9 + q * tail)))))
    return np.int32(twos) * _LN2 + series if x > 0 else np.nan
