"""Remembering the state of some objects, to put it back afterwards.

The state is put back in place: every list, array and generator stays the same object. So code
that holds one of them sees it change while an episode is played, as it would in any episode.
Copying the objects instead would leave such code looking at the originals, which stand still.
"""

import io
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
from baselines.evaluation.state.random_streams import RandomStream
from baselines.evaluation.state.values import is_torch_instance
from irp_gym.core.model import Model
from irp_gym.core.scene import Viewer
from irp_gym.helpers.arrays import AnyArray
from irp_gym.instances.schema import Record

# Values of these types cannot change, and hold nothing else.
_IMMUTABLE_TYPES = {bool, int, float, str, bytes, type(None), np.float32, np.float64, np.int64}
_LEFT_ALONE = (type, ModuleType, EnvSpec, Model, Record, Viewer)  # No episode changes these.
_OUTSIDE_WORLD = (io.IOBase, threading.Thread, type(threading.Lock()), type(threading.RLock()))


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

    Attributes
    ----------
    streams
        The random generators that were found.
    """

    def __init__(self, objects: Iterable[object], skip: Iterable[object] = ()) -> None:
        self.streams: list[RandomStream] = []
        self._undo: list[Callable[[], object]] = []
        roots = list(objects)
        seen = {id(each): each for each in (*roots, *skip)}  # Held, so that no id is used again.
        waiting = [part for root in roots for part in self._save_attributes(root)]
        while waiting:
            thing = waiting.pop()
            if type(thing) not in _IMMUTABLE_TYPES and id(thing) not in seen:
                seen[id(thing)] = thing
                waiting.extend(self._save(thing))

    def restore(self) -> None:
        """Put everything back."""
        for undo in self._undo:
            undo()
        for stream in self.streams:
            stream.restore()

    def _save(self, thing: object) -> Iterable[Any]:
        """Remember one thing's contents, and return the things that it holds."""
        if RandomStream.is_generator(thing):
            self.streams.append(RandomStream(thing))
        elif isinstance(thing, np.ndarray):
            self._save_array(thing)
        elif is_torch_instance(thing, "Tensor"):
            self._save_tensor(thing)
        elif isinstance(thing, dict | list | deque | set):
            return self._save_container(thing)
        elif isinstance(thing, tuple | frozenset):
            return thing
        elif isinstance(thing, MethodType):
            return [thing.__self__]
        elif isinstance(thing, FunctionType):
            return filter(RandomStream.is_generator, closure(thing))
        elif _is_plain_object(thing):
            return self._save_attributes(thing)
        return ()

    def _save_array(self, array: AnyArray) -> None:
        def undo() -> None:
            if array.flags.writeable:
                np.copyto(array, saved)

        if array.flags.writeable:
            saved = array.copy()
            self._undo.append(undo)

    def _save_tensor(self, tensor: Any) -> None:
        if tensor.layout is sys.modules["torch"].strided and not tensor.is_meta:  # It is dense.
            saved = tensor.detach().clone()
            self._undo.append(lambda: tensor.equal(saved) or tensor.detach().copy_(saved))

    def _save_container(self, container: Any) -> list[Any]:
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
        return [] if set(map(type, saved)) <= _IMMUTABLE_TYPES else saved

    def _save_attributes(self, owner: object) -> list[Any]:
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


def _is_plain_object(thing: object) -> bool:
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


def _slots(owner: object) -> dict[MemberDescriptorType, Any]:
    """The attributes that its classes keep in `__slots__`."""
    found = {}
    for kind in type(owner).__mro__:
        for slot in vars(kind).values() if vars(kind).get("__slots__") else ():
            if isinstance(slot, MemberDescriptorType):
                with suppress(AttributeError):  # The slot is empty.
                    found[slot] = slot.__get__(owner)
    return found
