"""Options, each declared once: as a field of a dataclass, made by `option`.

Python's defaults, the flags of the commands (`cli/arguments.py`) and the checks on a TOML file all come from
that declaration. A *setting* is the value that a user gives to an option.
"""

import dataclasses
import os
import types
import typing
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from numbers import Integral
from typing import Any, NamedTuple, Self, TypeVar

from .errors import InputError

Value = TypeVar("Value")

_TYPES_IN_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}
_type_hints = cache(typing.get_type_hints)  # slow, and asked for with each object of a catalogue


@dataclasses.dataclass(frozen=True, kw_only=True)
class Option:
    """What is declared about one option. See `option`."""

    name: str
    type: Any
    default: Any
    help: str
    choices: Sequence[str] = ()
    metavar: str | tuple[str, ...] | None = None
    minimum: int | None = None
    default_help: str | None = None
    words: Sequence[str] = ()

    @property
    def allowed_types(self) -> dict[Any, tuple[Any, ...]]:
        """Each alternative of the annotation, with its arguments.

        For `tuple[float, float] | str`, that is `{tuple: (float, float), str: ()}`.
        """
        return _alternatives(self.type)

    def is_path(self, value: Any) -> bool:
        return os.PathLike in self.allowed_types and value not in self.words

    def checked(self, value: Any) -> Any:
        """`value` as plain data of the declared type, so that equal settings compare equal.

        Raises:
            InputError: if it has another type, is below the minimum, or is none of the choices.
        """
        try:
            plain = _as_type(self.type, os.fspath(value) if isinstance(value, os.PathLike) else value)
        except TypeError:
            requirement = self._types_in_words()
        else:
            if self.minimum is not None and plain < self.minimum:
                requirement = f"{self.minimum} or more"
            elif self.choices and plain not in self.choices:
                requirement = " or ".join(self.choices)
            else:
                return plain
        raise InputError(f"{self.name} is {value!r}; it must be {requirement}.")

    def _types_in_words(self) -> str:
        words: dict[Any, str] = {**_TYPES_IN_WORDS, Sequence: "a list", tuple: "a list"}
        if isinstance(self.metavar, tuple):
            words[tuple] = f"[{', '.join(self.metavar).lower()}]"
        return ", or ".join(words[allowed] for allowed in self.allowed_types if allowed in words)


def option(
    default: Value,
    help: str,
    *,
    choices: Sequence[str] = (),
    metavar: str | tuple[str, ...] | None = None,
    minimum: int | None = None,
    default_help: str | None = None,
    words: Sequence[str] = (),
) -> Value:
    """A dataclass field that users can set. Its annotation gives its type.

    The annotation also shapes the flag. A `bool` is a switch, a `tuple[float, float]` takes two values, a
    `Sequence` may be repeated, and a `PathLike` is a file or folder, whose content a batch keeps track of.

    Args:
        default: its value when it is not given.
        help: what it means, for `--help`, which adds the default.
        choices: the values that it may take, if they are few.
        metavar: what stands for its value in `--help`, or for each value of a tuple.
        minimum: the least that a whole number may be.
        default_help: what the default means, where the value does not say it.
        words: the values of a `PathLike` option that name no file.
    """
    details = {"choices": choices, "metavar": metavar, "minimum": minimum, "default_help": default_help}
    return dataclasses.field(default=default, metadata={"option": details | {"help": help, "words": words}})


def options_of(declaring_class: type) -> dict[str, Option]:
    """The options that a dataclass declares or inherits, by name."""
    hints = _type_hints(declaring_class)
    return {
        field.name: Option(name=field.name, type=hints[field.name], default=field.default, **details)
        for field in dataclasses.fields(declaring_class)
        if (details := field.metadata.get("option"))
    }


class OptionGroup(NamedTuple):
    """Options that `--help` shows under one heading."""

    title: str
    options: Mapping[str, Option]
    description: str | None = None


def merged_options(groups: Iterable[OptionGroup]) -> dict[str, Option]:
    """The options of all the groups, by name."""
    options: dict[str, Option] = {}
    for group in groups:
        for name, declared in group.options.items():
            if options.setdefault(name, declared) != declared:
                raise TypeError(f"Two different options are both called {name!r}. Rename the new one.")
    return options


class Settings(ABC):
    """Values for the options of some groups. `settings[name]` is the value given, or else the default.

    Outlier laws and noise terms bring options of their own, so these cannot be the fields of one dataclass.
    """

    def __init__(self, **given: Any) -> None:
        if unknown := given.keys() - self.options().keys():
            raise TypeError(f"There is no option {min(unknown)!r}.")
        #: What the user chose. None stands for no choice.
        self.given = {name: value for name, value in given.items() if value is not None}

    @classmethod
    @abstractmethod
    def option_groups(cls) -> list[OptionGroup]: ...

    @classmethod
    @cache
    def options(cls) -> dict[str, Option]:
        return merged_options(cls.option_groups())

    def __getitem__(self, name: str) -> Any:
        return self.given.get(name, self.options()[name].default)

    def given_among(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: self.given[name] for name in names if name in self.given}

    def replace(self, **changes: Any) -> Self:
        return type(self)(**self.given | changes)


def require_whole_number(minimum: int, **values: Any) -> None:
    """Refuse by its name any value, other than None, that is not a whole number of at least `minimum`."""
    for name, value in values.items():
        if value is not None and not (isinstance(value, Integral) and int(value) >= minimum):
            raise InputError(f"{name} is {value!r}; it must be a whole number, {minimum} or more.")


def _alternatives(hint: Any) -> dict[Any, tuple[Any, ...]]:
    is_union = typing.get_origin(hint) in (types.UnionType, typing.Union)
    members = typing.get_args(hint) if is_union else (hint,)
    return {typing.get_origin(member) or member: typing.get_args(member) for member in members}


def _as_type(hint: Any, value: Any) -> Any:
    """`value` as the first alternative of `hint` that fits it, or TypeError."""
    value = value.tolist() if hasattr(value, "tolist") else value  # numpy's numbers and arrays
    for allowed, arguments in _alternatives(hint).items():
        if allowed in (tuple, Sequence):
            if isinstance(value, list | tuple) and (allowed is Sequence or len(value) == len(arguments)):
                with suppress(TypeError):
                    return [_as_type(arguments[0], item) for item in value]
        elif type(value) is allowed or (allowed is float and type(value) is int):
            return allowed(value)
    raise TypeError
