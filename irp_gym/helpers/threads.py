"""Sharing compiled work among the cores, in a way that cannot hang a forked process.

Every thread runs the same function, which `claim`s pieces of the work until none is left. The
caller takes part too, and waits only for threads that have begun. So a thread that is slow to wake,
or that a fork has left behind, holds nothing up. Numba's own `parallel=True` is not safe to fork
with every threading library.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.extending import intrinsic


def _claim(_: Any, counter: Any, pieces: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.atomic_rmw("add", array.data, arguments[1], "monotonic")

    return numba.int64(counter, numba.int64), generate


claim: Any = intrinsic(_claim)
"""`claim(counter, pieces)` adds to `counter[0]` atomically, and returns what it was before."""


def usable_cores() -> int:
    """The cores that this process may use, and at most `NUMBA_NUM_THREADS`."""
    cores = vars(numba.config)["NUMBA_NUM_THREADS"]
    return min(cores, len(os.sched_getaffinity(0))) if hasattr(os, "sched_getaffinity") else cores


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="irp-gym")


if hasattr(os, "register_at_fork"):  # A child has none of its parent's threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def share_work(work: Callable[[], None], most_threads: int) -> None:
    """Run `work` in up to so many threads at once. It must release the interpreter's lock."""
    others = []
    with suppress(RuntimeError):  # No thread can start while Python shuts down.
        for _ in range(min(most_threads, usable_cores()) - 1):
            others.append(_pool().submit(work))
    work()
    for other in others:
        if not other.cancel():
            other.result()
