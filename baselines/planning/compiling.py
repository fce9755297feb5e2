"""Compiling the search in another process, which can be stopped when the time is up.

That process leaves the machine code in Numba's cache, and this one loads it from there.
"""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numba
from numba.core import event

from baselines.planning.annealing import anneal
from baselines.planning.search import compile_search
from irp_gym.helpers.code_cache import SafeCache

_LOADING_SECONDS = 0.7  # To load the search from the cache.
_COMPILING_SECONDS = 20.0  # To compile it in this process: about twice what a laptop takes.
_HAS_CACHE = anneal.stats.cache_path is not None
_COMMAND = """
import warnings
from baselines.planning.search import compile_search
from irp_gym.helpers.code_cache import UnsavedCodeWarning
warnings.simplefilter("error", UnsavedCodeWarning)  # The process then has nothing to hand over.
compile_search()
"""


class Compilation(NamedTuple):
    """Whether the other process has ended, and the time that the search then takes to start."""

    ended: Callable[[], bool]
    seconds_to_start: Callable[[], float]


@contextmanager
def compiling(seconds: float) -> Iterator[Compilation]:
    """Start to compile the search, unless it is at hand. `seconds` is all the time that is left."""
    if anneal.signatures or (_HAS_CACHE and seconds > _LOADING_SECONDS and _load_from_cache()):
        yield Compilation(lambda: True, lambda: 0.0)
        return
    with ExitStack() as cleanup:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        try:
            if not _HAS_CACHE:
                environment["NUMBA_CACHE_DIR"] = _use_temporary_cache(cleanup)
        except OSError:  # There is no way to hand the code over.
            process = None
        else:
            command, quiet = [sys.executable, "-P", "-c", _COMMAND], subprocess.DEVNULL
            process = subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet)
            cleanup.enter_context(process)
            cleanup.callback(process.kill)
        yield Compilation(
            lambda: process is None or process.poll() is not None,
            lambda: _LOADING_SECONDS if process and not process.poll() else _COMPILING_SECONDS,
        )


class _NotCached(Exception):
    """Numba is about to compile."""


class _CacheOnly(event.Listener):
    """Stops Numba as it begins to compile for this thread."""

    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, _: event.Event) -> None:
        if threading.current_thread() is self._thread:
            raise _NotCached

    def on_end(self, _: event.Event) -> None:
        pass


def _load_from_cache() -> bool:
    """Load the search if it was compiled before, which is much quicker than starting a process."""
    try:
        with event.install_listener("numba:compile", _CacheOnly()):
            compile_search()
    except _NotCached:
        return False
    return True


def _use_temporary_cache(cleanup: ExitStack) -> str:
    """Point the search's cache, and nothing else's, to a private folder that `cleanup` removes."""
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="irp-gym-"))
    settings = vars(numba.config)
    usual, settings["CACHE_DIR"] = settings["CACHE_DIR"], folder
    try:
        anneal._cache = SafeCache(anneal.py_func)
    finally:
        settings["CACHE_DIR"] = usual
    return folder
