"""The fixed global columns as a low-rank product on each of a few *stretches* of time.

Where epochs hold few TOAs, the blocks compress nothing. But over a year, sixty sines and cosines still span
only about twenty dimensions, and most jumps are zero. The Gram matrix is formed in those dimensions.
"""

from typing import NamedTuple

import numpy as np

from ...._types import FloatArray, IntArray
from .packed_blocks import PackedBlocks, padded, ranges
from .structure import low_rank

_ROWS_EACH = 500
#: The fraction of the plain product's arithmetic below which stretches are worth their overhead.
_WORTHWHILE = 0.75


class Stretch(NamedTuple):
    """On its rows the global columns are those of `packed` times `coordinates`, (rank, global columns).

    The blocks of `packed` keep their places in the arrays of all blocks, but have coordinates of their own.
    """

    packed: PackedBlocks
    coordinates: FloatArray


def stretches_of(packed: PackedBlocks, times: FloatArray) -> list[Stretch]:
    """There are none if they would not save work."""
    rows, columns = len(packed.coordinates) + len(packed.dense), packed.dense.shape[1]
    if rows < 2 * _ROWS_EACH or not columns:
        return []
    stretches, work = [], 0
    for blocks, dense in packed.by_time(times, rows // _ROWS_EACH):
        stretches.append(_stretch(packed, blocks, dense))
        rank, count = len(stretches[-1].coordinates), packed.table["rank"][blocks].sum() + dense.size
        work += rank * (count * rank + rank * columns + columns**2)
    return stretches if work < _WORTHWHILE * rows * columns**2 else []


def _stretch(packed: PackedBlocks, blocks: IntArray, dense: IntArray) -> Stretch:
    table = packed.table[blocks] if blocks.size else np.zeros(1, packed.table.dtype)
    vectors = ranges(table["first_vector"], table["rank"])
    left, coordinates = low_rank(np.vstack([packed.coordinates[vectors], packed.dense[dense]]))
    table["first_vector"] = np.cumsum(table["rank"]) - table["rank"]
    own = packed._replace(
        table=table,
        padded_coordinates=padded(left[: vectors.size]),
        dense_rows=packed.dense_rows[dense],
        dense=np.ascontiguousarray(left[vectors.size :]),
    )
    return Stretch(own, coordinates)
