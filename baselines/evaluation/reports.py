"""A policy's report: exact where the problem and the policy allow it, and else an estimate."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from baselines.evaluation.checks.policy import CheckedStatePolicy
from baselines.evaluation.exact import (
    DynamicsMismatch,
    Effort,
    measure_checked,
    optimum_and_naive_cost,
    usual_effort,
)
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.simulation import simulate
from baselines.evaluation.state.preserving import preserved
from baselines.methods import make_policy
from baselines.policy import NoExactAnswer
from baselines.results import MeanReport, Report
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import InputError, TooLargeError

# The default size of an estimate. More steps narrow its interval, and take longer.
_ESTIMATE_STEPS = 20_000
_FEWEST_ESTIMATE_EPISODES = 10
_REPLAY_EPISODES = 2  # Recorded usage is the same each time, and `simulate` takes no fewer.


class _ReferenceCosts(NamedTuple):
    """The costs from which a report's gap and score are computed, in the order of `Report`."""

    optimal: float | None
    timing: float
    naive: float | None


_NO_OPTIMUM = _ReferenceCosts(optimal=None, timing=0.0, naive=None)


def evaluate(
    policy: Any,
    env: gym.Env[Any, Any],
    *,
    deterministic: bool = True,
    episodes: int | None = None,
    seed: int = 0,
    vec_normalize: VecNormalizeSource = None,
) -> Report:
    """A policy's exact expected cost, its gap and score, and its regret by state.

    Before a figure is called exact, real episodes are played and compared with all that it
    assumes. Where they disagree, or the problem is too large, the report is an estimate and says
    why. A wrapper that cannot be seen through raises an `InputError` that names it.

    Parameters
    ----------
    policy
        A function from one observation to one action, anything with `predict`, or the name of a
        built-in policy. See also `batched` and `stochastic`.
    env
        An irp-gym environment. It is left as it was, with its wrappers and any episode under way.
    deterministic
        If false, a policy that can act either way is judged by its action probabilities.
    episodes
        For an estimate. By default it takes about 20,000 steps, and at least 10 episodes.
    seed
        For the real episodes, of the check and of an estimate.
    vec_normalize
        The `VecNormalize` that a model was trained in, or the path of its saved file. False says
        that the model is to see the observations as they are.
    """
    return _report(
        policy,
        env,
        effort=None,
        instances=1,
        deterministic=deterministic,
        episodes=episodes,
        seed=seed,
        vec_normalize=vec_normalize,
    )


def _report(
    policy: Any,
    env: gym.Env[Any, Any],
    effort: Effort | None,
    instances: int,
    deterministic: bool = True,
    episodes: int | None = None,
    seed: int = 0,
    vec_normalize: VecNormalizeSource = None,
) -> Report:
    """`evaluate`, on one of so many `instances`.

    `effort` is that of this instance's check. If it is None, the usual effort is divided among
    the instances.
    """
    reference, reasons = _NO_OPTIMUM, {}
    with preserved(env):
        model = unwrap(env).model
        if isinstance(policy, str):
            policy = make_policy(policy, env)
        queries = CheckedStatePolicy(policy, env, deterministic, vec_normalize)
        effort = effort or usual_effort(queries.policy, queries.wrappers).divided_among(instances)
        try:
            if model.replay:
                raise NoExactAnswer("recorded usage is replayed, which is one sample of the future")
            solution, naive_cost = optimum_and_naive_cost(model)
            reference = _ReferenceCosts(solution.cost, solution.timing_cost, naive_cost)
            costs, regret = measure_checked(solution, queries, env, effort, seed)
            return Report(sum(costs.values()), *reference, costs, regret)
        except TooLargeError as error:
            why, reasons["optimal_cost"] = "the problem is too large", str(error).rstrip(".")
        except DynamicsMismatch as reason:
            why, reference = str(reason), _NO_OPTIMUM
            reasons["optimal_cost"] = "the environment does not follow its instance's model"
        except NoExactAnswer as reason:
            why = str(reason)

    if episodes is None:
        episodes = _default_episodes(queries.policy, model)
    with preserved(env):  # Unlike `simulate` itself, an evaluation draws no pictures.
        estimate = simulate(
            policy,
            env,
            episodes=episodes,
            seed=seed,
            deterministic=deterministic,
            keep_instance=True,
            vec_normalize=vec_normalize,
        )
    reasons["cost"] = f"estimated from {episodes:,} episodes, because {why}"
    interval = None if model.replay else estimate.interval
    return Report(estimate.cost, *reference, estimate.costs, None, interval, reasons, exact=False)


def _default_episodes(policy: object, model: Model) -> int:
    """How many episodes an estimate takes if the caller does not say."""
    if model.replay:
        return _REPLAY_EPISODES
    if getattr(policy, "slow", False):
        return _FEWEST_ESTIMATE_EPISODES
    return max(_ESTIMATE_STEPS // model.horizon, _FEWEST_ESTIMATE_EPISODES)


def evaluate_draws(
    policy: Any, env: gym.Env[Any, Any], *, count: int = 100, seed: int = 0, **settings: Any
) -> MeanReport:
    """`evaluate` on `count` instances from `env`'s generator: `draw(seed)`, `draw(seed + 1)`...

    The check against real episodes is spread over the instances, with a whole episode on each.
    """
    return _mean_report(policy, env, None, count, seed, **settings)


def _mean_report(
    policy: Any,
    env: gym.Env[Any, Any],
    effort: Effort | None,
    count: int,
    seed: int = 0,
    **settings: Any,
) -> MeanReport:
    """`evaluate_draws`, with `effort` as the total for the checks of all the instances."""
    inner = unwrap(env)
    if not inner.generated or count < 1:
        raise InputError("evaluate_draws needs a generator, and a count of at least 1.")
    effort_each = effort and effort.divided_among(count)
    reports = []
    with preserved(env):
        for instance_seed in range(seed, seed + count):
            inner.model = inner.new_model(np.random.default_rng(instance_seed))
            reports.append(_report(policy, env, effort_each, count, **settings))
    return MeanReport(reports)


def assess(
    policy: Any,
    env: gym.Env[Any, Any],
    draws: int = 100,
    effort: Effort | None = None,
    **settings: Any,
) -> Report | MeanReport:
    """`evaluate`, or with a generator, `evaluate_draws`. `effort` sets how hard it checks."""
    if unwrap(env).generated:
        return _mean_report(policy, env, effort, draws, **settings)
    return _report(policy, env, effort, 1, **settings)
