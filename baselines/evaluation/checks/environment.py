"""Real episodes, and whether the environment behaved in them as exact evaluation assumes.

Exact evaluation never calls `step`. It takes the observations, transitions and costs from the
instance's model. So the same episodes are replayed here in a new model of the instance, with the
same random numbers, and every step is compared. The replay uses the vector environment's code,
which a subclass or a patch of the single environment does not reach.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.episodes import (
    episode_seeds,
    play_episode,
    start_episode,
    start_side_by_side,
)
from baselines.evaluation.policies.adapter import PolicyAdapter
from baselines.evaluation.policies.wrappers import Wrappers
from baselines.evaluation.state.random_streams import RandomStream
from baselines.evaluation.state.values import nearly_equal
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray, IntArray
from irp_gym.helpers.progress import report_progress
from irp_gym.problems import problem_of

_COST_TOLERANCE = 1e-9  # Relative and absolute. It allows for rounding alone.


@dataclass
class RealEpisodes:
    """What happened in some real episodes. Most lists have an entry for each step.

    Attributes
    ----------
    seeds, starts
        For each episode, its seed and the number of its first step. The last may be unfinished.
    probabilities
        The action probabilities that the policy stated. It is empty if the policy states none.
    ends
        Whether the step was the last of its episode.
    returned_memory
        Whether the policy ever returned a recurrent state.
    gave_routes
        Whether an action ever came with routes of the policy's own.
    drew_from_env_generator
        Whether the policy drew from the environment's own generator, which a replay cannot follow.
    """

    seeds: list[int] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    states: list[IntArray] = field(default_factory=list)
    observations: list[Any] = field(default_factory=list)
    masks: list[BoolArray | None] = field(default_factory=list)
    probabilities: list[FloatArray] = field(default_factory=list)
    actions: list[Any] = field(default_factory=list)
    costs: list[dict[str, float]] = field(default_factory=list)
    ends: list[bool] = field(default_factory=list)
    returned_memory: bool = False
    gave_routes: bool = False
    drew_from_env_generator: bool = False

    def describe_step(self, step: int) -> str:
        """Where a step lies, in words."""
        first = max(each for each in self.starts if each <= step)
        return f"at step {step - first + 1:,} of a real episode"


def record_episodes(
    adapter: PolicyAdapter, env: gym.Env[Any, Any], steps: int, seed: int
) -> RealEpisodes:
    """Play episodes of `env`'s present instance, one after another, for so many `steps`."""
    inner, record = unwrap(env), RealEpisodes()

    @contextmanager
    def watch(observation: Any, mask: BoolArray | None) -> Iterator[None]:
        stream = RandomStream(inner.np_random)
        record.states.append(inner.state)
        record.observations.append(copy.deepcopy(observation))  # The policy may write on it.
        record.masks.append(copy.copy(mask))
        if adapter.gives_probabilities:
            record.probabilities.append(adapter.probabilities(copy.deepcopy(observation), mask)[0])
        yield
        record.drew_from_env_generator |= stream.has_moved()

    for episode_seed in episode_seeds(seed, steps):
        if not (steps_left := steps - len(record.actions)):
            break
        record.seeds.append(episode_seed)
        record.starts.append(len(record.actions))
        observation = start_episode(env, episode_seed, keep_instance=True)
        for step in islice(play_episode(adapter, env, observation, watch), steps_left):
            report_progress(len(record.actions) / steps, "checking against real episodes")
            record.actions.append(copy.deepcopy(step.action))
            record.costs.append(step.costs)
            record.ends.append(step.is_last)
            record.returned_memory |= step.memory is not None
            record.gave_routes |= bool((day := inner.last_deliveries) and day.are_own_routes)
    return record


