"""Making one report: exactly if nothing stands in the way, and else from an estimate."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import gymnasium as gym

from baselines.best_known import best_known
from baselines.evaluation import beliefs
from baselines.evaluation.checks.policy import CheckedStatePolicy
from baselines.evaluation.episodes import OTHER_REWARDS
from baselines.evaluation.estimates.budget import SampleSize
from baselines.evaluation.estimates.playing import EndedEarly
from baselines.evaluation.estimates.sampling import (
    Sampled,
    estimate_as_paid,
    estimate_cost,
    estimate_naive_cost,
)
from baselines.evaluation.estimates.schedule import shortest_length
from baselines.evaluation.exact import (
    DynamicsMismatch,
    Effort,
    UnsureDynamics,
    check_dynamics,
    check_variant,
    measure_checked,
    usual_effort,
)
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.policies.wrappers import WrapperError
from baselines.evaluation.references import Optimum, ReportedBound, bound_for_report, find_optimum
from baselines.evaluation.state.preserving import preserved
from baselines.locking import current_model
from baselines.methods import methods_for, policy_for
from baselines.policy import NoExactAnswer
from baselines.results import Report
from baselines.results.differences import Episodes, Reading
from baselines.results.indicators import Indicators
from irp_gym.core.metering import apart_from_tests, evaluating
from irp_gym.core.model import Model, check_switches
from irp_gym.helpers.progress import OutOfTime, time_limit

_REPLAY_EPISODES = 2  # Recorded usage is the same each time, and an estimate takes no fewer.
_SHARE_FOR_EXACTNESS = 2 / 3  # Of a time limit. What is left when that fails is the estimate's.
_SHARE_FOR_THE_BOUND = 1 / 3  # Of what is left then.
_REPLAYED = "recorded usage is replayed, which is one sample of the future"
_TOO_LARGE = "the problem is too large"
_TOO_SLOW = "an exact figure would take longer than the time limit"
_NOT_IN_TIME = Optimum(None, why_none="it was not found within the time limit")
_ENDED_EARLY = "a wrapper or a subclass ends the episodes"

# For a variant's environment: why it does not follow its present model, or None if it does.
_VERDICTS: WeakKeyDictionary[gym.Env[Any, Any], dict[Model, str | None]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Request:
    """What `evaluate` is asked, besides the policy and the environment.

    Attributes
    ----------
    effort
        That of the check against real episodes. If it is None, the usual effort is divided among
        the instances.
    """

    size: SampleSize
    effort: Effort | None = None
    deterministic: bool = True
    seed: int = 0
    vec_normalize: VecNormalizeSource = None
    bound: bool | None = None

    def __post_init__(self) -> None:
        if self.bound is not None:
            check_switches(bound=self.bound)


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


@evaluating()
def judge(policy: Any, env: gym.Env[Any, Any], request: Request) -> Report:
    """The policy's report on the environment's present instance."""
    began = time.monotonic()
    with preserved(env):
        if isinstance(policy, str):
            policy = policy_for(current_model(env), policy)
        policy = beliefs.fitted(policy, current_model(env))
        queries = CheckedStatePolicy(policy, env, request.deterministic, request.vec_normalize)
        usual = usual_effort(queries.policy, queries.wrappers).divided_among(request.size.instances)
        effort, seconds = request.effort or usual, request.size.seconds
        with time_limit(seconds and _SHARE_FOR_EXACTNESS * seconds):
            attempt = _try_variant if queries.wrappers.core.variant else _try_exactly
            outcome = attempt(queries, env, effort, request.seed)
    if not isinstance(outcome, Report):
        request = replace(request, size=request.size.after(began))
        outcome = _estimated_report(queries, env, outcome, request, effort.with_score)
    believes, caveats = beliefs.in_words(policy, queries)
    if caveats:
        outcome.reasons["policy"] = "; ".join(caveats)
    if queries.adapter.has_other_rewards:
        outcome.reasons["rewards"] = OTHER_REWARDS
    routed_by = "own" if queries.adapter.has_routed else queries.model.router_name
    return replace(outcome, routed_by=routed_by, believes=believes)


def _try_variant(
    queries: CheckedStatePolicy, env: gym.Env[Any, Any], effort: Effort, seed: int
) -> Report | _Obstacle:
    """A variant's wrappers are meant to be there, so none of them is refused."""
    try:
        if not queries.model.replay:
            _check_variant_once(env)
        try:
            return _try_exactly(queries, env, effort, seed)
        except WrapperError as error:  # It may have changed only what the policy sees.
            check_dynamics(queries, env, effort, seed)
            return _Obstacle(error.cause, find_optimum(queries.model), follows_model=False)
    except (DynamicsMismatch, UnsureDynamics) as reason:
        return _Obstacle(str(reason), None, follows_model=False)
    except OutOfTime:
        return _Obstacle(_TOO_SLOW, None, follows_model=False)


def _check_variant_once(env: gym.Env[Any, Any]) -> None:
    """A learning curve's points all share one verdict."""
    model, verdicts = current_model(env), _VERDICTS.setdefault(env, {})
    if model not in verdicts:
        verdicts.clear()
        try:
            check_variant(env)
            verdicts[model] = None
        except DynamicsMismatch as reason:
            verdicts[model] = str(reason)
    if verdicts[model]:
        raise DynamicsMismatch(verdicts[model])


