"""The true values of a simulation's parameters, from the few that a user states."""

import math
import re
from collections.abc import Mapping

from ..errors import InputError

#: Log amplitudes, for which minus infinity means that there is no such noise.
_AMPLITUDES = re.compile(r"(.*log10_(t2equad|tnequad|ecorr|A)|ln_s)$")


def stated_values(stated: Mapping[str, float | None], names: list[str]) -> dict[str, float]:
    """The value of each parameter that `stated` reaches.

    A key is a whole name, or the words that begin or end several ("efac"). The longest key that fits wins.
    """
    values: dict[str, float] = {}
    for key in sorted(stated, key=len):
        reached = [key] if key in names else [name for name in names if fits(key, name)]
        if not reached:
            advice = ""
            if key.endswith(("t2equad", "tnequad")):
                advice = " Its EQUAD convention is chosen with --equad."
            raise InputError(
                f"A true value is given for {key!r}, but the model has no such parameter.{advice} "
                f"It has: {', '.join(names)}."
            )
        values |= {name: _checked(name, stated[key]) for name in reached}
    return values


def fits(key: str, name: str) -> bool:
    """Whether `key` is `name`, or its first or last words."""
    spellings = {name, re.sub("t[2n]equad$", "equad", name)}
    return any(f"_{word}".endswith(f"_{key}") or word.startswith(f"{key}_") for word in spellings)


def _checked(name: str, given: float | None) -> float:
    try:
        value = -math.inf if given is None else float(given)
    except (TypeError, ValueError):
        raise InputError(f"The true {name} is {given!r}; it must be a number.") from None
    if _AMPLITUDES.match(name):
        if not value < (100 if name == "ln_s" else 0):
            raise InputError(f"The true {name} is {given!r}; give a logarithm, such as -7, or none.")
    elif not math.isfinite(value):
        raise InputError(f"The true {name} is {given!r}; it must be a finite number.")
    elif value <= 0 and (
        name.endswith("_efac") or name.startswith("efac_") or name in ("period_days", "gamma")
    ):
        raise InputError(f"The true {name} is {given!r}; it must be positive.")
    elif abs(value) > (limit := 2 if name == "gamma" else 50) and name.endswith(("gamma", "ln_tau")):
        raise InputError(f"The true {name} is {given!r}; its size can be at most {limit}.")
    return value
