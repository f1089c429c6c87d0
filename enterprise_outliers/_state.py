"""Saving and restoring the parts of a sampler, so that a resumed run is the same run."""

import io
import json
import math
from typing import Any, ClassVar

import numpy as np

from ._types import State


class Stateful:
    """An object whose future depends only on how it was built and on the attributes named in `saved`.

    Each of those is a number, an array, another `Stateful` or a list of them. They may be renamed, added and
    removed freely: a stored state that no longer `matches` is replaced by a new warm-up (see
    `sampling/resume.py`). For that reason, rename an attribute whose meaning changes.
    """

    saved: ClassVar[tuple[str, ...]] = ()
    #: Those of `saved` whose shape changes as the chain runs.
    resized: ClassVar[tuple[str, ...]] = ()
    #: Arrays that say what the object was built for. A state is of use only where they are the same.
    built_for: ClassVar[tuple[str, ...]] = ()

    def get_state(self) -> State:
        return {name: _copy_out(getattr(self, name)) for name in (*self.saved, *self.built_for)}

    def set_state(self, state: State) -> None:
        for name in self.saved:
            setattr(self, name, _copy_in(getattr(self, name), state[name]))

    def matches(self, state: State) -> bool:
        """Whether `state` is that of an object like this one."""
        return (
            state.keys() - set(self.built_for) == set(self.saved)
            and all(name in self.resized or _matches(getattr(self, name), state[name]) for name in self.saved)
            # Format version 1 did not store these.
            and all(np.array_equal(getattr(self, name), state[name]) for name in state.keys() - self.saved)
        )


class Packed(Stateful):
    """Its state is two arrays. A checkpoint would take minutes to write thousands of small ones."""

    def get_state(self) -> State:
        arrays: list[bytes] = []
        layout = json.dumps(_layout(super().get_state(), arrays)).encode()
        return {"layout": np.frombuffer(layout, np.uint8), "bytes": np.frombuffer(b"".join(arrays), np.uint8)}

    def set_state(self, state: State) -> None:
        super().set_state(_unpacked(state))

    def matches(self, state: State) -> bool:
        return state.keys() == {"layout", "bytes"} and super().matches(_unpacked(state))


def _layout(state: Any, arrays: list[bytes]) -> Any:
    """`state` with the type and shape of each array in its place. The content goes to `arrays`."""
    if isinstance(state, dict):
        return {name: _layout(item, arrays) for name, item in state.items()}
    arrays.append(state.tobytes())
    return [state.dtype.str, state.shape]


def _unpacked(state: State) -> State:
    stream = io.BytesIO(state["bytes"])

    def filled(layout: Any) -> Any:
        if isinstance(layout, dict):
            return {name: filled(item) for name, item in layout.items()}
        kind, shape = np.dtype(layout[0]), layout[1]
        return np.frombuffer(stream.read(kind.itemsize * math.prod(shape)), kind).reshape(shape)

    return dict(filled(json.loads(state["layout"].tobytes())))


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


def _matches(current: Any, stored: Any) -> bool:
    if not isinstance(stored, dict):
        return not isinstance(current, Stateful | list) and np.shape(current) == np.shape(stored)
    if isinstance(current, list):
        items = {str(position): item for position, item in enumerate(current)}
        return items.keys() == stored.keys() and all(_matches(items[key], stored[key]) for key in items)
    return isinstance(current, Stateful) and current.matches(stored)
