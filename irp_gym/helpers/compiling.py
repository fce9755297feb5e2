"""Compiling with Numba, with a cache only if one can be written."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `njit(cache=True, **options)`, but it also works where nothing may be written.

    Numba tries NUMBA_CACHE_DIR, the module's `__pycache__` and the user's cache folder, and raises
    if it can write to none of them. The function is then compiled anew in each process.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            return njit(**options)(function)

    return decorate
