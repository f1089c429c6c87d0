"""Matching the parameter names of another analysis to ours."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from .._text import listing
from ..errors import InputError

Value = TypeVar("Value")

_EQUADS = ("log10_t2equad", "log10_tnequad")


def under_our_names(
    theirs: Mapping[str, Value], ours: Sequence[str], *, pulsar: str, source: str
) -> tuple[dict[str, Value], list[str]]:
    """What `theirs` has of our parameters, and notes on each way in which the two models differ."""
    by_spelling = {_spelling(name, pulsar): name for name in ours}
    matched = {name: name for name in theirs if name in ours}
    for name in theirs:
        own = by_spelling.get(_spelling(name, pulsar))
        if name not in matched and own is not None and own not in matched.values():
            matched[name] = own
    if not matched:
        raise InputError(
            f"{source} has none of this model's parameters: it has {_quoted(list(theirs))}, and the model "
            f"has {_quoted(ours)}. Is it of the same pulsar?"
        )
    notes = []
    if any(name.endswith("log10_equad") and name != own for name, own in matched.items()):
        notes.append(f"{source}: log10_equad is taken for TempoNest's EQUAD, as enterprise once named it.")
    extra = [name for name in theirs if name not in matched]
    missing = [name for name in ours if name not in matched.values()]
    if any(name.endswith("equad") for name in extra) and any(name.endswith(_EQUADS) for name in missing):
        other = "tn" if any(name.endswith(_EQUADS[0]) for name in missing) else "t2"
        notes.append(
            f"{source} seems to follow the other EQUAD convention. To compare those, use --equad {other}."
        )
    if extra:
        notes.append(f"{source} has parameters that this model lacks: {_quoted(extra)}.")
    if missing:
        notes.append(f"{source} lacks parameters that this model samples: {_quoted(missing)}.")
    return {own: theirs[name] for name, own in matched.items()}, notes


def _spelling(name: str, pulsar: str) -> str:
    """One spelling for what differs only between versions of enterprise, or between the forms of ECORR."""
    name = name.removeprefix(f"{pulsar}_").removeprefix("basis_ecorr_").removeprefix("red_noise_")
    return name.replace("log10_equad", "log10_tnequad")


def _quoted(names: Sequence[str]) -> str:
    return listing((repr(name[:80]) for name in names), 3) or "nothing"
