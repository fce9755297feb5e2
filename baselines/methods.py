"""Each problem's solver, evaluator and built-in policies, looked up from an environment."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from baselines.locking import current_model
from baselines.policy import Policy, PolicyQueries, RandomPolicy
from baselines.results import Measurement, Solution
from baselines.tables import Table
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import check_choice


@dataclass(frozen=True)
class Methods:
    """The parts that a problem's folder provides.

    Attributes
    ----------
    solve
        The optimum of a model.
    measure
        A policy's exact cost and regret, given the solution.
    naive_cost
        The exact cost of the rule that scores 0.
    rules
        The policies that can be asked for by name.
    reproductions
        The published results that can be asked for by name.
    """

    solve: Callable[[Any], Solution]
    measure: Callable[[Any, PolicyQueries], Measurement]
    naive_cost: Callable[[Any], float]
    rules: dict[str, Callable[[Any], Policy[Any]]]
    reproductions: dict[str, Callable[[], list[Table]]]


METHODS: dict[str, Methods] = {}
"""The methods of each problem, by its name. Importing `baselines` fills this in."""


def methods_for(model: Model) -> Methods:
    """The methods of the problem that `model` belongs to."""
    return METHODS[model.instance.problem]


def solve(env: gym.Env[Any, Any]) -> Solution:
    """The exact optimum of `env`'s instance under `env`'s options.

    With a generator, the instance is the one drawn at the last reset. An instance past the
    solver's limits raises a `TooLargeError`.
    """
    model = current_model(env)
    return methods_for(model).solve(model)


def policy_names(env: gym.Env[Any, Any]) -> list[str]:
    """The names that `make_policy` takes for this environment."""
    return ["optimal", *methods_for(unwrap(env).model).rules, "random"]


def make_policy(name: str, env: gym.Env[Any, Any], **settings: Any) -> Policy[Any]:
    """A built-in policy for `env`'s instance, such as `"optimal"` or `"fill-all"`."""
    check_choice("policy", name, policy_names(env))
    model = current_model(env)
    if name == "optimal":
        return methods_for(model).solve(model).policy
    rule: Callable[..., Policy[Any]]
    rule = RandomPolicy if name == "random" else methods_for(model).rules[name]
    return rule(model, **settings)


def paper_names() -> list[str]:
    """The names that `reproduce` takes."""
    return [name for methods in METHODS.values() for name in methods.reproductions]


def reproduce(paper: str) -> list[Table]:
    """A paper's published figures beside ours, with each difference explained."""
    check_choice("paper", paper, paper_names())
    methods = next(each for each in METHODS.values() if paper in each.reproductions)
    return methods.reproductions[paper]()
