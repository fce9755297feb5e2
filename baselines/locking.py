"""The lock by which threads take turns to evaluate.

An evaluation uses the caller's own environment and the global random generators. Those belong to
the whole process, so the lock does too.
"""

import os
import threading
from contextlib import AbstractContextManager
from typing import Any

import gymnasium as gym

from irp_gym.core.env import unwrap
from irp_gym.core.model import Model

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # A child must not wait for a thread that it does not have.
    os.register_at_fork(after_in_child=_renew_lock)


def evaluation_lock() -> AbstractContextManager[bool]:
    """The lock that a thread holds while it evaluates. Its holder may take it again."""
    return _lock


def current_model(env: gym.Env[Any, Any]) -> Model:
    """The model of `env`'s current instance.

    If `env` has an instance generator, an evaluation puts other instances into it for a while.
    This waits until any other thread's evaluation has put the original back.
    """
    inner = unwrap(env)
    if not inner.generated:
        return inner.model
    with evaluation_lock():
        return inner.model
