"""Compiling with Numba, with a cache only if one can be written."""

import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numba.core import event
from numba.extending import register_jitable

from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.code_cache import SafeCache

F = TypeVar("F", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `njit(cache=True, **options)`, but it also works if the cache is damaged or unwritable.

    Numba tries NUMBA_CACHE_DIR, the module's `__pycache__` and the user's cache folder, and raises
    if it can write to none of them. The function is then compiled anew in each process.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = njit(**options)(function)
        with suppress(RuntimeError):
            dispatcher._cache = SafeCache(function)  # Numba has no public way to choose one.
        return dispatcher

    return decorate


def allocating_step(function: F) -> F:
    """Compile a function that only other compiled code calls, and that makes arrays."""
    return register_jitable(error_model="numpy")(function)


def inner_step(function: F) -> F:
    """The same for one that makes none. It then counts no references, which is much quicker."""
    return register_jitable(error_model="numpy", _nrt=False)(function)


def inlined_step(function: F) -> F:
    """An `inner_step` that is copied into its callers. A call would copy every array's header."""
    return register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function)


def plain_integers(array: IntArray) -> IntArray:
    """`array` in the one form that code is compiled for. Any other would compile it again."""
    array = np.ascontiguousarray(array, np.int64)
    return array if array.flags.writeable else array.copy()


def source_digest(files: Iterable[str | Path]) -> str:
    """Text that changes whenever one of the files does."""
    contents = sorted(Path(file).read_bytes() for file in files)
    return hashlib.sha256(b"".join(contents)).hexdigest()


class _Announcer(event.Listener):
    def __init__(self, message: str) -> None:
        self._unsaid = [message]

    def on_start(self, _: event.Event) -> None:
        if self._unsaid:
            print(self._unsaid.pop(), file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing(notice: str, function: Any) -> Iterator[None]:
    """If Numba has to compile in this block, say so once, and whether `function` will be cached."""
    if hasattr(function, "stats") and function.stats.cache_path is not None:
        message = f"{notice}, and is done only once."
    else:
        message = f"{notice}. To do it only once, set NUMBA_CACHE_DIR to a writable folder."
    with event.install_listener("numba:compile", _Announcer(message)):
        yield
