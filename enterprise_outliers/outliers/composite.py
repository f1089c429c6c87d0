"""The outlier variables of data in several parts, such as an array's pulsars. Each part has its own."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.random import Generator

from .._state import Packed
from .._types import FloatArray
from .sampler import OutlierSampler


class CompositeOutliers(Packed, OutlierSampler):
    """The parts' samplers as one. Arrays are concatenated, and parameters get their part's name in front."""

    saved = ("parts",)

    def __init__(self, parts: Mapping[str, OutlierSampler]) -> None:
        self._names, self.parts = list(parts), list(parts.values())
        self._starts = np.cumsum([part.observed.size for part in self.parts])[:-1]

    @property
    def scales(self) -> FloatArray:  # type: ignore[override]
        return np.concatenate([part.scales for part in self.parts])

    @property
    def probability(self) -> FloatArray:  # type: ignore[override]
        return np.concatenate([part.probability for part in self.parts])

    @property
    def parameters(self) -> dict[str, float]:
        named = zip(self._names, self.parts, strict=True)
        return {f"{name}_{key}": value for name, part in named for key, value in part.parameters.items()}

    def averaged(self) -> dict[str, FloatArray]:
        return concatenated([part.averaged() for part in self.parts])

    def restart(self, parameters: Mapping[str, float], probability: FloatArray, scales: FloatArray) -> None:
        for name, (part, *arrays) in zip(self._names, self._split(probability, scales), strict=True):
            part.restart({key: parameters[f"{name}_{key}"] for key in part.parameters}, *arrays)

    def update(self, rng: Generator, residuals: FloatArray, variances: FloatArray, *, adapt: bool) -> None:
        for part, *arrays in self._split(residuals, variances):
            part.update(rng, *arrays, adapt=adapt)

    def _split(
        self, first: FloatArray, second: FloatArray
    ) -> Iterable[tuple[OutlierSampler, FloatArray, FloatArray]]:
        return zip(self.parts, np.split(first, self._starts), np.split(second, self._starts), strict=True)


def concatenated(parts: Sequence[Mapping[str, FloatArray]]) -> dict[str, FloatArray]:
    """Each array, from all the parts that have it."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: np.concatenate([part[name] for part in parts if name in part]) for name in names}
