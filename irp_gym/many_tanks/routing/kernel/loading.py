"""Loading the kernel when it is first needed, so that small problems never wait for Numba."""

import os
import threading
from functools import cache
from importlib import import_module
from types import ModuleType

_lock = threading.RLock()


@cache
def load_kernel() -> ModuleType:
    """The module `running`. The first call loads Numba, and compiles unless there is a cache."""
    return load_compiled("irp_gym.many_tanks.routing.kernel.running")


@cache
def load_compiled(module: str) -> ModuleType:
    """Import a module that compiles as it is imported."""
    _make_forks_wait()
    with _lock:
        return import_module(module)


@cache
def _make_forks_wait() -> None:
    """A fork waits while another thread loads, since the child would inherit that thread's locks.

    Two modules that Numba uses also take locks before a fork. The last to register goes first, so
    they are imported here: a fork must not hold their locks while it waits for ours.
    """
    import_module("logging")
    import_module("concurrent.futures.thread")
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )
