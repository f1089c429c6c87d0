"""Saving and restoring the parts of a chain, so that a resumed run is the same run."""

from typing import Any, ClassVar

import numpy as np

from ._types import State


class Stateful:
    """An object whose future depends only on how it was built and on the attributes named in `saved`.

    Each of those is a number, an array, another `Stateful` or a list of them.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def get_state(self) -> State:
        return {name: _copy_out(getattr(self, name)) for name in self.saved}

    def set_state(self, state: State) -> None:
        for name in self.saved:
            setattr(self, name, _copy_in(getattr(self, name), state[name]))


def _copy_out(value: Any) -> Any:
    if isinstance(value, Stateful):
        return value.get_state()
    if isinstance(value, list):
        return {str(position): _copy_out(item) for position, item in enumerate(value)}
    return np.array(value)


def _copy_in(current: Any, stored: Any) -> Any:
    if isinstance(current, Stateful):
        current.set_state(stored)
        return current
    if isinstance(current, list):
        return [_copy_in(item, stored[str(position)]) for position, item in enumerate(current)]
    return np.array(stored) if isinstance(current, np.ndarray) else np.asarray(stored).item()
