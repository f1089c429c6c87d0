"""What the terms of one pulsar's noise model share: its TOAs, its backends and its parameters' priors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._text import did_you_mean, some_of
from ...._types import BoolArray
from ....errors import InputError
from .default_priors import DefaultRanges
from .values import Value, enterprise_parameter

#: The `backend_flag` that puts all TOAs in one backend.
NO_FLAG = "none"


@dataclass(frozen=True)
class PulsarSetup:
    """What a term may need to know besides its own settings."""

    #: An enterprise pulsar.
    pulsar: Any
    ranges: DefaultRanges
    #: Whether each TOA comes with a DM measurement.
    wideband: bool = False
    #: The flag that defines a backend for the white noise, if it is not the one that enterprise chooses.
    backend_flag: str | None = None
    #: Values and priors of single parameters, which replace their term's. The names lack the pulsar's.
    parameters: Mapping[str, Value] = field(default_factory=dict)
    #: Whether the pulsar is one of an array, in which each parameter's name must begin with the pulsar's.
    in_array: bool = False
    #: The names, in that form, of all the parameters made so far, and whether each is one of white noise.
    made: dict[str, bool] = field(default_factory=dict)

    def parameter(self, value: Value, *, size: int | None = None, white: bool = False) -> Any:
        """A class of enterprise parameters, each of which has `value` unless `parameters` names it."""
        from enterprise.signals.parameter import Parameter

        def make(name: str) -> Any:
            short_name = name.removeprefix(f"{self.pulsar.name}_")
            self.made[short_name] = white
            return enterprise_parameter(self.parameters.get(short_name, value), size)(name)

        # enterprise names each parameter itself, and takes only a subclass of Parameter to make it.
        return type("ParameterByName", (Parameter,), {"__new__": lambda _, name: make(name)})

    def backends(self, flag: str | None = None) -> NDArray[np.str_]:
        """Each TOA's value of `flag`, which is by default the flag of the white noise."""
        flag = flag or self.backend_flag
        if flag is None:
            return np.asarray(self.pulsar.backend_flags)
        if flag == NO_FLAG:
            return np.full(len(self.pulsar.toas), "")
        flags, flag = self.pulsar.flags, flag.removeprefix("-")
        if flag not in flags:
            known = did_you_mean(flag, flags) or f"Their flags are: {some_of(flags, limit=30) or 'none'}."
            raise InputError(f"No TOA has the flag -{flag}, so it cannot define a backend. {known}")
        return np.asarray(flags[flag])

    def by_backend(self, flag: str | None = None) -> Any:
        """enterprise's selection of each of the `backends`."""
        backends = self.backends(flag)
        return selection({str(name): backends == name for name in np.unique(backends)})

    def rows_of(self, backend: str, flag: str | None = None) -> BoolArray:
        """The TOAs of one backend."""
        named = flag or self.backend_flag != NO_FLAG
        backends = self.backends(flag) if named else np.asarray(self.pulsar.backend_flags)
        if backend not in backends:
            names = np.unique(backends).tolist()
            known = did_you_mean(backend, names) or f"The backends are: {some_of(names, limit=30)}."
            raise InputError(f"No TOA is from the backend {backend!r}. {known}")
        return np.asarray(backends == backend)

    def require_radio_frequencies(self) -> None:
        if not np.all(self.pulsar.freqs > 0):
            raise InputError("DM and chromatic noise need a positive radio frequency for every TOA.")


def selection(masks: Mapping[str, BoolArray]) -> Any:
    """enterprise's selection of these TOAs. Each key becomes part of its parameters' names."""
    from enterprise.signals import selections

    return selections.Selection(lambda: dict(masks))
