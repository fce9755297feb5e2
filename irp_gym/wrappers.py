"""Gymnasium wrappers: two that make learning easier, and a base class for usage of your own.

The package's own agents train with the first two. One takes noise out of the reward, and the other
adds features to the observation. `irp_gym.make` and `irp_gym.make_vec` apply them for the options
`timing_cost=False` and `ramps=N`.

Examples
--------
>>> import irp_gym
>>> env = irp_gym.make("scarce-5", timing_cost=False, ramps=8)
>>> type(env).__name__, type(env.env).__name__
('Ramps', 'WithoutTimingCost')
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
from irp_gym.core.ramps import HALF_WIDTH, day_columns, day_tables, ramp_counts
from irp_gym.core.usage_process import UsageProcess
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import FloatArray

__all__ = ["Ramps", "UsageProcess", "VectorRamps", "VectorWithoutTimingCost", "WithoutTimingCost"]

MAX_FEATURES = 1_000_000
_TIME_RAMPS = 100


class WithoutTimingCost(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Leave a tour's timing cost out of the reward.

    The *timing cost* is the sum of the lateness and earliness costs. It depends only on the level
    that the driver finds. No action changes it, so to a learner it is only noise. `info` still
    holds every cost. The other problems have no timing cost, and stay as they are.

    Parameters
    ----------
    env
        An irp-gym environment.

    Examples
    --------
    The same step has a smaller cost inside the wrapper.

    >>> import irp_gym
    >>> from irp_gym.wrappers import WithoutTimingCost
    >>> plain = irp_gym.make("scarce-5")
    >>> for env in (plain, WithoutTimingCost(plain)):
    ...     observation, info = env.reset(seed=0)
    ...     observation, reward, *_ = env.step(0)
    ...     print(round(reward, 2))
    -9.85
    -8.37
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
    """Leave the timing cost out of a vector environment's rewards, as `WithoutTimingCost` does.

    Parameters
    ----------
    env
        A native vector environment, such as `irp_gym.make_vec` gives.

    Examples
    --------
    >>> import irp_gym
    >>> from irp_gym.wrappers import VectorWithoutTimingCost
    >>> envs = VectorWithoutTimingCost(irp_gym.make_vec("scarce-5", num_envs=2))
    >>> observations, info = envs.reset(seed=0)
    >>> observations, rewards, terminated, truncated, info = envs.step([0, 0])
    >>> rewards.round(2).tolist()
    [-8.37, -10.65]
    >>> info["costs"]["shortfall"].round(2).tolist()
    [8.37, 10.65]
    """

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
    """Add piecewise-linear features to the observation, which make a threshold easy to learn.

    The range of each observed number is cut into equal intervals, with one feature for each. That
    feature is a *ramp*: it is -0.5 below its interval, rises linearly across it, and is 0.5 above
    it.

    The new observation is the old one, flattened and centred on 0, and then the ramps. If usage has
    a cycle, features of the day follow. These are the inputs of the `plain` network that
    `agents.train` has for PPO.

    Parameters
    ----------
    env
        An irp-gym environment whose observations no other wrapper has changed.
    ramps
        The largest number of features for each load or level. With a generator, whose grids vary,
        every observed number gets exactly this many.
    time_ramps
        The largest number of features for the stop or the day.

    Examples
    --------
    A tour's three numbers are followed by four ramps each for the load and the level, and one for
    each of the five stops.

    >>> import irp_gym
    >>> from irp_gym.wrappers import Ramps
    >>> env = Ramps(irp_gym.make("scarce-5"), ramps=4)
    >>> observation, info = env.reset(seed=0)
    >>> observation.shape
    (16,)
    >>> print(observation[7:11].round(2))  # The ramps of the level.
    [ 0.5   0.12 -0.5  -0.5 ]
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
    """Add piecewise-linear features to a vector environment's observations, as `Ramps` does.

    Parameters
    ----------
    env
        A native vector environment, such as `irp_gym.make_vec` gives.
    ramps, time_ramps
        These have the same meaning as for `Ramps`.

    Examples
    --------
    >>> import irp_gym
    >>> from irp_gym.wrappers import VectorRamps
    >>> envs = VectorRamps(irp_gym.make_vec("scarce-5", num_envs=8), ramps=4)
    >>> observations, info = envs.reset(seed=0)
    >>> observations.shape
    (8, 16)
    """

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
        self._days = day_tables(**day_columns(model))
        total = size + sum(counts) + sum(table.shape[1] for _, table in self._days)
        self.space = gym.spaces.Box(-HALF_WIDTH, HALF_WIDTH, (total,), np.float32)
        note_aid(RAMPS)

    def __call__(self, observations: FloatArray) -> FloatArray:
        numbers = observations.reshape(len(observations), -1)
        pieces = np.clip(numbers[:, self._columns] * self._slopes - self._starts, 0, 1)
        parts = [2 * HALF_WIDTH * numbers - HALF_WIDTH, pieces - 0.5]
        for column, table in self._days:
            parts.append(table[np.rint(numbers[:, column] * len(table)).astype(int) % len(table)])
        return np.concatenate(parts, axis=1, dtype=np.float32)


def _single(env: VectorEnv[Any, Any, Any]) -> ProblemEnv[Any]:
    if not isinstance(native := env.unwrapped, ProblemVectorEnv):
        raise InputError(
            f"expected a native vector environment, not a {type(native).__name__}. "
            "Use irp_gym.make_vec, or wrap each copy."
        )
    return native.single
