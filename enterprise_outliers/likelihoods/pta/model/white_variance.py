"""N, the variance of the white noise, as a function of the parameters."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._compile import kernel
from ...._types import BoolArray, FloatArray, IntArray
from .terms import BlackBox, WhiteTerm

#: A `WhiteTerm` as compiled code takes it. It adds EFAC^2 (error_factor sigma^2 + equad_factor EQUAD^2).
_TERM = np.dtype([("efac", "i8"), ("log10_equad", "i8"), ("error_factor", "f8"), ("equad_factor", "f8")])


class WhiteTerms(NamedTuple):
    """The terms whose formula is known, on some rows."""

    table: NDArray[Any]
    #: Which terms act on each group, (terms, groups), and each row's group.
    applies: BoolArray
    groups: IntArray
    squared_errors: FloatArray


class WhiteVariance:
    """The sum of the white-noise terms, for data with the uncertainties `errors`.

    Rows that belong to the same terms form a *group*, as a rule one backend. Within a group N is a linear
    function of sigma^2, so its cost does not grow with the number of terms.
    """

    def __init__(self, terms: list[WhiteTerm], black_boxes: list[BlackBox], errors: FloatArray) -> None:
        self._black_boxes = black_boxes
        table = np.array([(t.efac, t.log10_equad, t.scales_errors, t.unit**2) for t in terms], _TERM)
        groups = np.zeros(errors.size, dtype=np.int64)
        for term in terms:
            groups = np.unique(2 * groups + term.rows, return_inverse=True)[1]
        first_rows = np.unique(groups, return_index=True)[1]
        applies = np.array([term.rows[first_rows] for term in terms], bool).reshape(-1, first_rows.size)
        self._terms = WhiteTerms(table, applies, groups, errors**2)

    def variances(self, values: FloatArray) -> FloatArray:
        """N in s^2, (n,)."""
        total = sum_terms(values, *self._terms)
        for black_box in self._black_boxes:
            total += black_box.compute(values)
        return total

    def black_box_variances(self, values: FloatArray) -> FloatArray:
        """The part of N that `terms_on` leaves out, (n,)."""
        return sum((box.compute(values) for box in self._black_boxes), np.zeros(self._terms.groups.size))

    def terms_on(self, rows: IntArray) -> WhiteTerms:
        table, applies, groups, squared_errors = self._terms
        present, groups = np.unique(groups[rows], return_inverse=True)
        acting = applies[:, present].any(axis=1)
        applies = np.ascontiguousarray(applies[acting][:, present])
        return WhiteTerms(table[acting], applies, groups, squared_errors[rows])


@kernel
def sum_terms(
    values: FloatArray, terms: NDArray[Any], applies: BoolArray, groups: IntArray, squared_errors: FloatArray
) -> FloatArray:
    """The variances that these `WhiteTerms` give."""
    slopes, intercepts = np.zeros(applies.shape[1]), np.zeros(applies.shape[1])
    for number in range(terms.size):
        term = terms[number]
        efac2, equad2 = values[term.efac] ** 2, 100.0 ** values[term.log10_equad]
        for group in range(slopes.size):
            if applies[number, group]:
                slopes[group] += efac2 * term.error_factor
                intercepts[group] += efac2 * term.equad_factor * equad2
    variances = np.empty(groups.size)
    for row in range(groups.size):
        own = np.uint64(groups[row])
        variances[row] = slopes[own] * squared_errors[row] + intercepts[own]
    return variances
