"""Refusing an array that the memory cannot hold, before it fills that memory.

The estimates are lower bounds, so that no array that would fit is refused.
"""

from ..errors import InputError
from ..io.pulsars.load import PulsarData
from ..likelihoods.array.red_noise_members import MEMBERS
from ..sampling.limits import memory_for_this_process

#: For a TOA's row of the tables, and its part of the chains' states.
_BYTES_A_TOA = 800
_ADVICE = "pulsars out with --exclude, or run the command where there is more memory."


class MemoryBudget:
    """What a search will need beyond the pulsars themselves, counted as those are read."""

    def __init__(self, pulsars: int, frequencies: int) -> None:
        self._pulsars, self._columns, self._read = pulsars, 2 * frequencies, 0
        self._at_start = memory_for_this_process()
        # The joint precision, and two copies of the ensemble's equations.
        self._needed = 8 * self._columns**2 * pulsars * (pulsars + 2 * MEMBERS)
        if self._needed > self._at_start:
            raise InputError(
                f"The correlations of {pulsars:,} pulsars at {frequencies} frequencies need at least "
                f"{self._needed / 1e9:,.1f} GB of memory, and {self._at_start / 1e9:,.1f} GB are left. "
                f"Lower --common-frequencies, leave {_ADVICE}"
            )

    def add(self, data: PulsarData) -> None:
        toas, timing_columns = data.pulsar.Mmat.shape
        # The model holds a scaled design matrix, and the common columns twice.
        self._needed += toas * (_BYTES_A_TOA + 8 * (timing_columns + 2 * self._columns))
        self._read += 1
        if self._needed > memory_for_this_process():
            raise InputError(
                f"The first {self._read:,} of the {self._pulsars:,} pulsars already need more than the "
                f"{self._at_start / 1e9:,.1f} GB of memory that were left. Leave {_ADVICE}"
            )
