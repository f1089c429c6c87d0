"""Find the flag whose values are the backends that a source means."""

from collections.abc import Iterable, Sequence, Set

import numpy as np

from ...._types import FloatArray
from ....likelihoods.pta.noise.default_priors import DefaultRanges
from ....likelihoods.pta.noise.pulsar_setup import NO_FLAG, PulsarSetup
from ..timed_pulsar import Pulsar, TextArray


def backends_by(pulsar: Pulsar, flag: str | None) -> TextArray:
    """Each TOA's backend under a model's `backend_flag`."""
    return PulsarSetup(pulsar, DefaultRanges()).backends(flag)


def flag_that_names(pulsar: Pulsar, backends: Set[str]) -> str | None:
    """The flag that gives the most TOAs one of these backends, or None if the default backends do as well."""
    if backends == {""}:
        return NO_FLAG
    return max(
        [None, *pulsar.flags], key=lambda flag: np.isin(backends_by(pulsar, flag), list(backends)).sum()
    )


def flag_that_separates(pulsar: Pulsar, columns: Sequence[FloatArray], flags: Iterable[str]) -> str | None:
    """The first of `flags` under which each backend has one value in each column, or None for the default."""
    for flag in flags:
        backends = backends_by(pulsar, flag)
        _, first, backend = np.unique(backends, return_index=True, return_inverse=True)
        if all(np.array_equal(column, column[first][backend]) for column in columns):
            return None if np.array_equal(backends, pulsar.backend_flags) else flag
    return None
