"""Playing whole episodes, and keeping their steps. An episode's seed decides its luck."""

import copy
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.episodes import play_episode, start_episode, start_side_by_side
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.policy import Policy
from baselines.yardsticks import Transitions
from irp_gym.helpers.arrays import IntArray

_COST_TOLERANCE = 1e-9


def play_in_env(queries: StatePolicy, env: gym.Env[Any, Any], seeds: list[int]) -> Transitions:
    """One episode after another, in the real environment."""
    inner, kinds = queries.wrappers.core, queries.model.cost_kinds
    states, next_states, costs, actions, days = [], [], [], [], []
    for seed in seeds:
        observation = start_episode(env, seed, keep_instance=True)
        state = inner.state
        for step in play_episode(queries.adapter, env, observation):
            states.append(state)
            next_states.append(state := inner.state)
            costs.append([step.costs[kind] for kind in kinds])
            if (day := inner.last_deliveries) is None:
                actions.append(copy.deepcopy(step.action))
            else:
                days.append(day)
    known = np.array(states), np.array(next_states), np.array(costs)
    if not days:
        return Transitions(*known, queries.to_offers(actions, known[0]))
    amounts, routes, are_own = zip(*days, strict=True)
    return Transitions(*known, None, np.array(amounts), list(routes), any(are_own))


def play_side_by_side(queries: StatePolicy | Policy[Any], seeds: list[int]) -> Transitions:
    """The same episodes all at once, in the model, with one call of the policy for each step."""
    *arrays, _routes, _has_own_routes = zip(*_steps_side_by_side(queries, seeds), strict=True)
    return Transitions(*map(_by_episode, arrays))


def _steps_side_by_side(
    queries: StatePolicy | Policy[Any], seeds: list[int]
) -> Iterator[Transitions]:
    batch = start_side_by_side(queries.model, seeds)
    for _ in range(queries.model.horizon):
        states: IntArray = batch.states.copy()
        offers = queries.offers(states)
        costs = np.column_stack(list(batch.step(offers).costs.values()))
        yield Transitions(states, batch.states.copy(), costs, offers, batch.delivered)


def _by_episode(by_step: tuple[Any, ...]) -> Any:
    return None if by_step[0] is None else np.concatenate(np.stack(by_step, axis=1))


def can_play_side_by_side(queries: StatePolicy, env: gym.Env[Any, Any], seeds: list[int]) -> bool:
    """Whether the policy takes batches, and a trial of them repeats its real episodes exactly."""
    policy = queries.policy
    if (
        not (queries.batched and queries.wrappers.are_plain)
        or queries.adapter.gives_probabilities
        or getattr(policy, "has_memory", False)
        or getattr(policy, "slow", False)
    ):
        return False
    real, horizon = play_in_env(queries, env, seeds), queries.model.horizon
    if real.has_own_routes:
        return False
    try:
        for day, step in enumerate(_steps_side_by_side(queries, seeds)):
            costs, next_states = real.costs[day::horizon], real.next_states[day::horizon]
            has_same_costs = np.allclose(step.costs, costs, _COST_TOLERANCE, _COST_TOLERANCE)
            if not (has_same_costs and np.array_equal(step.next_states, next_states)):
                return False
    except Exception:  # Whatever it does with a batch, it works in real episodes.
        return False
    return queries.batched
