"""`evaluate`, on one instance or on several from a generator."""

import math
import time
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.beliefs import as_believed
from baselines.evaluation.estimates.budget import SampleSize
from baselines.evaluation.exact import Effort
from baselines.evaluation.judging import Request, judge
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.policies.teams import as_one_policy
from baselines.evaluation.state.preserving import preserved
from baselines.methods import policy_for
from baselines.results import MeanReport, Report
from irp_gym.core.env import unwrap
from irp_gym.core.metering import apart_from_tests
from irp_gym.errors import InputError
from irp_gym.helpers.progress import Progress, listening, part_of
from irp_gym.readers.loading import Source

_FEWEST_DRAWS_IN_TIME = 10  # A time limit is shared among so many instances, or among all if fewer.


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
    seconds: float | None = None,
    bound: bool | None = None,
    believes: Source | None = None,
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
        With one from `irp_gym.multi_agent`, the policy is a team: one policy that all the agents
        share, or a dictionary with one for each.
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
    seconds
        A time limit, in place of the limit on an estimate's steps. An exact figure that would take
        longer gives way to an estimate, whose interval is as narrow as the time allowed.
    bound
        Where the optimum is unknown, True finds the best lower bound and False finds none. By
        default it is the best where that takes a few seconds, and else a quick one.
    believes
        Another instance with the same tanks, to find the cost of a wrong model. A built-in policy
        is made for that one, and any policy sees each state as that one would show it. By default,
        a policy that is given by name knows the probabilities of `env`'s own instance.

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
    size = SampleSize(episodes, precision, seconds=seconds)
    with listening(progress):
        policy, env = as_believed(*as_one_policy(policy, env), believes)
        return judge(policy, env, Request(size, None, deterministic, seed, vec_normalize, bound))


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
        Further arguments of `evaluate`, such as `deterministic` or `episodes`. A limit of
        `seconds` is for all the instances together, and the report has as many as fit in it.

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
    return _mean_report(*as_one_policy(policy, env), None, count, seed, **settings)


def _mean_report(
    policy: Any,
    env: gym.Env[Any, Any],
    effort: Effort | None,
    count: int,
    seed: int = 0,
    progress: Progress | None = None,
    episode_seed: int = 0,
    policy_settings: dict[str, Any] | None = None,
    seconds: float | None = None,
    **settings: Any,
) -> MeanReport:
    """`evaluate_draws`, with `effort` as the total for the checks of all the instances.

    `policy_settings` are for a built-in policy, which is made anew for each instance.
    """
    inner = unwrap(env)
    if not inner.generated or count < 1:
        raise InputError("evaluate_draws needs a generator, and a count of at least 1.")
    effort_each = effort and effort.divided_among(count)
    request = _request(effort_each, count, seconds=seconds, seed=episode_seed, **settings)
    if seconds:
        each = replace(request.size, seconds=seconds / min(count, _FEWEST_DRAWS_IN_TIME))
        request = replace(request, size=each)
    deadline, stage = time.monotonic() + (seconds or math.inf), f"evaluating on {count:,} instances"
    reports: list[Report] = []
    with listening(progress), preserved(env):
        for done in range(count):
            inner.model = inner.new_model(np.random.default_rng(apart_from_tests(seed + done)))
            with part_of(stage, done, count) if count > 1 else nullcontext():
                made = policy
                if policy_settings:
                    made = policy_for(inner.model, policy, **policy_settings)
                reports.append(judge(made, env, request))
            if time.monotonic() > deadline:
                break
    return MeanReport(reports)


def assess(
    policy: Any,
    env: gym.Env[Any, Any],
    draws: int = 100,
    effort: Effort | None = None,
    **settings: Any,
) -> Report | MeanReport:
    """`evaluate`, or with a generator, `evaluate_draws`. `effort` sets how hard it checks.

    The setting `most_steps` limits an estimate's steps on each instance, whatever the others say.
    """
    if unwrap(env).generated:
        return _mean_report(policy, env, effort, draws, **settings)
    return judge(policy, env, _request(effort, 1, **settings))


def _request(
    effort: Effort | None,
    instances: int,
    episodes: int | None = None,
    precision: float | None = None,
    seconds: float | None = None,
    most_steps: float = math.inf,
    **settings: Any,
) -> Request:
    size = SampleSize(episodes, precision, instances, seconds, most_steps)
    return Request(size, effort, **settings)
