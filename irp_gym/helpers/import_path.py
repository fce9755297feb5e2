"""Letting imports find a user's own modules."""

import importlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def on_path(folders: Iterable[str]) -> Iterator[None]:
    """Let imports look in these folders first."""
    added = list(folders)
    sys.path[:0] = added
    importlib.invalidate_caches()  # Or a file that was written a moment ago may be overlooked.
    try:
        yield
    finally:
        for folder in added:
            with suppress(ValueError):
                sys.path.remove(folder)
