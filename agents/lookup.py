"""From the name that a user types to a policy and its environment."""

from pathlib import Path
from typing import Any

import gymnasium as gym

from baselines import policy_names
from irp_gym.errors import InputError, suggestion
from irp_gym.loading import Source, load_instance, make


def find_policy(
    name: str, instance: Source, options: dict[str, Any]
) -> tuple[Any, gym.Env[Any, Any]]:
    """A built-in policy or a saved run, and the environment to judge it in.

    A run brings the options that it was trained with, and `options` changes them.
    """
    source = load_instance(instance)
    env = make(source, **options)
    if name in policy_names(env):
        return name, env
    if not Path(name).exists():
        hint = suggestion(name, policy_names(env))
        raise InputError(f"{name}: is neither a built-in policy nor a run folder. {hint}")
    from agents.runs import load

    run = load(name)
    if run.model.instance.problem == source.problem.removesuffix("-generator"):
        kept = {option: value for option, value in run.options.items() if option != "replay"}
        env = make(source, **kept | options)
    try:
        return run.for_env(env), env
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
