"""White-noise variances from their parameters."""

import numpy as np

from ...._compile import kernel
from ...._types import BoolArray, FloatArray, IntArray


@kernel
def white_variances(
    values: FloatArray,
    slots: IntArray,
    factors: FloatArray,
    members: BoolArray,
    cells: IntArray,
    squared_errors: FloatArray,
) -> FloatArray:
    """N = sum over terms of EFAC^2 (factors[0] sigma^2 + factors[1] EQUAD^2).

    Rows that lie in the same terms form a cell; `members` is (terms, cells).
    """
    slopes, floors = np.zeros(members.shape[1]), np.zeros(members.shape[1])
    for term in range(len(slots)):
        efac2, equad2 = values[slots[term, 0]] ** 2, 100.0 ** values[slots[term, 1]]
        for cell in range(slopes.size):
            if members[term, cell]:
                slopes[cell] += efac2 * factors[term, 0]
                floors[cell] += efac2 * factors[term, 1] * equad2
    variances = np.empty(cells.size)
    for row in range(cells.size):
        cell = np.uint64(cells[row])
        variances[row] = slopes[cell] * squared_errors[row] + floors[cell]
    return variances


@kernel
def sum_runs(terms: FloatArray, edges: IntArray, labels: IntArray, count: int) -> FloatArray:
    """The sum of `terms` under each label, where terms[edges[i]:edges[i + 1]] has labels[i], or -1 for none."""
    totals = np.zeros(count)
    for run in range(labels.size):
        if labels[run] >= 0:
            total = 0.0
            for row in range(np.uint64(edges[run]), np.uint64(edges[run + 1])):
                total += terms[row]
            totals[labels[run]] += total
    return totals
