"""The interface of a noise term."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

from ...._options import options_of
from ...._text import did_you_mean
from ....errors import InputError
from .pulsar_setup import PulsarSetup
from .values import Value, check_value, is_fixed


@dataclass(frozen=True, kw_only=True)
class NoiseTerm(ABC):
    """One term of the commands' noise model.

    A term is a frozen dataclass whose fields are the keys of its table in a TOML file. Those declared with
    `option` are settings, and the others are parameters, each of which takes a `Value`.
    """

    #: What `kind` says in a TOML file.
    kind: ClassVar[str]
    #: Signals enter the PTA in this order. The default is after the processes, before the timing model.
    position: ClassVar[int] = 60
    #: Whether a model can have only one such term, whose name is then its kind.
    single: ClassVar[bool] = False
    #: The keys that have no default.
    required: ClassVar[tuple[str, ...]] = ()
    #: The parameters that `false` leaves out of the model.
    optional: ClassVar[tuple[str, ...]] = ()

    #: The term's key in a TOML file, which names its enterprise signal, and so its parameters.
    name: str

    @classmethod
    def from_table(cls, name: str, table: Mapping[str, Any]) -> Self:
        """The term that a table describes, or `InputError`."""
        keys, settings = [field.name for field in fields(cls) if field.name != "name"], options_of(cls)
        given = {key: value for key, value in table.items() if key != "kind"}
        for key, value in given.items():
            if key not in keys:
                advice = did_you_mean(key, keys) or f"It has {', '.join(keys)}."
                raise InputError(f"A term of the kind {cls.kind} has no key {key!r}. {advice}")
            if key in settings:
                given[key] = settings[key].checked(value)
            elif not (value is False and key in cls.optional):
                check_value(key, value)
        if missing := [key for key in cls.required if key not in given]:
            raise InputError(f"A term of the kind {cls.kind} needs {' and '.join(missing)}.")
        return cls(name=name, **given)

    def table(self) -> dict[str, Any]:
        """What `from_table` takes, as plain data."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "name"}
        return {"kind": self.kind} | {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in values.items()
            if value is not None
        }

    def for_pulsar(self, setup: PulsarSetup) -> Self:
        """The term with the defaults that depend on the pulsar filled in."""
        unset = {key: value for key, value in self.defaults(setup).items() if getattr(self, key) is None}
        return replace(self, **unset)

    def defaults(self, setup: PulsarSetup) -> dict[str, Any]:
        """The values, for this pulsar, of the fields that are None by default."""
        return {}

    @abstractmethod
    def signals(self, setup: PulsarSetup) -> list[Any]:
        """The term's enterprise signals, not yet applied to the pulsar. Call `for_pulsar` first."""

    def parameters(self, setup: PulsarSetup, *keys: str, **details: Any) -> dict[str, Any]:
        """These fields as arguments for an enterprise function. `details` go to `PulsarSetup.parameter`."""
        return {key: self._argument(setup, key, getattr(self, key), details) for key in keys}

    @staticmethod
    def _argument(setup: PulsarSetup, key: str, value: Value, details: dict[str, Any]) -> Any:
        # As in enterprise_extensions, a fixed index or sign is part of the formula and not of a noise file.
        return (
            value if key in ("idx", "sign_param") and is_fixed(value) else setup.parameter(value, **details)
        )
