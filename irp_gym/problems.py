"""The register of problems, and the environment for an instance of any of them."""

import inspect
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from irp_gym.core.env import ENV_IDS, ProblemEnv
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.errors import InputError, suggestion
from irp_gym.forwards import keep_old_names
from irp_gym.instances.kinds import (
    GENERATOR_TYPES,
    INSTANCE_TYPES,
    TABLE_FORMS,
    TableForm,
    problem_name,
)
from irp_gym.instances.schema import Document, Generator, Instance
from irp_gym.readers.loading import Source, builtin_names, load_instance


@dataclass(frozen=True)
class Problem:
    """The parts that a problem's folder provides."""

    name: str
    env_id: str
    instance: type[Instance]
    generator: type[Generator]
    env: type[ProblemEnv[Any]]
    vector_env: type[ProblemVectorEnv]
    table: TableForm | None = None


PROBLEMS: dict[str, Problem] = {}


def register(problem: Problem) -> None:
    """Make a problem known to the file readers, the commands and Gymnasium."""
    PROBLEMS[problem.name] = problem
    INSTANCE_TYPES[problem.name] = problem.instance
    GENERATOR_TYPES[f"{problem.name}-generator"] = problem.generator
    ENV_IDS[problem.name] = problem.env_id
    if problem.table:
        TABLE_FORMS[problem.name] = problem.table
    gym.register(
        problem.env_id,
        entry_point=f"{problem.env.__module__}:{problem.env.__name__}",
        vector_entry_point=f"{problem.vector_env.__module__}:{problem.vector_env.__name__}",
    )


def problem_of(document: Document) -> Problem:
    """The problem that an instance or a generator belongs to."""
    return PROBLEMS[problem_name(document)]


def make(instance: Source, **options: Any) -> gym.Env[Any, Any]:
    """`gym.make` for whichever problem `instance` belongs to."""
    loaded = load_instance(instance)
    problem = problem_of(loaded)
    known = inspect.signature(problem.env).parameters
    for name in options:
        if name not in known:
            raise InputError(f"{problem.env_id} has no option {name!r}. {suggestion(name, known)}")
    is_builtin = isinstance(instance, str) and instance in builtin_names()
    return gym.make(problem.env_id, instance=instance if is_builtin else loaded, **options)


keep_old_names(__name__)
