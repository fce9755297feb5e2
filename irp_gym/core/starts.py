"""The `options` of a reset, which say where an episode starts."""

import warnings
from typing import Any, NamedTuple, Self

import numpy as np

from irp_gym.core.model import Model
from irp_gym.errors import InputError, suggestion
from irp_gym.helpers.arrays import IntArray

_OPTIONS = ("state", "keep_instance")


class Start(NamedTuple):
    """The `states` to start in, with a row for each copy, or None for the usual start."""

    states: IntArray | None = None
    keeps_instance: bool = False

    @classmethod
    def read(cls, options: dict[str, Any] | None, copies: int = 1) -> Self:
        """Read a reset's `options`. A state belongs to an instance, so it keeps that too."""
        if not options:
            return cls()
        for name in options:
            if name not in _OPTIONS:
                hint = suggestion(str(name), _OPTIONS)
                warnings.warn(f"reset ignores the unknown option {name!r}. {hint}", stacklevel=3)
        if options.get("state") is None:
            return cls(None, bool(options.get("keep_instance")))
        return cls(as_rows(options["state"], copies), True)


def as_rows(state: Any, copies: int) -> IntArray:
    """A row for each copy, from one state or from one for each."""
    try:
        given = np.array(state, ndmin=2)
    except ValueError:
        raise InputError("state: the copies' states differ in length.") from None
    if given.dtype.kind not in "iu" or given.ndim > 2:
        raise InputError(
            "state: is a row of whole numbers, as `env.unwrapped.state` gives it, and not an "
            "observation."
        )
    if len(given) not in (1, copies):
        each = f", or one for each of the {copies} copies" if copies > 1 else ""
        raise InputError(f"state: give one state{each}, not {len(given)}.")
    return given.astype(np.int64).repeat(copies // len(given), axis=0)


def check_states(states: IntArray, model: Model) -> None:
    """Refuse any of these states in which an episode of the `model` cannot start."""
    if model.replay:
        raise InputError(
            "state: does not say which day of the recorded usage comes next. Make the environment "
            "with replay=False."
        )
    if states.shape[1] != (size := len(model.state_shape())):
        raise InputError(f"state: this instance's has {size} numbers, not {states.shape[1]}.")
    greatest = model.greatest_starts(states)
    if (is_outside := (states < 0) | (states > greatest)).any():
        row, column = np.argwhere(is_outside)[0]
        most = np.broadcast_to(greatest, states.shape)[row, column]
        raise InputError(
            f"state: its number {column + 1} is {states[row, column]}, but an episode of this "
            f"instance can start only with 0 to {most} there."
        )
