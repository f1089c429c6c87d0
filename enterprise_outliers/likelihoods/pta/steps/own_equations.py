"""The normal equations of some processes, with which each part of step 2 begins."""

import numpy as np

from ...._types import FloatArray, IntArray
from ..linalg import gaussian
from ..model.process_prior import ProcessPrior


def own_equations(
    prior: ProcessPrior, values: FloatArray, equations: FloatArray, columns: IntArray
) -> FloatArray:
    """From those of all the processes, those of `columns`, with the others integrated out."""
    if columns.size == prior.size and (np.diff(columns) > 0).all():
        return equations
    equations = gaussian.whitened(equations, prior.roots(values, outside=columns))
    return gaussian.keep_only(equations, prior.variances(values), columns)
