"""What a result records about an array. `sampling/parts.py` takes one pulsar's run out of it again."""

from typing import Any

import numpy as np

from ..._types import Table
from ..base import digest
from ..pta.model.description import edges_of, rounded
from ..pta.model.terms import LogLinear
from .correlations import STATISTICS, pattern_of
from .model import ArrayModel


def tables(array: ArrayModel) -> dict[str, Table]:
    """The pulsars' tables one after another, with the column `pulsar`, and the pairs of pulsars."""
    found = {"data": _stacked(array, "data")}
    if any("epochs" in pulsar.tables for pulsar in array.pulsars):
        found["epochs"], members = _stacked(array, "epochs"), _stacked(array, "epoch_members")
        for column, table in (("epoch", "epochs"), ("row", "data")):
            names, first_rows = np.unique(found[table]["pulsar"], return_index=True)
            members[column] += first_rows[names.searchsorted(members["pulsar"])]
        found["epoch_members"] = members
    if array.has_statistics:
        names, (first, second) = np.array(list(array.parts)), np.triu_indices(len(array.parts), 1)
        cosines = np.sum(array.positions[first] * array.positions[second], axis=1)
        angles = np.degrees(np.arccos(cosines.clip(-1, 1)))
        found["pairs"] = {"pulsar_1": names[first], "pulsar_2": names[second], "angle_deg": angles}
    return found


def metadata(array: ArrayModel) -> dict[str, Any]:
    own, common = [pulsar.metadata for pulsar in array.pulsars], array.prior.parameters
    return {
        "kind": "array",
        "name": f"an array of {len(own)} pulsars",
        **{
            key: [f"{one['name']}: {text}" for one in own for text in one[key]]
            for key in ("notes", "warnings")
        },
        "constants": {k: v for one in own for k, v in one["constants"].items()} | common.constants,
        "vectors": {k: v for one in own for k, v in one["vectors"].items()} | common.vectors,
        "inputs": [entry for one in own for entry in one.get("inputs", [])],
        "common": common_processes(array),
        "common_parameters": common.names,
        "statistics": list(STATISTICS if array.has_statistics else ()),
        "pulsars": {
            name: {
                "metadata": pulsar.metadata,
                "parameters": list(pulsar.parameter_names),
                "columns": {table: list(columns) for table, columns in pulsar.tables.items()},
            }
            for name, pulsar in array.parts.items()
        },
    }


def common_processes(array: ArrayModel) -> list[dict[str, Any]]:
    """What each one is. Where its spectrum allows, ln phi = offsets + slopes @ parameters."""
    described = []
    for process in array.prior.processes:
        spectrum = process.spectrum
        described.append(
            {
                "name": process.name,
                "correlations": pattern_of(process.correlations, array.positions),
                "frequencies": process.frequencies.tolist(),
                "parameters": [array.prior.parameters.names[index] for index in spectrum.indices],
            }
        )
        if isinstance(spectrum, LogLinear):
            described[-1] |= {"offsets": spectrum.offsets.tolist(), "slopes": spectrum.slopes.tolist()}
    return described


def edges(array: ArrayModel) -> dict[str, tuple[float | None, float | None]]:
    own = {name: edge for pulsar in array.pulsars for name, edge in pulsar.edges.items()}
    return own | edges_of(array.prior.parameters, [process.spectrum for process in array.prior.processes])


def fingerprint(array: ArrayModel) -> dict[str, str]:
    """See `Likelihood.fingerprint`."""
    found, prior = {"the pulsars": digest(np.array(list(array.parts)))}, array.prior
    found["the pulsars' positions"] = digest(rounded(array.positions + 1))
    for name, pulsar in array.parts.items():
        for key, value in pulsar.fingerprint().items():
            found[key if key.startswith(("the prior of ", "the value of ")) else f"{key} of {name}"] = value
    for process in prior.processes:
        pattern = pattern_of(process.correlations, array.positions)
        other = digest(rounded(process.correlations))
        found[f"the correlations of {process.name}"] = other if pattern == "other" else pattern
        found[f"the spectrum of {process.name}"] = digest(
            rounded(process.spectrum.compute(prior.parameters.typical())), process.columns
        )
    return found | prior.parameters.fingerprint()


def _stacked(array: ArrayModel, table: str) -> Table:
    """A column that only some pulsars have is empty text, NaN or -1 for the others."""
    own = {name: pulsar.tables[table] for name, pulsar in array.parts.items() if table in pulsar.tables}
    sizes = [len(next(iter(columns.values()))) for columns in own.values()]
    stacked = {}
    for name, example in {name: c for columns in own.values() for name, c in columns.items()}.items():
        blank = {"f": np.nan, "i": -1}.get(example.dtype.kind, np.zeros((), example.dtype))
        stacked[name] = np.concatenate(
            [
                columns.get(name, np.full(size, blank))
                for columns, size in zip(own.values(), sizes, strict=True)
            ]
        )
    return stacked | {"pulsar": np.repeat(list(own), sizes)}
