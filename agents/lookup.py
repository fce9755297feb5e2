"""From the name that a user types to a policy and its environment."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from agents.learners.tuned import PRETRAINED
from agents.own_code.importing import import_own
from baselines.methods import METHODS, check_policy_name, policy_names
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError, suggestion
from irp_gym.problems import make, problem_of
from irp_gym.variants.variant import Case, Loaded, load_case, source_of

if TYPE_CHECKING:
    from agents.runs import Run

# With a default, a parameter of such a name may be the function's own, as CleanRL's `track` is.
ONLY_IF_REQUIRED = ("instance", "options", "track")


def takes_env(method: Any) -> bool:
    """Whether a user's method makes or trains a policy. Anything else is itself a policy."""
    return callable(method) and "env" in inspect.signature(method).parameters


def policy_from(method: Any, make_env: Callable[[], gym.Env[Any, Any]], **offered: Any) -> Any:
    """The policy that a user's method stands for.

    One that `takes_env` is called with an environment, and with those of the `offered` keywords
    that it takes.
    """
    if not takes_env(method):
        return method
    return method(env=make_env(), **arguments_for(method, **offered))


def arguments_for(method: Callable[..., Any], **offered: Any) -> dict[str, Any]:
    """Those of the `offered` keywords that a user's function asks for."""
    return {
        name: offered[name]
        for name, parameter in inspect.signature(method).parameters.items()
        if name in offered
        and (name not in ONLY_IF_REQUIRED or parameter.default is parameter.empty)
    }


def find_policy(
    name: str, instance: Case, options: dict[str, Any], seed: int = 0
) -> tuple[Any, gym.Env[Any, Any]]:
    """A policy by its name, a saved run or `module:name`, and the environment to judge it in.

    A run brings the options that it was trained with, and `options` changes them. As in the
    benchmark, `module:name` is a policy, or a function with a parameter `env` that returns one.
    """
    source = load_case(instance)
    env = make(source, **options)
    if name in policy_names(env):
        return name, env
    if name == PRETRAINED:
        from agents.pretraining.loading import pretrained  # This loads torch.

        return pretrained(env), env
    if not Path(name).exists():
        if ":" in name:
            offered = {"instance": source, "options": options, "track": lambda policy: policy}
            return policy_from(import_own(name), lambda: env, seed=seed, **offered), env
        if any(name in methods.rules for methods in METHODS.values()):
            check_policy_name(name, unwrap(env).model)
        hint = suggestion(name, [*policy_names(env), PRETRAINED])
        raise InputError(
            f"{name}: is neither a built-in policy nor a run folder, nor module:name. {hint}"
        )
    from agents.runs import load  # This loads torch.

    env = env_for_run(run := load(name), source, options)
    try:
        run.for_env(env)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return run, env


def env_for_run(run: "Run", source: Loaded, options: dict[str, Any]) -> gym.Env[Any, Any]:
    """The environment of `source` with the options that a run was trained with, and these."""
    if run.model.instance.problem != problem_of(source_of(source)).name:
        return make(source, **options)
    kept = {option: value for option, value in run.options.items() if option != "replay"}
    return make(source, **kept | options)
