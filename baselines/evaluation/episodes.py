"""Playing a policy in the real environment, wrappers and all."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies.adapter import PolicyAdapter
from irp_gym.core.env import costs_in, unwrap
from irp_gym.core.metering import apart_from_tests
from irp_gym.core.model import Model
from irp_gym.core.vector import Batch
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import BoolArray, FloatArray, Seed
from irp_gym.helpers.text import abridged
from irp_gym.problems import problem_of

_MAX_HORIZONS = 1000  # An episode this many times its usual length is taken never to end.

OTHER_REWARDS = (
    "the rewards are not minus the costs in `info`, and only those costs are counted. Add any cost "
    'of your own to info["costs"]'
)


class Step(NamedTuple):
    """One step of an episode: what the policy answered, and what came of it.

    Attributes
    ----------
    memory
        The recurrent state that the policy returned with its action, or None.
    is_last
        Whether the episode ended with this step.
    counts
        Its `COUNTS`, if they were asked for and the problem has any.
    """

    action: Any
    memory: Any
    costs: dict[str, float]
    is_last: bool
    counts: FloatArray | None = None


def episode_seeds(seed: int, episodes: int) -> list[int]:
    """A seed for each episode. Asking for more episodes leaves the first ones as they were."""
    sequence = np.random.SeedSequence(apart_from_tests(seed))
    return sequence.generate_state(episodes, np.uint64).tolist()


def start_episode(env: gym.Env[Any, Any], seed: int, keep_instance: bool) -> Any:
    """Reset `env`, and return the first observation."""
    inner = unwrap(env)
    instance, stream = inner.instance, inner.variant and inner.np_random
    # A wrapper may have options of its own for a reset that is given none.
    options = {"keep_instance": True} if keep_instance and inner.generated else None
    observation, _ = env.reset(seed=seed, options=options)
    if inner.variant and inner.np_random is stream:
        raise InputError(
            f"{inner.variant}: ignores the seed of a reset, so its episodes cannot be repeated. "
            "Let every wrapper and subclass pass on reset's `seed`."
        )
    if keep_instance and inner.instance is not instance and inner.instance != instance:
        raise InputError(
            "the environment changed its instance at a reset that asked it to keep it. Let every "
            "wrapper and subclass pass on reset's `options`, or use baselines.simulate."
        )
    return observation


def start_side_by_side(model: Model, seeds: Sequence[Seed]) -> Batch:
    """The same episodes as `start_episode` begins, all at once and in the `model` alone.

    An episode's random generator may stand for its seed.
    """
    batch_class: Any = problem_of(model.instance).vector_env.batch_class
    return batch_class(model, len(seeds), _EpisodeDraws(seeds))


class _EpisodeDraws:
    """Uniform random numbers for a batch, in which each copy follows the seed of one episode."""

    def __init__(self, seeds: Sequence[Seed]) -> None:
        self._generators = [np.random.default_rng(seed) for seed in seeds]

    def random(self, size: int | tuple[int, ...]) -> FloatArray:
        """Numbers of the shape `size`, whose last axis runs over the episodes."""
        size_each = size[:-1] if isinstance(size, tuple) else None
        return np.array([generator.random(size_each) for generator in self._generators]).T


def play_episode(
    adapter: PolicyAdapter,
    env: gym.Env[Any, Any],
    observation: Any,
    watch: Callable[[Any, BoolArray | None], AbstractContextManager[None]] | None = None,
    counting: bool = False,
) -> Iterator[Step]:
    """Play to the end from an episode's first `observation`.

    `watch` is shown each observation and mask, and gives a context in which the policy is called.
    """
    inner, memory = unwrap(env), None
    model = inner.model
    action_masks = env.get_wrapper_attr("action_masks")
    for step in range(_MAX_HORIZONS * model.horizon + inner.extra_days):
        mask = np.asarray(action_masks()) if adapter.takes_masks else None
        adapter.prepare(step)
        with watch(observation, mask) if watch else nullcontext():
            action, memory = adapter(
                observation, state=memory, episode_start=np.array([step == 0]), action_masks=mask
            )
        observation, reward, terminated, truncated, info = env.step(action)
        is_last = bool(terminated or truncated)
        if not adapter.has_routed and (day := inner.last_deliveries):
            adapter.has_routed = day.are_own_routes
        counts = inner.last_counts() if counting else None
        costs = costs_in(info, model)
        if inner.variant:
            costs = {kind: _as_a_cost(cost, kind) for kind, cost in costs.items()}
            adapter.has_other_rewards |= not _is_paid_in(float(reward), costs, model)
        yield Step(action, memory, costs, is_last, counts)
        if is_last:
            return
    raise InputError(
        f"an episode did not end within {_MAX_HORIZONS:,} times its usual length. "
        "Let every wrapper and subclass pass on `terminated` and `truncated`."
    )


def _as_a_cost(given: Any, kind: str) -> float:
    with suppress(TypeError, ValueError):
        if math.isfinite(cost := float(np.asarray(given).item())):
            return cost
    shown = abridged(repr(given))
    raise InputError(f"the cost {kind!r} in a step's `info` is {shown}, and not one finite number.")


def _is_paid_in(reward: float, costs: dict[str, float], model: Model) -> bool:
    """Whether the reward is minus the costs, with or without the timing cost."""
    total, timing = sum(costs.values()), sum(costs[kind] for kind in model.timing_kinds)
    return any(
        math.isclose(-reward, each, rel_tol=1e-6, abs_tol=1e-6) for each in (total, total - timing)
    )
