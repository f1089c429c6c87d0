"""A noise model as plain data, as a TOML file has it: a table for each term, and one of `parameters`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

from ...._plugins import subclasses_in
from ...._text import did_you_mean
from ....errors import InputError
from .term import NoiseTerm
from .values import NAMED_PRIORS, Value, check_value

#: Each term's table by its name, or False to leave it out; and under "parameters", values by name.
ModelTable = Mapping[str, Any]

PARAMETERS = "parameters"
_ALWAYS_PRESENT = ("white_noise", "timing_model")
_PULSAR_NAME = re.compile(r"[BJ]\d{4}[+-]\d{2,4}[A-Za-z]*_")


@cache
def term_classes() -> dict[str, type[NoiseTerm]]:
    """Each kind of term. This imports neither enterprise nor PINT."""
    found: dict[str, type[NoiseTerm]] = {}
    for term in subclasses_in(__package__, NoiseTerm):
        if "kind" in vars(term) and found.setdefault(term.kind, term) is not term:
            raise TypeError(f"{term.__name__} has the kind {term.kind}, which another noise term has.")
    return found


def kind_of(name: str, table: Mapping[str, Any]) -> Any:
    return table.get("kind", name)


def merged(*models: ModelTable) -> dict[str, Any]:
    """The first model with the changes that each later one makes.

    A table changes only the keys that it has, unless it changes the term's kind. True stands for {}.
    """
    result: dict[str, Any] = {}
    for name, table in (item for model in models for item in model.items()):
        table = {} if table is True else table
        earlier = result.get(name)
        if isinstance(table, Mapping) and isinstance(earlier, Mapping):
            same_kind = table.get("kind", kind_of(name, earlier)) == kind_of(name, earlier)
            table = {**earlier, **table} if same_kind else table
        result[name] = table
    return result


def terms_of(model: ModelTable) -> list[NoiseTerm]:
    """The terms, in the order of the PTA. Raises `InputError` for any fault that shows without the TOAs."""
    terms = []
    for name, table in merged(model).items():
        with naming(name):
            if name == PARAMETERS:
                _check_parameters(table)
            elif table is not False or name in _ALWAYS_PRESENT:
                terms.append(_term(name, table))
    return sorted(terms, key=lambda term: term.position)


def parameters_of(model: ModelTable, pulsar_name: str) -> dict[str, Value]:
    """The entries of `parameters` for this pulsar, without its name. Those of other pulsars are left out."""
    own = {name.removeprefix(f"{pulsar_name}_"): value for name, value in model.get(PARAMETERS, {}).items()}
    return {name: value for name, value in own.items() if not _PULSAR_NAME.match(name)}


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Begin the message of any `InputError` with the place of the fault."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _term(name: str, table: Any) -> NoiseTerm:
    kinds = term_classes()
    if not isinstance(table, Mapping):
        allowed = "" if name in _ALWAYS_PRESENT else ", or false to leave it out"
        known = "" if name in kinds else f" {did_you_mean(name, kinds)}".rstrip()
        raise InputError(f"A term must be a table, such as {{ frequencies = 50 }}{allowed}.{known}")
    kind = kind_of(name, table)
    if not isinstance(kind, str) or kind not in kinds:
        fault = f"There is no kind {kind!r:.60}." if "kind" in table else "Say what kind of term this is."
        raise InputError(f"{fault} {did_you_mean(str(kind), kinds) or f'kind is one of {_listed(kinds)}.'}")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError("The name of a term must be made of letters, digits and _, with a letter first.")
    if name != kind and (kinds[kind].single or (name in kinds and kinds[name].single)):
        single = kind if kinds[kind].single else name
        raise InputError(f"A model has one term of the kind {single}, and that is also its name.")
    if inner := [key for key, value in table.items() if _is_term(value)]:
        raise InputError(f"The term {inner[0]} stands inside this one. Move its line above [{name}].")
    return kinds[kind].from_table(name, table)


def _check_parameters(table: Any) -> None:
    if not isinstance(table, Mapping):
        raise InputError('It must be a table, such as parameters."NUPPI_efac" = 1.1.')
    for name, value in table.items():
        if _is_term(value):
            raise InputError(f"The term {name} stands inside this table. Move its line above [{PARAMETERS}].")
        if isinstance(value, Mapping) and not value.keys() & NAMED_PRIORS.keys():
            raise InputError(
                f"{name} is a table, but of no known prior. A name with dots in it needs quotes."
            )
        check_value(name, value)


def _is_term(value: Any) -> bool:
    return isinstance(value, Mapping) and "kind" in value


def _listed(kinds: Mapping[str, Any]) -> str:
    return ", ".join(sorted(kinds))
