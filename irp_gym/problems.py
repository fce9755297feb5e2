"""The register of problems, and the environment for an instance of any of them."""

import inspect
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from irp_gym.core.env import ENV_IDS, ProblemEnv
from irp_gym.core.model import check_switches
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
from irp_gym.wrappers import Ramps, VectorRamps, VectorWithoutTimingCost, WithoutTimingCost

AIDS = ("timing_cost", "ramps")
"""The options of `make` that wrap an environment, and leave its model as it is."""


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


def make(
    instance: Source, *, timing_cost: bool = True, ramps: int | None = None, **options: Any
) -> gym.Env[Any, Any]:
    """`gym.make` for whichever problem `instance` belongs to.

    With `timing_cost=False` the reward leaves that cost out, and `ramps` adds so many
    piecewise-linear features of each load or level. See `irp_gym.wrappers`.
    """
    check_switches(timing_cost=timing_cost)
    loaded = load_instance(instance)
    problem = problem_of(loaded)
    _check_options(problem, options, problem.env)
    is_builtin = isinstance(instance, str) and instance in builtin_names()
    env = gym.make(problem.env_id, instance=instance if is_builtin else loaded, **options)
    env = env if timing_cost else WithoutTimingCost(env)
    return env if ramps is None else Ramps(env, ramps)


def make_vec(
    instance: Source,
    num_envs: int = 1,
    *,
    timing_cost: bool = True,
    ramps: int | None = None,
    **options: Any,
) -> gym.vector.VectorEnv[Any, Any, Any]:
    """The native vector environment, with `num_envs` copies of what `make` gives.

    It also takes that environment's own options, such as `copies_per_draw`: the number of
    neighbouring copies that meet the same levels and usage.
    """
    check_switches(timing_cost=timing_cost)
    loaded = load_instance(instance)
    problem = problem_of(loaded)
    _check_options(problem, options, problem.env, problem.vector_env)
    env: gym.vector.VectorEnv[Any, Any, Any]
    env = problem.vector_env(num_envs, instance=loaded, **options)
    env = env if timing_cost else VectorWithoutTimingCost(env)
    return env if ramps is None else VectorRamps(env, ramps)


def _check_options(problem: Problem, options: dict[str, Any], *takers: type[Any]) -> None:
    known = [name for taker in takers for name in inspect.signature(taker).parameters]
    for name in options:
        if name not in known:
            hint = suggestion(name, [*known, *AIDS])
            raise InputError(f"{problem.env_id} has no option {name!r}. {hint}")


keep_old_names(__name__)
