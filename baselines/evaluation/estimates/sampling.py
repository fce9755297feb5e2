"""Playing episodes until an estimate is as precise as was asked."""

import math
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import gymnasium as gym

from baselines.evaluation.episodes import episode_seeds
from baselines.evaluation.estimates.meter import Meter
from baselines.evaluation.estimates.playing import (
    can_play_side_by_side,
    play_in_env,
    play_side_by_side,
)
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.evaluation.simulation import Estimate, check_episodes, mean_of
from baselines.evaluation.state.random_streams import seed_streams
from baselines.methods import policy_for
from baselines.policy import NoExactAnswer
from baselines.results import Regret, Solution
from baselines.yardsticks import Transitions
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.progress import report_progress

DEFAULT_PRECISION = 0.005
# Student's interval needs enough episodes to have met the rare, costly ones.
_FEWEST_STEPS = 20_000
_FEWEST_EPISODES = 10
# An estimate ends here, even short of its precision.
_MOST_STEPS_ONE_BY_ONE = 100_000
_MOST_STEPS_SIDE_BY_SIDE = 500_000
_MOST_STEPS_WHEN_ASKED = 20_000_000
_MARGIN_OF_SAFETY = (
    1.1  # It plays so many times the episodes that seem needed, to seldom need more.
)
# How much is played at a time, which limits memory.
_STEPS_AT_A_TIME = 2_000
_CELLS_SIDE_BY_SIDE = 2_000_000  # Steps times the numbers in a state.


