"""The entry points that work alike on every problem."""

from functools import lru_cache
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.asking import Asker
from baselines.methods import METHODS, methods_for
from baselines.policy import NoExactAnswer, Policy, RandomPolicy
from baselines.results import MeanReport, Report, Solution
from baselines.simulation import simulate
from baselines.tables import Table
from irp_gym.env import borrowed, core
from irp_gym.errors import InputError, TooLargeError, check_choice
from irp_gym.model import Model

_ESTIMATE_STEPS = 20_000


def solve(env: gym.Env[Any, Any]) -> Solution:
    """The exact optimum of `env`'s instance under `env`'s options.

    With a generator, the instance is the one drawn at the last reset. An instance past the
    solver's limits raises a `TooLargeError`.
    """
    model = core(env).model
    return methods_for(model).solve(model)


def evaluate(
    policy: Any,
    env: gym.Env[Any, Any],
    *,
    deterministic: bool = True,
    episodes: int | None = None,
    seed: int = 0,
) -> Report:
    """A policy's exact expected cost, its gap and score, and its regret by state.

    Where no exact answer exists, because the problem is too large or the policy is found to have
    memory or hidden randomness, the report is an estimate and says so. A wrapper that cannot be
    seen through raises an `InputError` that names it.

    Parameters
    ----------
    policy
        A function from one observation to one action, anything with `predict`, or the name of a
        built-in policy.
    env
        An irp-gym environment. An episode under way is left as it is.
    deterministic
        If false, a Stable-Baselines3 model is judged by its action probabilities.
    episodes, seed
        For an estimate. By default it takes about 20,000 steps, and at least 10 episodes.
    """
    model = core(env).model
    if isinstance(policy, str):
        policy = make_policy(policy, env)
    asker = Asker(policy, env, deterministic)
    known: tuple[Any, Any, Any] = (None, 0.0, None)  # The optimal, timing and naive costs.
    reasons = {}
    try:
        if model.replay:
            raise NoExactAnswer("recorded usage is replayed, which is one sample of the future")
        best, naive_cost = optimum_and_naive_cost(model)
        known = (best.cost, best.timing_cost, naive_cost)
        costs, regret = methods_for(model).measure(best, asker)
        asker.check_repeatable()
        return Report(sum(costs.values()), *known, costs, regret)
    except TooLargeError as error:
        why, reasons["optimal_cost"] = "the problem is too large", str(error).rstrip(".")
    except NoExactAnswer as reason:
        why = str(reason)

    if episodes is None:
        slow = getattr(asker.policy, "slow", False)
        episodes = 2 if model.replay else max(0 if slow else _ESTIMATE_STEPS // model.horizon, 10)
    estimate = simulate(
        policy, env, episodes=episodes, seed=seed, deterministic=deterministic, keep_instance=True
    )
    reasons["cost"] = f"estimated from {episodes:,} episodes, because {why}"
    interval = None if model.replay else estimate.interval
    return Report(estimate.cost, *known, estimate.costs, None, interval, reasons, exact=False)


def evaluate_draws(
    policy: Any, env: gym.Env[Any, Any], *, count: int = 100, seed: int = 0, **settings: Any
) -> MeanReport:
    """`evaluate` on `count` instances from `env`'s generator: `draw(seed)`, `draw(seed + 1)`..."""
    inner = core(env)
    if not inner.generated or count < 1:
        raise InputError("evaluate_draws needs a generator, and a count of at least 1.")
    reports = []
    with borrowed(inner):
        for each in range(seed, seed + count):
            inner.model = inner.new_model(np.random.default_rng(each))
            reports.append(evaluate(policy, env, **settings))
    return MeanReport(reports)


def assess(
    policy: Any, env: gym.Env[Any, Any], draws: int = 100, **settings: Any
) -> Report | MeanReport:
    """`evaluate`, or with a generator, `evaluate_draws`."""
    if core(env).generated:
        return evaluate_draws(policy, env, count=draws, **settings)
    return evaluate(policy, env, **settings)


@lru_cache(maxsize=1)  # Training evaluates on one environment over and over.
def optimum_and_naive_cost(model: Model) -> tuple[Solution, float]:
    methods = methods_for(model)
    return methods.solve(model), methods.naive_cost(model)


def policy_names(env: gym.Env[Any, Any]) -> list[str]:
    """The names that `make_policy` takes for this environment."""
    return ["optimal", *methods_for(core(env).model).rules, "random"]


def make_policy(name: str, env: gym.Env[Any, Any], **settings: Any) -> Policy[Any]:
    """A built-in policy for `env`'s instance, such as `"optimal"` or `"fill-all"`."""
    check_choice("policy", name, policy_names(env))
    model = core(env).model
    if name == "optimal":
        return solve(env).policy
    rule: Any = RandomPolicy if name == "random" else methods_for(model).rules[name]
    return rule(model, **settings)


def paper_names() -> list[str]:
    """The names that `reproduce` takes."""
    return [name for methods in METHODS.values() for name in methods.reproductions]


def reproduce(paper: str) -> list[Table]:
    """A paper's published figures beside ours, with each difference explained."""
    check_choice("paper", paper, paper_names())
    return next(m.reproductions[paper]() for m in METHODS.values() if paper in m.reproductions)
