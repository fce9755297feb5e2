"""Many copies of an environment, stepped at once with NumPy."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from irp_gym.arrays import Array
from irp_gym.env import EPISODE_OVER, ProblemEnv
from irp_gym.errors import InputError, check_size
from irp_gym.model import Model

MAX_COPIES = 1_000_000


class Outcome(NamedTuple):
    """One step of a batch: costs by kind, other facts for `info`, and whether it ended."""

    costs: dict[str, Array]
    facts: dict[str, Array]
    terminated: bool = False
    truncated: bool = False


class Draws:
    """Uniform random numbers with the copies on the last axis. Each run of `shared` is alike."""

    def __init__(self, rng: np.random.Generator, shared: int) -> None:
        self._rng, self._shared = rng, shared

    def random(self, size: int | tuple[int, ...]) -> Array:
        if self._shared == 1:
            return self._rng.random(size)
        *others, copies = np.atleast_1d(size)
        distinct = self._rng.random((*others, -(-copies // self._shared)))
        return distinct.repeat(self._shared, axis=-1)[..., :copies]


class Batch(ABC):
    """One episode each for `size` copies of one instance. They start and end together."""

    states: Array

    def __init__(self, model: Any, size: int, rng: Draws) -> None:
        self.model, self.size, self.rng = model, size, rng
        self.start()

    @abstractmethod
    def start(self) -> None:
        """Set the first `states`."""

    @abstractmethod
    def step(self, offers: Array) -> Outcome:
        """Move `states` on."""

    def observe(self) -> Array:
        return self.model.observe(self.states)


class ProblemVectorEnv(VectorEnv[Array, Array, Array]):
    """The native vector environment behind `gym.make_vec`.

    Parameters
    ----------
    num_envs
        The number of copies.
    autoreset_mode
        `NextStep`, as is Gymnasium's default, or `SameStep`.
    copies_per_instance
        With a generator, how many copies share each drawn instance. Sharing is much quicker.
    copies_per_draw
        How many neighbouring copies meet the same levels and usage: common random numbers.
    **options
        The single environment's arguments.
    """

    env_class: ClassVar[type[ProblemEnv[Any]]]
    batch_class: ClassVar[type[Batch]]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        copies_per_instance: int = 1,
        copies_per_draw: int = 1,
        **options: Any,
    ) -> None:
        if min(num_envs, copies_per_instance, copies_per_draw) < 1:
            raise InputError("every number of copies must be at least 1.")
        check_size("num_envs", num_envs, MAX_COPIES, "Use fewer copies.")
        mode = AutoresetMode(autoreset_mode)
        if mode is AutoresetMode.DISABLED or options.get("render_mode"):
            raise InputError('to render, or to reset by hand, pass vectorization_mode="sync".')
        self.metadata = {"autoreset_mode": mode, "render_modes": []}
        self.single = self.env_class(**options)
        self.num_envs, self._copies_per_draw = num_envs, copies_per_draw
        self.single_observation_space = self.single.observation_space
        self.single_action_space = self.single.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        size = copies_per_instance if self.single.generated else num_envs
        self._parts = [slice(at, min(at + size, num_envs)) for at in range(0, num_envs, size)]
        self._batches: list[Batch] = []
        self._ended = [False] * len(self._parts)
        self._everyone = np.broadcast_to(True, num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start every copy again. One seed serves them all."""
        if options and "reset_mask" in options:
            raise InputError('to reset only some copies, pass vectorization_mode="sync".')
        super().reset(seed=seed)
        self._batches = [self._new_batch(part) for part in self._parts]
        self._ended = [False] * len(self._parts)
        return _join([batch.observe() for batch in self._batches]), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Step every copy. One bad action raises a `ValueError`, and then no copy moves."""
        if not self._batches:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        actions = np.asarray(actions)
        if actions.shape[:1] != (self.num_envs,):
            raise InputError(f"expected {self.num_envs} actions, not the shape {actions.shape}.")
        offers = [
            batch.model.to_offers(actions[part], batch.states)
            for batch, part in zip(self._batches, self._parts, strict=True)
        ]
        rewards = np.zeros(self.num_envs)
        terminated, truncated = np.zeros((2, self.num_envs), bool)
        info: dict[str, Any] = {}
        for index, part in enumerate(self._parts):
            if self._ended[index]:
                self._batches[index], self._ended[index] = self._new_batch(part), False
                continue
            outcome = self._batches[index].step(offers[index])
            paid = rewards[part]
            for cost in outcome.costs.values():
                paid -= cost
            self._record(info, part, {"costs": outcome.costs, **outcome.facts})
            if outcome.terminated or outcome.truncated:
                terminated[part], truncated[part] = outcome.terminated, outcome.truncated
                self._end(index, outcome, info)
        observations = _join([batch.observe() for batch in self._batches])
        return observations, rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        """Each copy's action mask, one to a row."""
        return _join([batch.model.masks(batch.states) for batch in self._batches])

    def _new_batch(self, part: slice) -> Batch:
        single = self.single
        model: Model = single.new_model(self.np_random) if single.generated else single.model
        draws = Draws(self.np_random, self._copies_per_draw)
        return self.batch_class(model, part.stop - part.start, draws)

    def _end(self, index: int, outcome: Outcome, info: dict[str, Any]) -> None:
        if self.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP:
            self._ended[index] = True
            return
        part = self._parts[index]
        final_info = {"costs": outcome.costs, **outcome.facts}
        final = {"final_obs": self._batches[index].observe(), "final_info": final_info}
        self._record(info, part, final)
        self._batches[index] = self._new_batch(part)

    def _record(self, info: dict[str, Any], part: slice, values: dict[str, Any]) -> None:
        """Add values in Gymnasium's form: an array for each key, and a mask under `_key`."""
        for key, value in values.items():
            if isinstance(value, dict):
                self._record(info.setdefault(key, {}), part, value)
            elif len(self._parts) == 1:
                info[key] = value
            else:
                if key not in info:
                    info[key] = np.zeros((self.num_envs, *value.shape[1:]), value.dtype)
                info[key][part] = value
            if len(self._parts) == 1:
                info[f"_{key}"] = self._everyone
            else:
                info.setdefault(f"_{key}", np.zeros(self.num_envs, bool))[part] = True


def _join(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