def compare_observations(record: RealEpisodes, wrappers: Wrappers) -> str | None:
    """The first difference between what the policy was shown and what is assumed, if any."""
    states = np.array(record.states)
    if (step := _first_difference(record.observations, wrappers.observations(states))) is not None:
        return (
            f"{record.describe_step(step)}, the observation was not the one assumed for the state"
        )
    masked = [step for step, mask in enumerate(record.masks) if mask is not None]
    if masked:
        masks = [record.masks[step] for step in masked]
        if (at := _first_difference(masks, wrappers.masks(states[masked]))) is not None:
            where = record.describe_step(masked[at])
            return f"{where}, the mask was not the one assumed for the state"
    return None


def _first_difference(real: list[Any], assumed: Any) -> int | None:
    if isinstance(real[0], np.ndarray) and nearly_equal(
        real, assumed
    ):  # All at once is much quicker.
        return None
    return next((at for at, each in enumerate(real) if not nearly_equal(each, assumed[at])), None)


def compare_dynamics(record: RealEpisodes, offers: IntArray, env: gym.Env[Any, Any]) -> str | None:
    """The first difference from the model in a transition, a cost or an episode's end, if any.

    `offers`, of shape (steps, parts), holds what is assumed to have reached the environment.
    """
    inner = unwrap(env)
    model = _new_model(inner.model, getattr(inner.source, "largest_offer", None))
    return _compare_ends(record, model) or _compare_states_and_costs(record, offers, model)


def _compare_ends(record: RealEpisodes, model: Model) -> str | None:
    is_last = np.arange(1, len(record.ends) + 1) % model.horizon == 0
    if (wrong := np.flatnonzero(is_last != record.ends)).size:
        verb = "went on" if is_last[wrong[0]] else "ended"
        where = record.describe_step(wrong[0])
        return f"{where}, it {verb}, though the horizon is {model.horizon:,} steps"
    return None


def _compare_states_and_costs(record: RealEpisodes, offers: IntArray, model: Model) -> str | None:
    states, costs = _replay(model, record.seeds, offers)
    if states.shape != np.shape(record.states):
        return "in a real episode, the state did not have the model's form"
    if any(paid.keys() != set(model.cost_kinds) for paid in record.costs):
        return "in a real episode, the kinds of cost were not the model's"
    paid = np.array([[each[kind] for kind in model.cost_kinds] for each in record.costs])
    wrong_state = (states != record.states).any(axis=1)
    wrong_cost = ~np.isclose(paid, costs, _COST_TOLERANCE, _COST_TOLERANCE).all(axis=1)
    if not (wrong := np.flatnonzero(wrong_state | wrong_cost)).size:
        return None
    what = "the state was not the one" if wrong_state[wrong[0]] else "the costs were not those"
    return f"{record.describe_step(wrong[0])}, {what} that the model gives"


@lru_cache(maxsize=1)  # Training evaluates on one environment over and over.
def _new_model(model: Model, largest_offer: int | None) -> Model:
    """The model of the same instance and options, without whatever was done to this one."""
    model_class = problem_of(model.instance).env.model_class
    return model_class(model.instance, largest_offer, **model.options)


def _replay(model: Model, seeds: list[int], offers: IntArray) -> tuple[IntArray, FloatArray]:
    """The state before each step, and its costs by kind. The episodes run side by side."""
    steps, length = len(offers), min(model.horizon, len(offers))
    # The last episode may be unfinished, so it is filled up with offers of zero.
    padded = np.pad(offers, ((0, len(seeds) * length - steps), (0, 0)))
    batch = start_side_by_side(model, seeds)
    states, costs = [], []
    for step_offers in padded.reshape(len(seeds), length, -1).swapaxes(0, 1):
        states.append(batch.states.copy())
        costs.append(np.column_stack(list(batch.step(step_offers).costs.values())))

    def in_order_of_play(by_step: list[AnyArray]) -> AnyArray:
        return np.concatenate(np.stack(by_step, axis=1))[:steps]

    return in_order_of_play(states), in_order_of_play(costs)
