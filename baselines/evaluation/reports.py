"""A policy's report: exact where the problem and the policy allow it, and else an estimate."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from baselines.evaluation.checks.policy import CheckedStatePolicy
from baselines.evaluation.estimates.sampling import (
    Sampled,
    SampleSize,
    estimate_as_paid,
    estimate_cost,
    estimate_naive_cost,
)
from baselines.evaluation.exact import (
    DynamicsMismatch,
    Effort,
    UnsureDynamics,
    check_dynamics,
    measure_checked,
    usual_effort,
)
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.references import Optimum, bound_for_report, find_optimum
from baselines.evaluation.simulation import costs_paid
from baselines.evaluation.state.preserving import preserved
from baselines.locking import current_model
from baselines.methods import methods_for, policy_for
from baselines.policy import NoExactAnswer, Policy
from baselines.results import MeanReport, Report
from irp_gym.core.env import unwrap
from irp_gym.core.metering import apart_from_tests, evaluating
from irp_gym.errors import InputError, TooLargeError
from irp_gym.helpers.progress import Progress, listening, report_progress, silent

_REPLAY_EPISODES = 2  # Recorded usage is the same each time, and an estimate takes no fewer.
_FEWEST_CYCLES = 5  # Of the slowest tank, in an episode that stands for the long run.
_REPLAYED = "recorded usage is replayed, which is one sample of the future"
_TOO_LARGE = "the problem is too large"


def evaluate(
    policy: Any,
    env: gym.Env[Any, Any],
    *,
    deterministic: bool = True,
    episodes: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    vec_normalize: VecNormalizeSource = None,
    progress: Progress | None = None,
) -> Report:
    """Compute a policy's exact expected cost, and compare it with the optimum.

    The cost comes from the problem's transition probabilities, so it has no sampling error. Before
    a figure is called exact, real episodes are played and compared with all that the computation
    assumes. Where they disagree, or the problem is too large, the report is an estimate from
    simulation and says why. Where the optimum is unknown, the report for a fleet or a dispatch has
    a lower bound in its place.

    Parameters
    ----------
    policy
        A function from one observation to one action, an object with a `predict` method (such as a
        Stable-Baselines3 model), or the name of a built-in policy. See also `batched` and
        `stochastic`.
    env
        An irp-gym environment. It is left as it was, with its wrappers and any episode under way.
    deterministic
        For a policy that can either take its best action or sample one. If this is false, the
        policy is judged by its action probabilities.
    episodes
        The number of episodes for an estimate. Give this or `precision`, or neither.
    precision
        The precision that an estimate aims for. A value of 0.005 asks for a 95% interval of ±0.5
        percentage points of the gap, or of ±0.5% of the cost where the optimum is unknown. That is
        also the aim by default, but within a limited number of steps.
    seed
        The seed of the real episodes, both of the check and of an estimate.
    vec_normalize
        The `VecNormalize` that a model was trained in, or the path of its saved file. False says
        that the model is to see the observations as they are.
    progress
        A function that is called with the share of the present stage that is done, and that stage
        in words.

    Returns
    -------
    Report
        The policy's cost, gap and score, and its regret in each state.

    Raises
    ------
    InputError
        If `env` has a wrapper whose effect cannot be accounted for. The message names it.

    Examples
    --------
    Judge a rule that visits a tank whenever it is less than a quarter full. Its gap is the share by
    which it costs more than the optimum.

    >>> import baselines
    >>> import irp_gym
    >>> def visit_when_low(observation):
    ...     return int(observation[0] < 0.25)
    >>> report = baselines.evaluate(visit_when_low, irp_gym.make("refill-small"))
    >>> round(report.cost, 2), round(report.optimal_cost, 2), f"{report.gap:.1%}"
    (134.66, 130.91, '2.9%')
    >>> report.exact
    True
    """
    with listening(progress):
        return _report(
            policy, env, None, 1, deterministic, episodes, precision, seed, vec_normalize
        )


@evaluating()
def _report(
    policy: Any,
    env: gym.Env[Any, Any],
    effort: Effort | None,
    instances: int,
    deterministic: bool = True,
    episodes: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    vec_normalize: VecNormalizeSource = None,
) -> Report:
    """`evaluate`, on one of so many `instances`.

    `effort` is that of this instance's check. If it is None, the usual effort is divided among
    the instances.
    """
    size = SampleSize(episodes, precision, instances)
    with preserved(env):
        if isinstance(policy, str):
            policy = policy_for(current_model(env), policy)
        queries = CheckedStatePolicy(policy, env, deterministic, vec_normalize)
        effort = effort or usual_effort(queries.policy, queries.wrappers).divided_among(instances)
        outcome = _try_exactly(queries, env, effort, seed)
    if not isinstance(outcome, Report):
        with preserved(env):  # Unlike `simulate` itself, an evaluation draws no pictures.
            paid = partial(costs_paid, policy, env, seed, deterministic, True, vec_normalize)
            sampled = _sample(queries, env, paid, outcome, size, seed)
        outcome = _estimated_report(queries, sampled, outcome, effort, quick=instances > 1)
    if isinstance(policy, Policy) and policy.caveat:
        outcome.reasons["policy"] = policy.caveat
    return outcome


class _Obstacle(NamedTuple):
    """What stood in the way of an exact figure, and what an estimate can still rely on.

    Attributes
    ----------
    optimum
        It is None if the instance's model says nothing about these episodes.
    follows_model
        Whether the environment is known to follow that model.
    """

    why: str
    optimum: Optimum | None
    follows_model: bool


def _try_exactly(
    queries: CheckedStatePolicy, env: gym.Env[Any, Any], effort: Effort, seed: int
) -> Report | _Obstacle:
    if queries.model.replay:
        return _Obstacle(_REPLAYED, None, follows_model=False)
    best, naive_cost, _ = optimum = find_optimum(queries.model)
    try:
        if best and naive_cost is not None:
            costs, regret = measure_checked(best, queries, env, effort, seed)
            cost = sum(costs.values())
            return Report(cost, best.cost, best.timing_cost, naive_cost, costs, regret)
        if not (best or methods_for(queries.model).bound):
            return _Obstacle(_TOO_LARGE, optimum, follows_model=False)
        check_dynamics(queries, env, effort, seed)
        return _Obstacle(_TOO_LARGE, optimum, follows_model=True)
    except DynamicsMismatch as reason:
        return _Obstacle(str(reason), None, follows_model=False)
    except UnsureDynamics as reason:
        why = _TOO_LARGE if naive_cost is None else str(reason)
        return _Obstacle(why, optimum, follows_model=not queries.wrappers.unknown)
    except NoExactAnswer as reason:
        return _Obstacle(str(reason), optimum, follows_model=True)


def _sample(
    queries: CheckedStatePolicy,
    env: gym.Env[Any, Any],
    paid: Callable[[int], Generator[dict[str, float], None, None]],
    obstacle: _Obstacle,
    size: SampleSize,
    seed: int,
) -> Sampled:
    """The sharpest estimate that the `obstacle` allows. `paid` plays up to so many episodes."""
    if queries.model.replay and size.episodes is None:
        size = SampleSize(_REPLAY_EPISODES)
    solution = obstacle.optimum.solution if obstacle.optimum else None
    if not obstacle.follows_model:
        return estimate_as_paid(queries, paid, solution, size, seed)
    # On a smaller problem, the obstacle is something in the policy that a batch would hide.
    return estimate_cost(queries, env, solution, size, seed, try_batches=obstacle.why == _TOO_LARGE)


def _estimated_report(
    queries: CheckedStatePolicy, sampled: Sampled, obstacle: _Obstacle, effort: Effort, quick: bool
) -> Report:
    """Put an estimate beside the optimum or else a bound, which is a `quick` one among many."""
    model, estimate = queries.model, sampled.estimate
    reasons = {"cost": f"{sampled.how}, because {obstacle.why}"}
    if (
        model.averaged
        and not model.replay
        and (days := model.days_to_settle()) > model.horizon / _FEWEST_CYCLES
    ):
        reasons["interval"] = (
            f"a tank lasts {days:,.0f} days and an episode only {model.horizon:,}, so the initial "
            "levels may bias the cost by more than the interval shows"
        )
    solution = naive_cost = bound = None
    if obstacle.optimum:
        solution, naive_cost, why_none = obstacle.optimum
        if why_none:
            reasons["optimal_cost"] = why_none
        if solution is None and effort.with_score:
            try:
                bound = bound_for_report(model.instance, quick)
            except TooLargeError as error:
                reasons["lower_bound"] = str(error).rstrip(".")
        if naive_cost is None and (solution or bound) and effort.with_score:
            naive_cost = estimate_naive_cost(model, solution, estimate)
            reasons["naive_cost"] = "estimated from the same episodes"
    elif not model.replay:
        reasons["optimal_cost"] = "the environment does not follow its instance's model"
    return Report(
        estimate.cost,
        solution.cost if solution else None,
        solution.timing_cost if solution else 0.0,
        naive_cost,
        estimate.costs,
        sampled.regret,
        None if model.replay else sampled.interval,
        reasons,
        exact=False,
        lower_bound=bound.cost if bound else None,
        samples=None if model.replay else estimate.samples,
    )


def evaluate_draws(
    policy: Any, env: gym.Env[Any, Any], *, count: int = 100, seed: int = 0, **settings: Any
) -> MeanReport:
    """Evaluate a policy on several instances from a generator, and average the reports.

    The check against real episodes that `evaluate` makes is spread over the instances, with a whole
    episode on each.

    Parameters
    ----------
    policy
        Any policy that `evaluate` takes. One that is given by name is made anew for each instance.
    env
        An environment that was made from a generator.
    count
        The number of instances.
    seed
        The instances are the generator's `draw(seed)`, `draw(seed + 1)`, and so on.
    **settings
        Further arguments of `evaluate`, such as `deterministic` or `episodes`.

    Returns
    -------
    MeanReport
        The mean figures, and the report for each instance.

    Raises
    ------
    InputError
        If `env` was not made from a generator.

    Examples
    --------
    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make(irp_gym.RefillGenerator())
    >>> mean = baselines.evaluate_draws("d-day", env, count=3)
    >>> [round(report.gap, 2) for report in mean.reports], round(mean.gap, 2)
    ([0.24, 0.34, 0.24], 0.27)
    """
    return _mean_report(policy, env, None, count, seed, **settings)


def _mean_report(
    policy: Any,
    env: gym.Env[Any, Any],
    effort: Effort | None,
    count: int,
    seed: int = 0,
    progress: Progress | None = None,
    episode_seed: int = 0,
    policy_settings: dict[str, Any] | None = None,
    **settings: Any,
) -> MeanReport:
    """`evaluate_draws`, with `effort` as the total for the checks of all the instances.

    `policy_settings` are for a built-in policy, which is made anew for each instance.
    """
    inner = unwrap(env)
    if not inner.generated or count < 1:
        raise InputError("evaluate_draws needs a generator, and a count of at least 1.")
    effort_each = effort and effort.divided_among(count)
    reports = []
    with listening(progress), preserved(env):
        for done in range(count):
            report_progress(done / count, f"evaluating on {count:,} instances")
            inner.model = inner.new_model(np.random.default_rng(apart_from_tests(seed + done)))
            with listening(silent if count > 1 else None):
                made = policy
                if policy_settings:
                    made = policy_for(inner.model, policy, **policy_settings)
                reports.append(
                    _report(made, env, effort_each, count, seed=episode_seed, **settings)
                )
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
