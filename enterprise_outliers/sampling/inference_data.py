"""A run in ArviZ's layout: groups of named arrays that share dimensions."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._text import printable
from .._types import FloatArray, Table


@dataclass(frozen=True)
class Group:
    """Arrays that all have the same dimensions, each of which is counted from zero."""

    dimensions: tuple[str, ...]
    arrays: Mapping[str, NDArray[Any]]
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def coordinates(self) -> dict[str, NDArray[Any]]:
        shape = next(iter(self.arrays.values())).shape
        return {name: np.arange(size) for name, size in zip(self.dimensions, shape, strict=True)}


def groups_of(
    samples: Mapping[str, FloatArray], points: Table, epochs: Table | None, attributes: Mapping[str, Any]
) -> dict[str, Group]:
    """The groups that have content. Names and values are those that a netCDF file can hold."""
    stored = {name: _attribute(value) for name, value in attributes.items() if value is not None}
    layout = {
        "posterior": (("chain", "draw"), samples),
        "outliers": (("point",), points),
        "epochs": (("epoch",), epochs),
    }
    return {
        group: Group(
            dimensions,
            dict(zip(_names(arrays, dimensions), map(_array, arrays.values()), strict=True)),
            stored,
        )
        for group, (dimensions, arrays) in layout.items()
        if arrays
    }


def as_arviz(groups: Mapping[str, Group]) -> Any:
    """What the installed ArviZ reads from a netCDF file with these groups."""
    try:
        import arviz
        import xarray
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"to_arviz needs {error.name}, which is not installed. Run: pip install arviz", name=error.name
        ) from error

    datasets: dict[str, Any] = {
        name: xarray.Dataset(
            {key: (group.dimensions, array) for key, array in group.arrays.items()},
            group.coordinates,
            dict(group.attributes),
        )
        for name, group in groups.items()
    }
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return xarray.DataTree.from_dict(datasets)


def _names(names: Iterable[str], dimensions: tuple[str, ...]) -> list[str]:
    """A slash would start a group, and an array with a dimension's name would pass for its coordinate."""
    taken = dict.fromkeys(dimensions)
    for name in names:
        name = printable(name).replace("/", "_")
        while name in taken:
            name += "_"
        taken[name] = None
    return list(taken)[len(dimensions) :]


def _array(values: NDArray[Any]) -> NDArray[Any]:
    """Always a copy, since ArviZ can change arrays in place."""
    if values.dtype.kind == "U":
        return np.array([printable(text) for text in values.tolist()], dtype=str)
    return values.astype(np.int8 if values.dtype.kind == "b" else values.dtype)


def _attribute(value: Any) -> str | int | float:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, int):  # netCDF has no booleans, and a seed may need more than 64 bits
        return int(value) if value.bit_length() < 64 else str(value)
    return value if isinstance(value, float) else json.dumps(value)
