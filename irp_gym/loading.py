"""From a built-in name or a file to an instance, and from there to its environment."""

import inspect
import os
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import gymnasium as gym

from irp_gym.errors import InputError, suggestion
from irp_gym.files import PathLike, check_format, read_json
from irp_gym.problems import document_types, problem_of
from irp_gym.schema import FORMAT, Generator, Instance

Source: TypeAlias = PathLike | Instance | Generator

_BUILTIN = Path(__file__).with_name("builtin")


def builtin_names() -> list[str]:
    """The names of the built-in instances and generators."""
    return sorted(file.stem for file in _BUILTIN.glob("*.json"))


def load_instance(source: Source) -> Any:
    """The instance or generator that a built-in name, a path or an object stands for.

    A built-in name wins over a file of the same name: write `./name` for the file.
    """
    if isinstance(source, Instance | Generator):
        return source
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"instance must be a built-in name, a path or an instance, not a {kind}.")
    if source in builtin_names():
        return _load_builtin(source)
    if not os.path.lexists(source):
        hint = suggestion(str(source), builtin_names())
        raise InputError(f"{source}: is neither a file nor a built-in instance. {hint}")
    return parse_instance(read_json(source), source)


@cache
def _load_builtin(name: str) -> Instance | Generator:
    return parse_instance(read_json(_BUILTIN / f"{name}.json"), name)


def parse_instance(data: dict[str, Any], source: PathLike) -> Instance | Generator:
    """Validate the contents of an instance file."""
    check_format(data, source, FORMAT)
    types, problem = document_types(), data.get("problem")
    if not isinstance(problem, str) or problem not in types:
        fault = "is missing" if problem is None else f"{problem!r} is unknown"
        raise InputError(f"{source}: problem: {fault}. {suggestion(str(problem), types)}")
    return types[problem].parse(data, source)


def make(instance: Source, **options: Any) -> gym.Env[Any, Any]:
    """`gym.make` for whichever problem `instance` belongs to."""
    loaded = load_instance(instance)
    problem = problem_of(loaded)
    known = inspect.signature(problem.env).parameters
    for name in options:
        if name not in known:
            raise InputError(f"{problem.env_id} has no option {name!r}. {suggestion(name, known)}")
    return gym.make(problem.env_id, instance=loaded, **options)
