"""The register of problems, and the environment for an instance of any of them."""

import inspect
from dataclasses import dataclass
from functools import partial
from typing import Any

import gymnasium as gym

from irp_gym.core.env import ENV_IDS, ProblemEnv
from irp_gym.core.model import check_switches
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.errors import InputError, suggestion
from irp_gym.forwards import keep_old_names
from irp_gym.instances.kinds import (
    FAMILIES,
    GENERATOR_TYPES,
    INSTANCE_TYPES,
    TABLE_FORMS,
    TableForm,
    problem_name,
)
from irp_gym.instances.schema import Document, Generator, Instance
from irp_gym.readers.loading import builtin_names
from irp_gym.variants.variant import Case, Variant, load_case
from irp_gym.variants.vector import VariantVectorEnv
from irp_gym.wrappers import Ramps, VectorRamps, VectorWithoutTimingCost, WithoutTimingCost

AIDS = ("timing_cost", "ramps")
"""The options of `make` that wrap an environment, and leave its model as it is."""


@dataclass(frozen=True)
class Problem:
    """The parts that a problem's folder provides. `families` are its further generators."""

    name: str
    env_id: str
    instance: type[Instance]
    generator: type[Generator]
    env: type[ProblemEnv[Any]]
    vector_env: type[ProblemVectorEnv]
    table: TableForm | None = None
    families: tuple[type[Generator], ...] = ()


PROBLEMS: dict[str, Problem] = {}


def register(problem: Problem) -> None:
    """Make a problem known to the file readers, the commands and Gymnasium."""
    PROBLEMS[problem.name] = problem
    INSTANCE_TYPES[problem.name] = problem.instance
    GENERATOR_TYPES[f"{problem.name}-generator"] = problem.generator
    FAMILIES[f"{problem.name}-generator"] = {
        each.model_fields["family"].default: each for each in problem.families
    }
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
    instance: Case, *, timing_cost: bool = True, ramps: int | None = None, **options: Any
) -> gym.Env[Any, Any]:
    """Make the Gymnasium environment for an instance of any of the four problems.

    This does what `gymnasium.make` does, but it finds the environment's id from the instance.

    Parameters
    ----------
    instance
        A built-in name, the path of a file, an instance or a generator: anything that
        `load_instance` takes. Or a *variant*, which is a problem of your own: `"module:name"` for a
        function that makes an environment from options, that function itself, or a registered id.
    timing_cost
        If false, the reward leaves out a tour's timing cost, which no action can change. See
        `irp_gym.wrappers.WithoutTimingCost`.
    ramps
        If given, the observation is followed by up to this many piecewise-linear features of each
        load or level. See `irp_gym.wrappers.Ramps`.
    **options
        The arguments of the problem's environment class, such as `gauge`, `actions` or
        `render_mode`.

    Returns
    -------
    gymnasium.Env
        The environment, inside Gymnasium's usual wrappers. Call `reset` before the first step.

    Raises
    ------
    InputError
        If the instance cannot be loaded, or its environment has no such option.

    Examples
    --------
    Play one tour of five stops, and offer the largest amount at each.

    >>> import irp_gym
    >>> env = irp_gym.make("scarce-5")
    >>> observation, info = env.reset(seed=0)
    >>> cost, terminated = 0, False
    >>> while not terminated:
    ...     observation, reward, terminated, _, info = env.step(env.action_space.n - 1)
    ...     cost -= reward
    >>> round(cost, 2)
    520.36
    """
    check_switches(timing_cost=timing_cost)
    if isinstance(loaded := load_case(instance), Variant):
        env = loaded.with_options(**options).make()
    else:
        problem = problem_of(loaded)
        _check_options(problem, options, problem.env)
        is_builtin = isinstance(instance, str) and instance in builtin_names()
        env = gym.make(problem.env_id, instance=instance if is_builtin else loaded, **options)
    env = env if timing_cost else WithoutTimingCost(env)
    return env if ramps is None else Ramps(env, ramps)


def make_vec(
    instance: Case,
    num_envs: int = 1,
    *,
    timing_cost: bool = True,
    ramps: int | None = None,
    **options: Any,
) -> gym.vector.VectorEnv[Any, Any, Any]:
    """Make a vector environment, which steps many copies of one environment in a single call.

    This is the package's *native* vector environment. It computes all the copies together on
    arrays, which is much quicker than a loop over single environments. Stable-Baselines3 does not
    take Gymnasium's vector environments, so use `agents.NativeVecEnv` with that library.

    Parameters
    ----------
    instance
        Anything that `make` takes. The copies of a variant are stepped one by one.
    num_envs
        The number of copies.
    timing_cost, ramps
        These have the same meaning as for `make`.
    **options
        The options of the single environment, and these of the vector environment:

        - `autoreset_mode` says when a finished copy starts again. It is `"NextStep"`, as is
          Gymnasium's default, or `"SameStep"`.
        - `copies_per_draw` is the number of neighbouring copies that meet the same levels and usage
          (common random numbers). The default is 1.
        - `copies_per_instance` is the number of copies that share each instance that a generator
          draws. The default is 1, and sharing is much quicker.
        - `max_episode_steps` truncates an episode after so many steps.
        - `shared_conditions=True` gives all copies the same conditions, such as the weather.

    Returns
    -------
    gymnasium.vector.VectorEnv
        Its observations, actions and rewards are arrays with a row for each copy.

    Raises
    ------
    InputError
        If the instance cannot be loaded, or its environment has no such option.

    Examples
    --------
    >>> import irp_gym
    >>> envs = irp_gym.make_vec("scarce-5", num_envs=4)
    >>> observations, info = envs.reset(seed=0)
    >>> observations, rewards, terminated, truncated, info = envs.step([10, 10, 20, 20])
    >>> observations.shape, rewards.shape
    ((4, 3), (4,))
    """
    check_switches(timing_cost=timing_cost)
    if isinstance(loaded := load_case(instance), Variant):
        make_one = partial(make, loaded, timing_cost=timing_cost, ramps=ramps)
        return VariantVectorEnv(make_one, num_envs, **options)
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
