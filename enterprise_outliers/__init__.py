"""Outlier probabilities for pulsar arrival times and light curves, found while fitting their noise.

The names in `__all__` are the public interface; see docs/reference.md. Each is imported when first used.
"""

import importlib
from typing import Any

from ._version import __version__

_HOMES = {
    "Gibbs": "sampling.gibbs",
    "InputError": "errors",
    "PTALikelihood": "likelihoods.pta",
    "Result": "sampling.result",
    "SamplingWarning": "errors",
    "load_result": "sampling.result",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
