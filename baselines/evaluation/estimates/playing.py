"""Playing an estimate's episodes, and keeping their steps. An episode's seed decides its luck.

A long episode comes in *stretches* of days, which limits memory. Each stretch has the same days of
all the episodes that are being played.
"""

import copy
from collections.abc import Iterator
from itertools import islice
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.episodes import Step, play_episode, start_episode, start_side_by_side
from baselines.evaluation.estimates.scattering import episode_generator
from baselines.evaluation.estimates.schedule import Schedule
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.evaluation.state.preserving import layers
from baselines.policy import Policy
from baselines.yardsticks import Transitions
from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.progress import report_progress

STAGE = "simulating the policy"

_COST_TOLERANCE = 1e-9
_DAYS_IN_A_STRETCH = 500
_TRIAL_DAYS = 200
_STEPS_AT_A_TIME = 2_000
_CELLS_SIDE_BY_SIDE = 2_000_000  # Steps times the numbers in a state.
_DAYS_BETWEEN_REPORTS = 10


class EndedEarly(Exception):
    """The user's code ended an episode before the schedule did, or failed past its usual end."""


def episodes_in_env(schedule: Schedule) -> int:
    """How many episodes to give `play_in_env` at a time."""
    is_one_stretch = _stretch_length(schedule) == schedule.days
    return max(_STEPS_AT_A_TIME // schedule.days, 1) if is_one_stretch else 1


def episodes_side_by_side(schedule: Schedule) -> int:
    """How many episodes to give `play_side_by_side` at a time."""
    cells = max(_stretch_length(schedule) * len(schedule.model.state_shape()), schedule.days)
    return max(_CELLS_SIDE_BY_SIDE // cells, 1)


def _stretch_length(schedule: Schedule) -> int:
    return schedule.days if schedule.model.is_finite else min(schedule.days, _DAYS_IN_A_STRETCH)


def play_in_env(
    queries: StatePolicy, env: gym.Env[Any, Any], schedule: Schedule, seeds: list[int]
) -> Iterator[Transitions]:
    """One episode after another, in the real environment. Use it inside `preserved`."""
    inner, kinds = queries.wrappers.core, queries.model.cost_kinds

    def rows() -> Iterator[tuple[Any, ...]]:
        for steps in _episodes(queries, env, schedule, seeds):
            state = inner.state
            for step in steps:
                before, state, day = state, inner.state, inner.last_deliveries
                costs = [step.costs[kind] for kind in kinds]
                decision = copy.deepcopy(step.action) if day is None else day
                yield before, state, costs, decision, step.counts

    played = rows()
    while stretch := list(islice(played, len(seeds) * _stretch_length(schedule))):
        *columns, decisions, counts = zip(*stretch, strict=True)
        states, next_states, costs = map(np.array, columns)
        if inner.last_deliveries is None:
            steps = Transitions(states, next_states, costs, queries.to_offers(decisions, states))
        else:
            amounts, routes, are_own = zip(*decisions, strict=True)
            delivered = np.array(amounts)
            steps = Transitions(
                states, next_states, costs, None, delivered, [*routes], any(are_own)
            )
        yield steps._replace(counts=None if counts[0] is None else np.array(counts))


def pay_in_env(
    queries: StatePolicy, env: gym.Env[Any, Any], schedule: Schedule, seeds: list[int]
) -> Iterator[list[Step]]:
    """The same episodes as they were played, which assumes nothing of the model."""
    return map(list, _episodes(queries, env, schedule, seeds))


def _episodes(
    queries: StatePolicy, env: gym.Env[Any, Any], schedule: Schedule, seeds: list[int]
) -> Iterator[Iterator[Step]]:
    """Each episode, already begun, as the steps that are still to be played."""
    inner, total = queries.wrappers.core, len(seeds) * schedule.days
    last_day = None if schedule.is_the_environments else schedule.days

    def steps(observation: Any, played: int) -> Iterator[Step]:
        episode, day = play_episode(queries.adapter, env, observation, counting=True), 0
        try:
            for day, step in enumerate(islice(episode, last_day), 1):
                if step.is_last and last_day and day < last_day:
                    raise EndedEarly
                if not (played + day) % _DAYS_BETWEEN_REPORTS:
                    report_progress((played + day) / total, STAGE)
                yield step
        except Exception as error:
            if last_day and day == inner.model.horizon:  # It may have a table with a row a day.
                raise EndedEarly from error
            raise

    _put_off_truncation(env, schedule.days)
    for done, seed in enumerate(seeds):
        observation = start_episode(env, seed, keep_instance=True)
        if schedule.scattered:
            inner.np_random = episode_generator(schedule, seed)
        yield steps(observation, done * schedule.days)


def _put_off_truncation(env: gym.Env[Any, Any], days: int) -> None:
    """Let the episodes of a problem that has no last day go on for at least so many `days`."""
    *wrappers, inner = layers(env)
    inner.extra_days = max(days - inner.model.horizon, 0)
    for wrapper in wrappers:
        is_limit = isinstance(wrapper, gym.wrappers.TimeLimit)
        if is_limit and wrapper._max_episode_steps >= inner.model.horizon:  # Or it is meant.
            wrapper._max_episode_steps = max(wrapper._max_episode_steps, days)


def play_side_by_side(
    queries: StatePolicy | Policy[Any], schedule: Schedule, seeds: list[int], counting: bool = False
) -> Iterator[Transitions]:
    """The same episodes all at once, in the model, with one call of the policy for each step."""
    days = _steps_side_by_side(queries, schedule, seeds, counting)
    while stretch := list(islice(days, _stretch_length(schedule))):
        *arrays, _routes, _has_own_routes, arrivals, counts = zip(*stretch, strict=True)
        steps = Transitions(*map(_by_episode, arrays))
        yield steps._replace(arrivals=_by_episode(arrivals), counts=_by_episode(counts))


def _steps_side_by_side(
    queries: StatePolicy | Policy[Any], schedule: Schedule, seeds: list[int], counting: bool = False
) -> Iterator[Transitions]:
    batch = start_side_by_side(queries.model, [episode_generator(schedule, s) for s in seeds])
    for day in range(schedule.days):
        if not day % _DAYS_BETWEEN_REPORTS:
            report_progress(day / schedule.days, STAGE)
        states: IntArray = batch.states.copy()
        offers = queries.offers(states)
        costs = np.column_stack(list(batch.step(offers).costs.values()))
        step = Transitions(states, batch.states.copy(), costs, offers, batch.delivered)
        yield step._replace(
            arrivals=batch.arrivals, counts=batch.last_counts() if counting else None
        )


def _by_episode(by_step: tuple[Any, ...]) -> Any:
    return None if by_step[0] is None else np.concatenate(np.stack(by_step, axis=1))


def can_play_side_by_side(queries: StatePolicy, env: gym.Env[Any, Any], seeds: list[int]) -> bool:
    """Whether the policy takes batches, and a trial of them repeats its real steps exactly."""
    policy, model = queries.policy, queries.model
    if (
        not (queries.batched and queries.wrappers.are_plain)
        or queries.adapter.gives_probabilities
        or getattr(policy, "has_memory", False)
        or getattr(policy, "slow", False)
    ):
        return False
    trial = Schedule(model, model.horizon if model.is_finite else min(model.horizon, _TRIAL_DAYS))
    (real,) = play_in_env(queries, env, trial, seeds)
    if real.has_own_routes:
        return False
    try:
        for day, step in enumerate(_steps_side_by_side(queries, trial, seeds)):
            costs, next_states = real.costs[day :: trial.days], real.next_states[day :: trial.days]
            has_same_costs = np.allclose(step.costs, costs, _COST_TOLERANCE, _COST_TOLERANCE)
            if not (has_same_costs and np.array_equal(step.next_states, next_states)):
                return False
    except Exception:  # Whatever it does with a batch, it works in real episodes.
        return False
    return queries.batched
