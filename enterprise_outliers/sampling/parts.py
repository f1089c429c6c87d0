"""One pulsar's part of an array's run, in the form of a run on that pulsar alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._text import did_you_mean, some_of
from .._types import FloatArray, IntArray
from ..errors import InputError
from .record import RunRecord


class Part(NamedTuple):
    record: RunRecord
    #: Where its parameters are among the array's.
    places: IntArray


def part_names(metadata: Mapping[str, Any]) -> list[str]:
    """There are none unless the run is of an array."""
    return list(metadata["pulsars"]) if metadata.get("kind") == "array" else []


def part_settings(settings: dict[str, Any], name: str) -> dict[str, Any]:
    return {key: value[name] if isinstance(value, dict) else value for key, value in settings.items()}


def part_of(record: RunRecord, name: str) -> Part:
    names = part_names(record.metadata)
    if name not in names:
        advice = did_you_mean(name, names) or f"It has {some_of(names, limit=12)}."
        raise InputError(f"The array has no pulsar {name!r}. {advice}")
    described = record.metadata["pulsars"][name]
    rows = {table: _rows(record, table, name) for table in described["columns"]}
    tables = {
        table: {column: record.tables[table][column][rows[table]] for column in columns}
        for table, columns in described["columns"].items()
    }
    if members := tables.get("epoch_members"):
        members["epoch"], members["row"] = (
            members["epoch"] - rows["epochs"].start,
            members["row"] - rows["data"].start,
        )

    # Of pulsars called A and A_B, the parameter A_B_theta is the second's.
    longer = tuple(f"{other}_" for other in names if other.startswith(f"{name}_"))
    outliers = {
        own.removeprefix(f"{name}_"): own
        for own in record.outlier_parameters
        if own.startswith(f"{name}_theta") or (own.startswith(f"{name}_") and not own.startswith(longer))
    }
    parameters = {own: own for own in described["parameters"] if own not in outliers} | outliers
    place = {own: number for number, own in enumerate(record.names)}
    places = np.array([place[own] for own in parameters.values()], dtype=np.int64)

    def own_sums(sums: dict[str, FloatArray]) -> dict[str, FloatArray]:
        kept = {}
        for key, total in sums.items():
            table = key.partition("/")[0] if "/" in key else "data"
            if table in rows:
                kept[key] = total[:, rows[table]]
            elif table == "outlier_widths":
                kept[key] = np.split(total, len(names), axis=1)[names.index(name)]
        return kept

    part = replace(
        record,
        settings=part_settings(record.settings, name),
        metadata=described["metadata"],
        tables=tables,
        edges={own: edges for own, edges in record.edges.items() if own in parameters},
        names=list(parameters),
        outlier_parameters=list(outliers),
        draws=record.draws[:, :, places],
        states=[replace(state, sums=own_sums(state.sums), sampler={}) for state in record.states],
    )
    return Part(part, places)


def _rows(record: RunRecord, table: str, name: str) -> slice:
    rows = np.flatnonzero(record.tables[table]["pulsar"] == name)
    return slice(rows[0], rows[-1] + 1)
