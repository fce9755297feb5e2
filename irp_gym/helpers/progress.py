"""Telling whoever waits how far some long work has come, from however deep inside it.

Each report is also a point at which a time limit can end the work.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from irp_gym.errors import InputError

Progress: TypeAlias = Callable[[float, str], None]
"""It is called with the share of the present stage that is done, and that stage in a few words."""

_listener: ContextVar[Progress | None] = ContextVar("progress", default=None)
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)

PATIENCE_SECONDS = 2.0
"""Work that is done sooner needs to show no progress."""


class OutOfTime(Exception):
    """The work has reported its progress after the end of a `time_limit`."""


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
    if time.monotonic() > _deadline.get():
        raise OutOfTime
    if progress := _listener.get():
        progress(min(max(share, 0.0), 1.0), stage)


def share_settled(first: float, error: float, wanted: float) -> float:
    """How far an iteration has come from its `first` error, if each round divides that alike."""
    if error <= wanted:
        return 1.0
    if not first > wanted > 0:
        return 0.0
    return max(math.log(first / error, first / wanted), 0.0)


@contextmanager
def part_of(stage: str, done: float, total: float, size: float = 1) -> Iterator[None]:
    """Do the part of a `stage` from `done` to `done + size`. Its reports count for the whole."""
    report_progress(done / total, stage)
    whole = _listener.get()
    with listening(whole and (lambda share, _: whole((done + share * size) / total, stage))):
        yield


@contextmanager
def reported_if_slow() -> Iterator[None]:
    """Drop the first seconds of reports, for work that usually interrupts another only briefly."""
    listener, began = _listener.get(), time.monotonic()

    def pass_on(share: float, stage: str) -> None:
        if listener and time.monotonic() - began >= PATIENCE_SECONDS:
            listener(share, stage)

    with listening(pass_on):
        yield


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Make the first report after so many `seconds` raise `OutOfTime`."""
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    token = _deadline.set(min(deadline, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)
