"""Copies of a variant, which take the options of the native vector environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from irp_gym.core.env import ProblemEnv, unwrap
from irp_gym.core.metering import SHARED_DRAWS, VECTOR_ENV, note_aid
from irp_gym.core.model import Model
from irp_gym.core.starts import as_rows
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import BoolArray, IntArray
from irp_gym.variants.variant import Maker

MAX_COPIES = 10_000  # Each has a model of its own.


class _Copy(gym.Wrapper[Any, Any, Any, Any]):
    """Gymnasium gives all copies the same options, so this one keeps its own state to start in."""

    start: IntArray | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        if options and options.get("state") is not None:
            options = options | {"state": self.start}
        return self.env.reset(seed=seed, options=options)


class VariantVectorEnv(SyncVectorEnv):
    """A loop over single environments, since a user's wrappers step one at a time.

    The parameters are those of `ProblemVectorEnv`. With a generator, every copy draws its own
    instance whatever `copies_per_instance` is.
    """

    def __init__(
        self,
        make: Maker,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        copies_per_instance: int = 1,
        copies_per_draw: int = 1,
        max_episode_steps: int | None = None,
        shared_conditions: bool = False,
        **options: Any,
    ) -> None:
        if min(num_envs, copies_per_instance, copies_per_draw) < 1:
            raise InputError("every number of copies must be at least 1.")
        check_size("copies of a variant", num_envs, MAX_COPIES, "Use fewer.")

        def make_one() -> gym.Env[Any, Any]:
            env = make(**options)
            if max_episode_steps:
                env = gym.wrappers.TimeLimit(env, max_episode_steps)
            return _Copy(env)

        super().__init__([make_one] * num_envs, autoreset_mode=autoreset_mode)
        self.copies_per_draw, self.shared_conditions = copies_per_draw, shared_conditions
        self._seeds = np.random.default_rng()
        self.cores: list[ProblemEnv[Any]] = [unwrap(env) for env in self.envs]

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """One seed serves all the copies. Those that share their draws get the same from it."""
        note_aid(VECTOR_ENV)
        if self.copies_per_draw > 1:
            note_aid(SHARED_DRAWS)
        if options and options.get("state") is not None:
            for env, state in zip(self.envs, as_rows(options["state"], self.num_envs), strict=True):
                vars(env)["start"] = state
        if isinstance(seed, list):
            return super().reset(seed=seed, options=options)
        if seed is not None:
            self._seeds = np.random.default_rng(seed)
        of_conditions, *of_groups = self._seeds.integers(2**63, size=self.num_envs + 1).tolist()
        for core in self.cores if self.shared_conditions else ():
            vars(core)["conditions_random"] = np.random.default_rng(of_conditions)
        seeds = [of_groups[copy // self.copies_per_draw] for copy in range(self.num_envs)]
        return super().reset(seed=seeds, options=options)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """As in the native one, `info` has a step's costs even for a copy that was then reset."""
        *outcome, info = super().step(actions)
        _copy_over(info.get("final_info", {}), info)
        return *outcome, info  # type: ignore[return-value]

    @property
    def state(self) -> IntArray:
        """Each copy's `state`, one to a row. It lacks whatever the user's wrappers remember."""
        return np.array([core.state for core in self.cores])

    def action_masks(self) -> BoolArray:
        """Each copy's action mask, one to a row."""
        return np.array(self.call("action_masks"))

    def model_of(self, copy: int) -> Model:
        return self.cores[copy].model

    def view_of(self, copy: int) -> ProblemEnv[Any]:
        return self.cores[copy]


def _copy_over(final: dict[str, Any], info: dict[str, Any]) -> None:
    """Both are in Gymnasium's form: an array for each key, and a mask under `_key`."""
    for key, value in final.items():
        if (mask := final.get(f"_{key}")) is not None:
            if isinstance(value, dict):
                _copy_over(value, info.setdefault(key, {}))
            else:
                info.setdefault(key, value.copy())[mask] = value[mask]
            info[f"_{key}"] = info.get(f"_{key}", False) | mask
