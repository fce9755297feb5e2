"""Telling whoever waits how far some long work has come, from however deep inside it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from irp_gym.errors import InputError

Progress: TypeAlias = Callable[[float, str], None]
"""It is called with the share of the present stage that is done, and that stage in a few words."""

_listener: ContextVar[Progress | None] = ContextVar("progress", default=None)


def silent(share: float, stage: str) -> None:
    """A `Progress` that drops the reports of a part, while the whole makes its own."""


@contextmanager
def listening(progress: Progress | None) -> Iterator[None]:
    """Pass this thread's reports to `progress`. With None, they go where they went before."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of a share and a stage, not {progress!r}.")
    token = _listener.set(progress or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(share: float, stage: str) -> None:
    if progress := _listener.get():
        progress(min(max(share, 0.0), 1.0), stage)
