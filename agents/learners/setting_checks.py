"""Checking a value that a user gives for one of an algorithm's settings."""

import math
from importlib.util import find_spec
from pathlib import Path

from irp_gym.errors import InputError
from irp_gym.helpers.files import check_writable

_MAY_BE_ZERO = {"ramps", "time_ramps", "learning_starts"}  # Other whole numbers start at 1.
_MAY_BE_NEGATIVE = {"log_std_init", "final_log_std", "target_entropy"}


def check_setting(name: str, value: object, default: object) -> None:
    """Refuse a value that is not of the same kind as the tuned `default`, or is out of range.

    `default` is None for a setting that only Stable-Baselines3 knows.
    """
    if name == "tensorboard_log":
        _check_log_folder(value)
        return
    if isinstance(default, list):
        valid = isinstance(value, list) and all(type(v) is int and v > 0 for v in value)
        wanted = "a list of positive whole numbers"
    elif isinstance(default, bool):
        valid, wanted = value in (True, False), "true or false"
    elif type(default) is int:
        valid, wanted = _judge_whole_number(name, value, default)
    elif isinstance(default, float):
        valid, wanted = _judge_number(name, value)
    else:
        valid, wanted = isinstance(value, str | int | float), "a number or text"
    if not valid:
        raise InputError(f"the setting {name} must be {wanted}, not {value!r}.")


def _judge_whole_number(name: str, value: object, default: int) -> tuple[bool, str]:
    """Whether the value is valid, and a description of the values that are."""
    least = min(default, 0 if name in _MAY_BE_ZERO else 1)
    valid, wanted = type(value) is int and value >= least, f"a whole number from {least} up"
    if name == "gradient_steps":  # With -1, the library takes one for each step collected.
        return valid or (type(value) is int and value == -1), f"-1 or {wanted}"
    return valid, wanted


def _judge_number(name: str, value: object) -> tuple[bool, str]:
    """Whether the value is valid, and a description of the values that are."""
    signed = name in _MAY_BE_NEGATIVE
    valid = isinstance(value, int | float) and math.isfinite(value) and (value >= 0 or signed)
    return valid, "a number" if signed else "a number from 0 up"


def _check_log_folder(folder: object) -> None:
    if not isinstance(folder, str):
        raise InputError(f"the setting tensorboard_log must be a folder's name, not {folder!r}.")
    if find_spec("tensorboard") is None:
        raise InputError("the setting tensorboard_log needs TensorBoard: pip install tensorboard.")
    try:
        check_writable(Path(folder, "events"))
    except InputError:
        raise InputError(
            f"tensorboard_log: {folder} is not a folder that can be written."
        ) from None
