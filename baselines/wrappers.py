"""Seeing through the wrappers around an environment.

Exact evaluation visits states in its own order, so a wrapper's output must depend on the present
state alone. Wrappers that replace `step` or `reset` are refused unless they are known to be
harmless. The others are run on a copy and watched for memory and for randomness.
"""

import copy
import random
from collections.abc import Callable, Sequence
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from irp_gym.arrays import Array
from irp_gym.env import borrowed, core
from irp_gym.errors import InputError

_HARMLESS = {
    "gymnasium": {
        "HumanRendering",
        "OrderEnforcing",
        "PassiveEnvChecker",
        "RecordEpisodeStatistics",
        "RecordVideo",
        "RenderCollection",
    },
    "stable_baselines3": {"Monitor"},
}
_PLAIN = (gym.Wrapper, gym.ObservationWrapper, gym.ActionWrapper)
_REPEATS = 64


class Wrappers:
    """The wrappers of `env`, as functions of the state."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.core = core(env)
        outermost_first = []
        while isinstance(env, gym.Wrapper):
            if not self._is_harmless(env):
                outermost_first.append(self._copy(env))
            env = env.env
        self._observers = [
            w for w in outermost_first[::-1] if isinstance(w, gym.ObservationWrapper)
        ]
        self._actors = [w for w in outermost_first if isinstance(w, gym.ActionWrapper)]
        self._masker = next((w for w in outermost_first if hasattr(w, "action_masks")), None)

    @property
    def change_actions(self) -> bool:
        return bool(self._actors)

    @property
    def change_observations(self) -> bool:
        return bool(self._observers)

    def observations(self, states: Array) -> Any:
        """What the policy sees in each state."""
        seen = self.core.model.observe(states)
        for wrapper in self._observers:
            seen = self._apply(wrapper, wrapper.observation, seen, states)
        return seen

    def masks(self, states: Array) -> Array:
        """The mask that the policy is given in each state."""
        if (masker := self._masker) is None:
            return self.core.model.masks(states)
        return np.array(self._apply(masker, lambda _: masker.action_masks(), states, states))

    def actions(self, actions: Any, states: Array) -> Any:
        """What reaches the environment of the policy's action in each state."""
        for wrapper in self._actors:
            actions = self._apply(wrapper, wrapper.action, actions, states)
        return actions

    def _is_harmless(self, wrapper: gym.Wrapper[Any, Any, Any, Any]) -> bool:
        kind = type(wrapper)
        if isinstance(wrapper, gym.wrappers.TimeLimit):
            if wrapper._max_episode_steps < self.core.model.horizon:
                raise _refusal(wrapper, "it cuts the episode short")
            return True
        if kind.__name__ in _HARMLESS.get(kind.__module__.partition(".")[0], ()):
            return True
        if not any(kind.step is plain.step and kind.reset is plain.reset for plain in _PLAIN):
            raise _refusal(wrapper, "it has a step or a reset of its own")
        return False

    def _copy(self, wrapper: gym.Wrapper[Any, Any, Any, Any]) -> Any:
        try:
            return copy.deepcopy(wrapper, {id(wrapper.env): wrapper.env, id(self.core): self.core})
        except Exception as error:
            raise _refusal(wrapper, f"it cannot be copied ({error})") from error

    def _apply(
        self, wrapper: Any, function: Callable[[Any], Any], inputs: Any, states: Array
    ) -> list[Any]:
        def run(order: Sequence[int]) -> list[Any]:
            outputs = []
            with borrowed(self.core):
                for at in order:
                    self.core.pose(states[at])
                    outputs.append(copy.deepcopy(function(copy.deepcopy(inputs[at]))))
            return outputs

        again = [-1 - turn % len(states) for turn in range(_REPEATS)]
        try:
            before = self._fingerprint(wrapper)
            outputs, repeats = run(range(len(states))), run(again)
            unchanged = self._fingerprint(wrapper) == before
        except Exception as error:
            raise _refusal(wrapper, f"it raised {error!r} outside an episode") from error
        if not unchanged or not data_equivalence([outputs[at] for at in again], repeats, True):
            raise _refusal(wrapper, "it has memory or is random")
        return outputs

    def _fingerprint(self, wrapper: Any) -> bytes:
        """All that could change when a wrapper remembers something or draws a random number."""
        own = {name: value for name, value in vars(wrapper).items() if name != "env"}
        generators = (self.core.np_random, np.random.get_state(), random.getstate())  # noqa: NPY002
        return cloudpickle.dumps((own, generators))


def _refusal(wrapper: Any, reason: str) -> InputError:
    return InputError(
        f"exact evaluation cannot see through the wrapper {type(wrapper).__name__}: {reason}. "
        "Leave it out, or use baselines.simulate."
    )
