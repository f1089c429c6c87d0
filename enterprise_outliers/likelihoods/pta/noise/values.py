"""What a noise model may say about one parameter: a fixed value, or a prior."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ....errors import InputError

#: A number, which is fixed; `[low, high]`, which is uniform; or a named prior, as `{"normal": [mean, sd]}`.
Value = float | Sequence[float] | Mapping[str, Sequence[float]]

NAMED_PRIORS = {
    "uniform": ("low", "high"),
    "linear_exp": ("low", "high"),
    "normal": ("mean", "sd"),
    "truncated_normal": ("mean", "sd", "low", "high"),
}
#: Beyond this, a logarithm or an index overflows, and so was meant to be something else.
_LARGEST_EXPONENT = 50


def is_fixed(value: Value) -> bool:
    return isinstance(value, int | float)


def bounds(value: Value) -> tuple[float, float]:
    """The least and the greatest that a parameter can be. A normal prior counts to four deviations."""
    if isinstance(value, int | float):
        return value, value
    prior, numbers = _prior_and_numbers(value)
    if prior == "normal":
        return numbers[0] - 4 * numbers[1], numbers[0] + 4 * numbers[1]
    return numbers[-2], numbers[-1]


def check_value(name: str, value: Any) -> None:
    """Raise `InputError` unless `value` is a `Value` that the parameter `name` can have."""
    if not _is_number(value):
        _check_prior(name, value)
    low, high = bounds(value)
    if ("log10_" in name or name.endswith(("gamma", "idx"))) and max(-low, high) > _LARGEST_EXPONENT:
        raise InputError(
            f"{name} is {value!r}, but it is an exponent: it must lie within ±{_LARGEST_EXPONENT}."
        )
    if name.endswith(("efac", "sigma")) and low <= 0:
        advice = " Use truncated_normal." if isinstance(value, Mapping) and "normal" in value else ""
        raise InputError(f"{name} is {value!r}; it must be above zero.{advice}")


def enterprise_parameter(value: Value, size: int | None = None) -> Any:
    """The class of enterprise's parameters that have this value or prior."""
    import numpy as np
    from enterprise.signals import parameter

    if isinstance(value, int | float):
        return parameter.Constant(float(value) if size is None else np.full(size, float(value)))
    prior, numbers = _prior_and_numbers(value)
    classes = {
        "uniform": parameter.Uniform,
        "linear_exp": parameter.LinearExp,
        "normal": parameter.Normal,
        "truncated_normal": parameter.TruncNormal,
    }
    return classes[prior](*numbers, size=size)


def _prior_and_numbers(value: Any) -> tuple[str, Any]:
    return next(iter(value.items())) if isinstance(value, Mapping) and len(value) == 1 else ("uniform", value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e100


def _check_prior(name: str, value: Any) -> None:
    prior, numbers = _prior_and_numbers(value)
    meanings = NAMED_PRIORS.get(prior, ())
    if not (
        isinstance(numbers, list | tuple)
        and 0 < len(numbers) == len(meanings)
        and all(map(_is_number, numbers))
    ):
        named = ", ".join(f"{{{prior} = [{', '.join(words)}]}}" for prior, words in NAMED_PRIORS.items())
        raise InputError(f"{name} is {value!r:.60}; it must be a number, [low, high], or one of {named}.")
    given = dict(zip(meanings, numbers, strict=True))
    if given.get("sd", 1) <= 0:
        raise InputError(f"{name} is {value!r}; the standard deviation must be above zero.")
    if given.get("low", -math.inf) >= given.get("high", math.inf):
        raise InputError(f"{name} is {value!r}; the lower bound comes first. To fix it, give one number.")
