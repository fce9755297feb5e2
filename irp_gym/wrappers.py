"""Two of the aids that our agents train with, as Gymnasium wrappers.

`irp_gym.make` and `irp_gym.make_vec` apply them for the options `timing_cost=False` and `ramps=N`.
"""

import math
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from irp_gym.core.env import ProblemEnv, Step, timing_cost_in, unwrap
from irp_gym.core.metering import NO_TIMING_COST, RAMPS, note_aid
from irp_gym.core.ramps import HALF_WIDTH, cycle_table, ramp_counts
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import FloatArray

__all__ = ["Ramps", "VectorRamps", "VectorWithoutTimingCost", "WithoutTimingCost"]

MAX_FEATURES = 1_000_000
_TIME_RAMPS = 100


class WithoutTimingCost(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Leaves a tour's timing cost out of the reward. No action changes it, so it is only noise.

    `info` still holds every cost. The other problems have no timing cost, and stay as they are.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._model = unwrap(env).model
        if self._model.timing_kinds:
            note_aid(NO_TIMING_COST)

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        reward = float(reward) + timing_cost_in(info, self._model)
        return observation, reward, terminated, truncated, info


class VectorWithoutTimingCost(VectorWrapper):
    """`WithoutTimingCost`, for the native vector environment."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._model = _single(env).model
        if self._model.timing_kinds:
            note_aid(NO_TIMING_COST)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        rewards = rewards + timing_cost_in(info, self._model)
        return observations, rewards, terminated, truncated, info


class Ramps(gym.ObservationWrapper[Any, Any, Any], RecordConstructorArgs):
    """The observation, flattened and centred on 0, and then piecewise-linear features of it.

    These are the inputs of PPO's `plain` network. Under a cycle of usage, features of the day
    follow. With a generator, whose grids vary, every column gets `ramps` features.

    Parameters
    ----------
    ramps
        The most features of each load or level. Each rises from -0.5 to 0.5 over its own stretch.
    time_ramps
        The most features of the stop or the day.
    """

    def __init__(
        self, env: gym.Env[Any, Any], ramps: int = 8, time_ramps: int = _TIME_RAMPS
    ) -> None:
        RecordConstructorArgs.__init__(self, ramps=ramps, time_ramps=time_ramps)
        super().__init__(env)
        self._features = _Features(unwrap(env), env.observation_space, ramps, time_ramps)
        self.observation_space = self._features.space

    def observation(self, observation: FloatArray) -> FloatArray:
        return self._features(observation[None])[0]


class VectorRamps(VectorWrapper):
    """`Ramps`, for the native vector environment."""

    def __init__(
        self, env: VectorEnv[Any, Any, Any], ramps: int = 8, time_ramps: int = _TIME_RAMPS
    ) -> None:
        super().__init__(env)
        self._features = _Features(_single(env), env.single_observation_space, ramps, time_ramps)
        self.single_observation_space = self._features.space
        self.observation_space = batch_space(self._features.space, env.num_envs)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self._features(observations), info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        if "final_obs" in info:
            info["final_obs"] = self._features(info["final_obs"])
        return self._features(observations), rewards, terminated, truncated, info


class _Features:
    """Maps a batch of observations to the shape (batch, features). See `irp_gym.core.ramps`."""

    def __init__(
        self, env: ProblemEnv[Any], space: gym.Space[Any], ramps: int, time_ramps: int
    ) -> None:
        for name, count in {"ramps": ramps, "time_ramps": time_ramps}.items():
            if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 0:
                raise InputError(f"{name} must be a whole number from 0 up, not {count!r}.")
        if space != env.observation_space:
            raise InputError("ramps are of the environment's own observations. Apply them first.")
        model, size = env.model, math.prod(env.model.observation_shape)
        counts = [ramps] * size if env.generated else ramp_counts(model, ramps, time_ramps)
        check_size("features", sum(counts), MAX_FEATURES, "Use fewer ramps.")
        self._columns = np.repeat(np.arange(len(counts)), counts)
        self._slopes = np.repeat(counts, counts).astype(np.float32)
        self._starts = np.concatenate([np.arange(count) for count in counts], dtype=np.float32)
        self._days = cycle_table(model.cycle) if model.cycle > 1 else np.zeros((1, 0))
        total = size + sum(counts) + self._days.shape[1]
        self.space = gym.spaces.Box(-HALF_WIDTH, HALF_WIDTH, (total,), np.float32)
        note_aid(RAMPS)

    def __call__(self, observations: FloatArray) -> FloatArray:
        numbers = observations.reshape(len(observations), -1)
        pieces = np.clip(numbers[:, self._columns] * self._slopes - self._starts, 0, 1)
        places = np.rint(numbers[:, -1] * len(self._days)).astype(int) % len(self._days)
        parts = [2 * HALF_WIDTH * numbers - HALF_WIDTH, pieces - 0.5, self._days[places]]
        return np.concatenate(parts, axis=1, dtype=np.float32)


def _single(env: VectorEnv[Any, Any, Any]) -> ProblemEnv[Any]:
    if not isinstance(native := env.unwrapped, ProblemVectorEnv):
        raise InputError(
            f"expected a native vector environment, not a {type(native).__name__}. "
            "Use irp_gym.make_vec, or wrap each copy."
        )
    return native.single
