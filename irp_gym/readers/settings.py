"""Settings as users give them: in a TOML file, or as `name=value`."""

import json
import re
import tomllib
from typing import Any

from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike, decode, read_bytes

_MAX_BYTES = 100_000  # Far more than settings need, so a larger file is the wrong one.
_NEXT_SETTING = re.compile(r"\+(?=[A-Za-z_])")  # Not the sign in 1e+3.


def read_settings(path: PathLike) -> dict[str, Any]:
    """The contents of a TOML file."""
    try:
        return tomllib.loads(decode(read_bytes(path, _MAX_BYTES), path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def parse_settings(pairs: list[str]) -> dict[str, Any]:
    """Settings from texts like `n_envs=64`. A value that is not TOML is taken as text."""
    settings = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"a setting is written NAME=VALUE, not {pair!r}.")
        try:
            settings[name] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            settings[name] = value
    return settings


def split_settings(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the settings in a text like `ppo+n_envs=64+activation=tanh`."""
    name, *pairs = _NEXT_SETTING.split(text)
    try:
        given = {key: _from_python(value) for key, value in parse_settings(pairs).items()}
        json.dumps(given, allow_nan=False)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    except (TypeError, ValueError):
        raise InputError(f"{text}: a value must be a finite number, text or a list.") from None
    return name, given


def _from_python(value: Any) -> Any:
    """TOML would leave Python's `False` as text, and so as true."""
    return {"True": True, "False": False}.get(value, value) if isinstance(value, str) else value
