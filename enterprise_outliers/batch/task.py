"""What passes between the driver of a batch and a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .objects import BatchObject


@dataclass(frozen=True, slots=True)
class Task:
    """All that a worker is told."""

    obj: BatchObject
    out: str
    #: Tells this command's work from an earlier one's, so that a second attempt never overwrites the first.
    run: str
    overwrite: bool
    #: The processes that the object's chains may use.
    cores: int
    version: str

    @property
    def kind(self) -> str:
        return self.obj.kind


@dataclass(frozen=True, slots=True)
class Call:
    """A task that is one call of a function of this package, such as a turn of a search's chain."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    #: As in `Task`.
    out: str
    run: str
    version: str

    @property
    def kind(self) -> str:
        return self.function.__name__


@dataclass(frozen=True, slots=True)
class Outcome:
    """What comes back. An object's results stay on disk."""

    #: Empty if the object is finished.
    cause: str = ""
    summary: str = ""
    #: How each worker died that had the object before.
    deaths: tuple[str, ...] = ()
    #: What the worker has found wrong with numba's cache.
    cache_warning: str = ""
    #: By the function of a `Call`.
    returned: Any = None