@dataclass(frozen=True)
class SampleSize:
    """What the caller asks of an estimate: so many `episodes`, or a `precision`, or neither.

    Attributes
    ----------
    instances
        How many instances the estimate is averaged over. Each then needs fewer episodes.
    """

    episodes: int | None = None
    precision: float | None = None
    instances: int = 1

    def __post_init__(self) -> None:
        if self.episodes is not None and self.precision is not None:
            raise InputError("give episodes or precision, not both.")
        if self.precision is not None and not 0 < self.precision < 1:
            raise InputError(
                f"precision is a share between 0 and 1, such as 0.005, not {self.precision}."
            )

    def limits(self, queries: StatePolicy, side_by_side: bool) -> tuple[int, int]:
        """The fewest episodes to play, and the most."""
        if self.episodes is not None:
            check_episodes(self.episodes)
            return self.episodes, self.episodes
        steps_each = queries.model.horizon * self.instances
        is_slow = _is_slow(queries)
        fewest = max(0 if is_slow else _FEWEST_STEPS // steps_each, _FEWEST_EPISODES)
        if self.precision is not None:
            most_steps = _MOST_STEPS_WHEN_ASKED
        elif is_slow:
            most_steps = 0
        else:
            most_steps = _MOST_STEPS_SIDE_BY_SIDE if side_by_side else _MOST_STEPS_ONE_BY_ONE
        return fewest, max(most_steps // steps_each, fewest)

    def margin_wanted(self, cost: float, solution: Solution | None) -> float:
        """The interval's half width: the precision in points of the gap, or else of the cost."""
        scale = abs(cost)
        if solution and solution.cost > solution.timing_cost:
            scale = max(solution.cost - solution.timing_cost, cost - solution.cost)
        return (self.precision or DEFAULT_PRECISION) * math.sqrt(self.instances) * scale


class Sampled(NamedTuple):
    """An estimate with its 95% interval, how it was made, and where the policy loses if known."""

    estimate: Estimate
    interval: tuple[float, float]
    how: str
    regret: Regret | None = None


def estimate_cost(
    queries: StatePolicy,
    env: gym.Env[Any, Any],
    solution: Solution | None,
    size: SampleSize,
    seed: int,
    *,
    try_batches: bool,
) -> Sampled:
    """A sharp estimate, in an environment that follows its model. Use it inside `preserved`."""
    model, trial_seeds = queries.model, episode_seeds(seed, 2)

    def sample(play: Callable[[list[int]], Transitions], at_a_time: int, batched: bool) -> Sampled:
        meter = Meter(model, solution, seed)
        sampler = _Sampler(lambda seeds: meter.add(play(seeds)), meter.estimate, max(at_a_time, 1))
        estimate, how = sampler.run(size, size.limits(queries, batched), solution, seed)
        how = f"{how}, {meter.method}" if meter.method else how
        return Sampled(estimate, meter.interval(estimate), how, meter.regret())

    seed_streams(seed, [])
    if try_batches:  # A policy may still turn out to have memory or routes after its trial.
        with queries.adapter.seeded(trial_seeds[0]), suppress(NoExactAnswer):
            if can_play_side_by_side(queries, env, trial_seeds):
                return sample(partial(play_side_by_side, queries), _batch_size(model), batched=True)
    at_a_time = 1 if _is_slow(queries) else _STEPS_AT_A_TIME // model.horizon
    with queries.adapter.seeded(trial_seeds[0]):
        return sample(partial(play_in_env, queries, env), at_a_time, batched=False)


def estimate_as_paid(
    queries: StatePolicy,
    episode_costs: Callable[[int], Generator[dict[str, float], None, None]],
    solution: Solution | None,
    size: SampleSize,
    seed: int,
) -> Sampled:
    """The plain mean of up to so many `episode_costs`, which assumes nothing of the model."""
    limits = size.limits(queries, side_by_side=False)
    paid: list[dict[str, float]] = []
    with closing(episode_costs(limits[1])) as episodes:
        sampler = _Sampler(
            lambda seeds: paid.extend(islice(episodes, len(seeds))), lambda: mean_of(paid, seed), 1
        )
        estimate, how = sampler.run(size, limits, solution, seed)
    return Sampled(estimate, estimate.interval, how)


def estimate_naive_cost(model: Model, solution: Solution | None, beside: Estimate) -> float:
    """The naive rule's cost on the episodes of another estimate, so that they share their luck."""
    rule = policy_for(model, "naive")
    meter = Meter(model, solution, beside.seed, with_regret=False)
    seeds, size = episode_seeds(beside.seed, len(beside.samples)), _batch_size(model)
    for first in range(0, len(seeds), size):
        report_progress(first / len(seeds), "simulating the naive rule")
        meter.add(play_side_by_side(rule, seeds[first : first + size]))
    return meter.estimate().cost


def _batch_size(model: Model) -> int:
    return max(_CELLS_SIDE_BY_SIDE // (model.horizon * len(model.state_shape())), 1)


def _is_slow(queries: StatePolicy) -> bool:
    return getattr(queries.policy, "slow", False)


class _Sampler(NamedTuple):
    """`play` takes the seeds of up to `at_a_time` episodes, and `estimate` sums up all so far."""

    play: Callable[[list[int]], None]
    estimate: Callable[[], Estimate]
    at_a_time: int

    def run(
        self, size: SampleSize, limits: tuple[int, int], solution: Solution | None, seed: int
    ) -> tuple[Estimate, str]:
        """Play the fewest episodes, and then as many more as their spread says are needed."""
        played, (planned, most) = 0, limits
        while True:
            seeds = episode_seeds(seed, planned)
            for first in range(played, planned, self.at_a_time):
                report_progress(first / planned, "simulating the policy")
                self.play(seeds[first : first + self.at_a_time])
            played, estimate = planned, self.estimate()
            margin = estimate.interval[1] - estimate.cost
            wanted = size.margin_wanted(estimate.cost, solution)
            how = f"estimated from {played:,} episodes"
            if margin <= wanted or size.episodes is not None:
                return estimate, how
            if played == most:
                return estimate, how + (" (too few for the precision)" if size.precision else "")
            needed = played * _MARGIN_OF_SAFETY * (margin / wanted) ** 2 if wanted else most
            planned = math.ceil(min(needed, most))