def _try_exactly(
    queries: CheckedStatePolicy, env: gym.Env[Any, Any], effort: Effort, seed: int
) -> Report | _Obstacle:
    if queries.model.replay:
        return _Obstacle(_REPLAYED, None, follows_model=False)
    optimum = _NOT_IN_TIME
    try:
        best, naive_cost, _ = optimum = find_optimum(queries.model)
        if best and naive_cost is not None:
            costs, regret, counts = measure_checked(best, queries, env, effort, seed)
            figures = sum(costs.values()), best.cost, best.timing_cost, naive_cost
            indicators = {} if counts is None else Indicators.exact(counts).values
            return Report(*figures, costs, regret, indicators=indicators)
        if not (best or methods_for(queries.model).bound):
            return _Obstacle(_TOO_LARGE, optimum, follows_model=False)
        check_dynamics(queries, env, effort, seed)
        return _Obstacle(_TOO_LARGE, optimum, follows_model=True)
    except DynamicsMismatch as reason:
        return _Obstacle(str(reason), None, follows_model=False)
    except UnsureDynamics as reason:
        why = _TOO_LARGE if optimum.naive_cost is None else str(reason)
        return _Obstacle(why, optimum, follows_model=not queries.wrappers.unknown)
    except NoExactAnswer as reason:
        return _Obstacle(str(reason), optimum, follows_model=True)
    except OutOfTime:  # The check of the environment may not have ended either.
        if queries.wrappers.unknown:
            return _Obstacle(_TOO_SLOW, None, follows_model=False)
        is_too_large = optimum is not _NOT_IN_TIME and optimum.naive_cost is None
        return _Obstacle(_TOO_LARGE if is_too_large else _TOO_SLOW, optimum, follows_model=True)


def _estimated_report(
    queries: CheckedStatePolicy,
    env: gym.Env[Any, Any],
    obstacle: _Obstacle,
    request: Request,
    with_score: bool,
) -> Report:
    """An estimate beside the optimum, or else beside a lower bound."""
    model, size, bound = queries.model, request.size, ReportedBound()
    if obstacle.optimum and obstacle.optimum.solution is None and with_score:
        began, seconds = time.monotonic(), size.seconds and _SHARE_FOR_THE_BOUND * size.seconds
        bound = bound_for_report(model.instance, request.bound, size.instances > 1, seconds)
        size = size.after(began)
    sampled, obstacle = _sample(queries, env, obstacle, size, request.seed)

    solution, naive_cost, why_none = obstacle.optimum or Optimum(None)
    if obstacle.optimum is None:
        bound = ReportedBound()
        verb = "may not" if obstacle.why == _TOO_SLOW else "does not"
        why_none = "" if model.replay else f"the environment {verb} follow its instance's model"
    reasons = {
        "cost": f"{sampled.how}, because {obstacle.why}",
        "interval": sampled.doubt,
        "optimal_cost": why_none,
        "lower_bound": bound.remark,
    }
    if naive_cost is None and (solution or bound.cost is not None) and with_score:
        naive_cost = estimate_naive_cost(solution, sampled)
        reasons["naive_cost"] = "estimated from the same episodes"
    report = Report(
        sampled.estimate.cost,
        solution.cost if solution else None,
        solution.timing_cost if solution else 0.0,
        naive_cost,
        sampled.estimate.costs,
        sampled.regret,
        None if model.replay else sampled.interval,
        {figure: reason for figure, reason in reasons.items() if reason},
        exact=False,
        lower_bound=bound.cost,
        samples=None if model.replay else sampled.estimate.samples,
        paid=None if model.replay else sampled.paid,
        indicators=sampled.estimate.indicators,
        indicator_intervals=None if model.replay else sampled.estimate.indicator_intervals,
    )
    if obstacle.optimum and solution is None and with_score:
        return _beside_the_best_known(report, model, request.seed)
    return report


def _beside_the_best_known(report: Report, model: Model, seed: int) -> Report:
    best = best_known(model.instance)
    if not (best and best.policy and report.interval and report.samples is not None):
        return report
    episodes = Episodes(apart_from_tests(seed), len(report.samples), report.samples.tolist())
    excess, *ends = best.excess_of(Reading(report.cost, *report.interval), episodes)
    which = "the same" if episodes.seed == best.episodes.seed else "other"
    return replace(
        report,
        best_known_cost=best.cost.value,
        above_best_known=excess,
        above_best_known_interval=(ends[0], ends[1]),
        reasons=report.reasons | {"best_known_cost": f"it is {best.policy}'s, on {which} episodes"},
    )


def _sample(
    queries: CheckedStatePolicy,
    env: gym.Env[Any, Any],
    obstacle: _Obstacle,
    size: SampleSize,
    seed: int,
) -> tuple[Sampled, _Obstacle]:
    """The sharpest estimate that the `obstacle` allows, and the obstacle as it then stands."""
    solution = obstacle.optimum.solution if obstacle.optimum else None

    def estimate(size: SampleSize) -> Sampled:
        if not obstacle.follows_model:
            return estimate_as_paid(queries, env, solution, size, seed, own_episodes=False)
        # On a smaller problem, the obstacle is something in the policy that a batch would hide.
        batches = obstacle.why in (_TOO_LARGE, _TOO_SLOW)
        return estimate_cost(queries, env, solution, size, seed, try_batches=batches)

    if (model := queries.model).replay:
        size = SampleSize(size.episodes or _REPLAY_EPISODES)
    elif obstacle.follows_model or not model.is_finite:
        # The user's code may not go on past the environment's usual episodes, or even that far.
        usual = [model.horizon] if model.horizon >= shortest_length(model) else []
        for most_days in (math.inf, *usual):
            with suppress(EndedEarly), preserved(env):
                return estimate(replace(size, most_days=most_days)), obstacle
        obstacle = _Obstacle(_ENDED_EARLY if obstacle.optimum else obstacle.why, None, False)
    with preserved(env):
        return estimate_as_paid(queries, env, solution, size, seed, own_episodes=True), obstacle
