"""Several events fitted together, so that each is judged with the others in the model."""

from collections.abc import Sequence

import numpy as np

from ...._types import FloatArray
from .covariance import Precision
from .robust_fit import RobustFit
from .shapes import Shape


class JointFit:
    """The normal equations of the events' templates and their derivatives."""

    def __init__(self, fit: RobustFit, precision: Precision, shapes: Sequence[Shape]) -> None:
        blocks = [fit.derivatives(shape) for shape in shapes]
        ends = np.cumsum([block.shape[1] for block in blocks]).tolist()
        self._columns = {
            shape: range(first, end) for shape, first, end in zip(shapes, [0, *ends], ends, strict=False)
        }
        self._gram = precision.gram(np.column_stack([*blocks, fit.noise.residuals]))

    def overlap(self, shape: Shape, others: Sequence[Shape]) -> float:
        """The fraction of a template's norm that the others can fit."""
        return float(1 - self._beside(shape, others)[0] / self._beside(shape, [])[0])

    def significant(self, threshold: float) -> dict[Shape, tuple[float, float]]:
        """The S/N and amplitude of each event, once the weakest have been dropped until all pass."""
        shapes = list(self._columns)
        while shapes:
            fits = {shape: self._fit(shape, [o for o in shapes if o != shape]) for shape in shapes}
            if fits[weakest := min(fits, key=fits.__getitem__)][0] >= threshold:
                return fits
            shapes.remove(weakest)
        return {}

    def _fit(self, shape: Shape, others: Sequence[Shape]) -> tuple[float, float]:
        norm, score = self._beside(shape, others)
        return (float(abs(score) / np.sqrt(norm)), float(score / norm)) if norm > 0 else (0.0, 0.0)

    def _beside(self, shape: Shape, others: Sequence[Shape]) -> FloatArray:
        """The template's norm and score, with the others integrated out."""
        own, gram = self._columns[shape][0], self._gram
        rest = [column for other in others for column in self._columns[other] if gram[column, column] > 0]
        if not rest:
            return gram[own, [own, -1]]
        lengths = np.sqrt(np.diag(gram)[rest])[:, None]
        cross = gram[np.ix_(rest, [own, -1])] / lengths
        solved = np.linalg.lstsq(gram[np.ix_(rest, rest)] / lengths / lengths.T, cross, rcond=1e-10)[0]
        return np.asarray(gram[own, [own, -1]] - cross[:, 0] @ solved)
