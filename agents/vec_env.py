"""The native vector environments, as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.helpers.arrays import ActionArray, BoolArray, FloatArray
from irp_gym.problems import make_vec
from irp_gym.variants.variant import Case


def native_vector(instance: Case, copies: int, **options: Any) -> ProblemVectorEnv:
    """A native vector environment in which a finished copy starts again in the same step."""
    mode = AutoresetMode.SAME_STEP
    return cast(ProblemVectorEnv, make_vec(instance, copies, autoreset_mode=mode, **options))


class NativeVecEnv(VecEnv):
    """A Stable-Baselines3 `VecEnv` that steps many copies of an environment in one call.

    It has the same dynamics as `irp_gym.make_vec`, and it gives the action masks that MaskablePPO
    needs. A copy whose episode ends starts again in the same step.

    Parameters
    ----------
    instance
        Anything that `irp_gym.make` takes. The copies of a variant are stepped one by one.
    n_envs
        The number of copies.
    **options
        The other arguments of `irp_gym.make_vec`, such as `timing_cost`, `ramps` and
        `copies_per_draw`.

    Examples
    --------
    >>> from stable_baselines3 import PPO
    >>> import agents
    >>> envs = agents.NativeVecEnv("scarce-5", n_envs=64, timing_cost=False)
    >>> envs.reset().shape
    (64, 3)
    >>> model = PPO("MlpPolicy", envs, n_steps=10, batch_size=320, gamma=1).learn(640)
    """

    def __init__(self, instance: Case, n_envs: int = 256, **options: Any) -> None:
        self._env = make_vec(instance, n_envs, autoreset_mode=AutoresetMode.SAME_STEP, **options)
        self.native = cast(ProblemVectorEnv, self._env.unwrapped)
        self.has_timing_cost: bool = options.get("timing_cost", True)
        super().__init__(n_envs, self._env.single_observation_space, self._env.single_action_space)

    def reset(self) -> FloatArray:
        options = self._options[0]
        if any("state" in each for each in self._options):  # `set_options` may give each its own.
            options = options | {"state": [each.get("state") for each in self._options]}
        observations, _ = self._env.reset(seed=self._seeds[0], options=options)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: ActionArray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self._env.step(self._actions)
        rewards, infos = self._feedback(rewards, info)
        dones = terminated | truncated
        for at in np.flatnonzero(dones).tolist():
            infos[at] = infos[at] | {
                "terminal_observation": info["final_obs"][at],
                "TimeLimit.truncated": bool(truncated[at] and not terminated[at]),
            }
        return observations, rewards.astype(np.float32), dones, infos

    def _feedback(
        self, rewards: FloatArray, info: dict[str, Any]
    ) -> tuple[FloatArray, list[dict[str, Any]]]:
        """The rewards, and each copy's own `info`."""
        return rewards, _by_copy(info)

    def action_masks(self) -> BoolArray:
        """Return the action masks, of shape (copies, actions)."""
        return self.native.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"copies stepped at once have no method {method_name!r}.")
        return list(self.action_masks()[list(self._get_indices(indices))])

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return a list of each copy's own attribute, such as its `instance` or its `state`."""
        if attr_name.startswith("_"):  # A copy has no private records, such as a history.
            raise AttributeError(f"copies stepped at once have no attribute {attr_name!r}.")
        return [getattr(self.native.view_of(at), attr_name) for at in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"copies stepped at once have no {attr_name!r} to set.")

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        self.native.close()


def centre_on_groups(advantages: FloatArray, copies_per_draw: int) -> None:
    """Subtract from each copy's advantage the mean of its group, in place: (steps, copies).

    The copies of a group meet the same random levels or usage. What they have in common is mostly
    noise, so removing it lowers the variance of the policy gradient.
    """
    groups = advantages.reshape(len(advantages), -1, copies_per_draw)
    groups -= groups.mean(axis=2, keepdims=True)


def _by_copy(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn a dictionary of arrays into a dictionary for each copy, as Stable-Baselines3 wants."""
    columns: dict[str, Sequence[Any]] = {
        key: _by_copy(value) if isinstance(value, dict) else value.tolist()
        for key, value in info.items()
        if not key.startswith(("_", "final_"))
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
