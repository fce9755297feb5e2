"""Remembering the state of some objects, to put it back afterwards.

The state is put back in place: every list, array and generator stays the same object. So code
that holds one of them sees it change while an episode is played, as it would in any episode.
Copying the objects instead would leave such code looking at the originals, which stand still.
"""

import io
import random
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from baselines.evaluation.state.holdings import closure
from irp_gym.core.model import Model
from irp_gym.core.scene import Viewer
from irp_gym.instances.schema import Record

_PLAIN_VALUES = {bool, int, float, str, bytes, type(None), np.float32, np.float64, np.int64}
_LEFT_ALONE = (type, ModuleType, EnvSpec, Model, Record, Viewer)  # No episode changes these.
_OUTSIDE_WORLD = (io.IOBase, threading.Thread, type(threading.Lock()), type(threading.RLock()))


class RandomStream:
    """A generator of random numbers from NumPy, Python or torch, and where it stood."""

    def __init__(self, generator: Any) -> None:
        self.generator = generator
        self._saved = self._state()

    @staticmethod
    def is_generator(thing: Any) -> bool:
        kinds = (np.random.Generator, np.random.RandomState, random.Random)
        if isinstance(thing, random.SystemRandom):  # It has no state.
            return False
        return isinstance(thing, kinds) or _is_from_torch(thing, "Generator")

    def _state(self) -> Any:
        if isinstance(self.generator, np.random.Generator):
            return self.generator.bit_generator.state
        if isinstance(self.generator, random.Random):
            return self.generator.getstate()
        return self.generator.get_state()

    def has_moved(self) -> bool:
        """Whether a number has been drawn from it since."""
        return _as_lists(self._state()) != _as_lists(self._saved)

    def restore(self) -> None:
        if isinstance(self.generator, np.random.Generator):
            self.generator.bit_generator.state = self._saved
        elif isinstance(self.generator, random.Random):
            self.generator.setstate(self._saved)
        else:
            self.generator.set_state(self._saved)


class Snapshot:
    """The attributes of `objects`, and all that can be reached from them, as they are now.

    An object that holds an open file, a thread or a lock is shared with the outside world, so it
    is not followed. Of a function's closure, only the random generators are kept.

    Parameters
    ----------
    objects
        Where to begin.
    skip
        Objects not to follow.
    """

    def __init__(self, objects: Iterable[Any], skip: Iterable[Any] = ()) -> None:
        self.streams: list[RandomStream] = []
        self._undo: list[Callable[[], Any]] = []
        roots = list(objects)
        seen = {id(each): each for each in (*roots, *skip)}  # Held, so that no id is used again.
        waiting = [part for root in roots for part in self._keep_attributes(root)]
        while waiting:
            thing = waiting.pop()
            if type(thing) not in _PLAIN_VALUES and id(thing) not in seen:
                seen[id(thing)] = thing
                waiting.extend(self._keep(thing))

    def restore(self) -> None:
        """Put everything back."""
        for undo in self._undo:
            undo()
        for stream in self.streams:
            stream.restore()

    def _keep(self, thing: Any) -> Iterable[Any]:
        """Remember one thing's contents, and return the things that it holds."""
        if RandomStream.is_generator(thing):
            self.streams.append(RandomStream(thing))
        elif isinstance(thing, np.ndarray):
            self._keep_array(thing)
        elif _is_from_torch(thing, "Tensor"):
            self._keep_tensor(thing)
        elif isinstance(thing, dict | list | deque | set):
            return self._keep_container(thing)
        elif isinstance(thing, tuple | frozenset):
            return thing
        elif isinstance(thing, MethodType):
            return [thing.__self__]
        elif isinstance(thing, FunctionType):
            return filter(RandomStream.is_generator, closure(thing))
        elif _is_plain_object(thing):
            return self._keep_attributes(thing)
        return ()

    def _keep_array(self, array: Any) -> None:
        def undo() -> None:
            if array.flags.writeable:
                np.copyto(array, saved)

        if array.flags.writeable:
            saved = array.copy()
            self._undo.append(undo)

    def _keep_tensor(self, tensor: Any) -> None:
        if tensor.layout is sys.modules["torch"].strided and not tensor.is_meta:  # It is dense.
            saved = tensor.detach().clone()
            self._undo.append(lambda: tensor.equal(saved) or tensor.detach().copy_(saved))

    def _keep_container(self, container: Any) -> list[Any]:
        saved = _contents(container)

        def undo() -> None:
            if list(map(id, _contents(container))) == list(map(id, saved)):
                return
            container.clear()
            if isinstance(container, dict):
                for key, value in zip(saved[::2], saved[1::2], strict=True):
                    container[key] = value
            else:
                (container.update if isinstance(container, set) else container.extend)(saved)

        self._undo.append(undo)
        return [] if set(map(type, saved)) <= _PLAIN_VALUES else saved

    def _keep_attributes(self, owner: Any) -> list[Any]:
        attributes = getattr(owner, "__dict__", {})
        saved, slots = dict(attributes), _slots(owner)

        def undo() -> None:
            attributes.update(saved)  # Never emptied, since another thread may be reading it.
            for name in attributes.keys() - saved.keys():
                del attributes[name]
            for slot, value in slots.items():
                slot.__set__(owner, value)

        self._undo.append(undo)
        return [*saved.values(), *slots.values()]


def _is_from_torch(thing: Any, class_name: str) -> bool:
    return isinstance(thing, getattr(sys.modules.get("torch"), class_name, ()))


def _is_plain_object(thing: Any) -> bool:
    """Whether it is a holder of attributes, and not a file, a logger, a queue or the like."""
    if isinstance(thing, SimpleNamespace):
        return True
    package = type(thing).__module__.partition(".")[0]
    if isinstance(thing, _LEFT_ALONE) or package in sys.stdlib_module_names:
        return False
    held = getattr(thing, "__dict__", {}).values()
    return not any(isinstance(each, _OUTSIDE_WORLD) for each in held)


def _contents(container: Any) -> list[Any]:
    """A container's items. For a dictionary, each key and then its value."""
    if isinstance(container, dict):
        return [part for pair in container.items() for part in pair]
    return list(container)


def _slots(owner: Any) -> dict[MemberDescriptorType, Any]:
    """The attributes that its classes keep in `__slots__`."""
    found = {}
    for kind in type(owner).__mro__:
        for slot in vars(kind).values() if vars(kind).get("__slots__") else ():
            if isinstance(slot, MemberDescriptorType):
                with suppress(AttributeError):  # The slot is empty.
                    found[slot] = slot.__get__(owner)
    return found


def _as_lists(state: Any) -> Any:
    """A generator's state in a form that `==` can compare."""
    if isinstance(state, dict):
        return {key: _as_lists(value) for key, value in state.items()}
    if isinstance(state, tuple):
        return [_as_lists(part) for part in state]
    return state.tolist() if hasattr(state, "tolist") else state
