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


def turn() -> AbstractContextManager[bool]:
    """Wait until no other thread is evaluating, and keep the others waiting meanwhile."""
    return _lock


def model_in_play(env: gym.Env[Any, Any]) -> Model:
    """`env`'s model, and never a generator's draw that another thread has put there for a while."""
    inner = unwrap(env)
    if not inner.generated:
        return inner.model
    with turn():
        return inner.model
