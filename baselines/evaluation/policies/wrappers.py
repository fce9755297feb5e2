"""Seeing through the wrappers around an environment.

Exact evaluation visits states in its own order, so a wrapper's output must depend on the present
state alone. Observation and action wrappers are run on a copy, and watched for memory and for
randomness. Every other wrapper is assumed to pass things on unchanged. Real episodes then check
both: see `baselines.evaluation.checks.environment`.
"""

import copy
import random
from collections.abc import Callable, Sequence
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from baselines.evaluation.state.preserving import is_bypassed, layers
from baselines.evaluation.state.values import same
from irp_gym.core.env import ProblemEnv, restoring_episode, unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import BoolArray, IntArray
from irp_gym.problems import problem_of

# Wrappers with a step of their own that are not to blame when real episodes disagree.
_HARMLESS = {
    "gymnasium": {
        *("NormalizeReward", "OrderEnforcing", "PassiveEnvChecker"),
        *("RecordEpisodeStatistics", "RecordVideo", "TimeLimit"),
    },
    "stable_baselines3": {"Monitor"},
}
_PLAIN = (gym.Wrapper, gym.ObservationWrapper, gym.ActionWrapper, gym.RewardWrapper)
_REPEATS = 64


class Wrappers:
    """The wrappers of `env`, as functions of the state.

    Attributes
    ----------
    unknown
        The layers with a `step` or a `reset` that we know nothing of. The environment itself is
        among them if it is a subclass, or has been patched.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.core = unwrap(env)
        *outermost_first, _ = stack = layers(env)
        for wrapper in outermost_first:
            is_limit = isinstance(wrapper, gym.wrappers.TimeLimit)
            if is_limit and wrapper._max_episode_steps < self.core.model.horizon:
                raise refusal([wrapper], "it cuts the episode short")
        self.unknown = [wrapper for wrapper in outermost_first if _has_unknown_step(wrapper)]
        if _is_altered(self.core):
            self.unknown.append(self.core)
        self._observers = [
            self._copy(w) for w in outermost_first[::-1] if isinstance(w, gym.ObservationWrapper)
        ]
        self._actors = [self._copy(w) for w in outermost_first if isinstance(w, gym.ActionWrapper)]
        masker = next(layer for layer in stack if hasattr(layer, "action_masks"))
        is_ours = getattr(masker.action_masks, "__func__", None) is ProblemEnv.action_masks
        self._masker = None if is_ours else masker if masker is self.core else self._copy(masker)

    @property
    def are_plain(self) -> bool:
        """Whether nothing but well-known recorders stands around our own environment."""
        return not (self.unknown or self._observers or self._actors or self._masker)

    @property
    def change_actions(self) -> bool:
        return bool(self._actors)

    @property
    def change_observations(self) -> bool:
        return bool(self._observers)

    def observations(self, states: IntArray) -> Any:
        """What the policy sees in each state."""
        seen = self.core.model.observe(states)
        for wrapper in self._observers:
            seen = self._apply(wrapper, wrapper.observation, seen, states)
        return seen

    def masks(self, states: IntArray) -> BoolArray:
        """The mask that the policy is given in each state."""
        if (masker := self._masker) is None:
            return self.core.model.masks(states)
        return np.array(self._apply(masker, lambda _: masker.action_masks(), states, states))

    def actions(self, actions: Any, states: IntArray) -> Any:
        """What reaches the environment of the policy's action in each state."""
        for wrapper in self._actors:
            actions = self._apply(wrapper, wrapper.action, actions, states)
        return actions

    def _copy(self, wrapper: gym.Wrapper[Any, Any, Any, Any]) -> Any:
        try:
            return copy.deepcopy(wrapper, {id(wrapper.env): wrapper.env, id(self.core): self.core})
        except Exception as error:
            raise refusal([wrapper], f"it cannot be copied ({error})") from error

    def _apply(
        self, wrapper: Any, function: Callable[[Any], Any], inputs: Any, states: IntArray
    ) -> list[Any]:
        def run(order: Sequence[int]) -> list[Any]:
            outputs = []
            with restoring_episode(self.core):
                for at in order:
                    self.core.set_state(states[at])
                    outputs.append(copy.deepcopy(function(copy.deepcopy(inputs[at]))))
            return outputs

        again = [-1 - turn % len(states) for turn in range(_REPEATS)]
        try:
            before = self._fingerprint(wrapper)
            outputs, repeats = run(range(len(states))), run(again)
            unchanged = self._fingerprint(wrapper) == before
        except Exception as error:
            raise refusal([wrapper], f"it raised {error!r} outside an episode") from error
        if not unchanged or not all(map(same, [outputs[at] for at in again], repeats)):
            raise refusal([wrapper], "it has memory or is random")
        return outputs

    def _fingerprint(self, wrapper: Any) -> bytes:
        """All that could change when a wrapper remembers something or draws a random number."""
        own = {name: value for name, value in vars(wrapper).items() if name != "env"}
        generators = (self.core.np_random, np.random.get_state(), random.getstate())  # noqa: NPY002
        return cloudpickle.dumps((own, generators))


def _has_unknown_step(wrapper: Any) -> bool:
    kind = type(wrapper)
    if is_bypassed(wrapper):
        return False
    if vars(wrapper).keys() & {"step", "reset"}:
        return True
    if kind.__name__ in _HARMLESS.get(kind.__module__.partition(".")[0], ()):
        return False
    return not any(kind.step is plain.step and kind.reset is plain.reset for plain in _PLAIN)


def _is_altered(inner: ProblemEnv[Any]) -> bool:
    """Whether it or its model is of a subclass, or has had a method replaced."""
    env_class = problem_of(inner.source).env
    if type(inner) is not env_class or type(inner.model) is not env_class.model_class:
        return True
    if is_patched(inner) or is_patched(inner.model):
        return True
    codes = [getattr(method, "__globals__", {}) for method in (env_class.step, env_class.reset)]
    return not all(code.get("__name__", "").startswith("irp_gym.") for code in codes)


def is_patched(thing: Any) -> bool:
    """Whether one of its methods has been replaced on the object itself."""
    return any(callable(getattr(type(thing), name, None)) for name in vars(thing))


def refusal(wrappers: list[Any], reason: str) -> InputError:
    """The error for a wrapper that exact evaluation cannot follow, or for one of several."""
    names = " or ".join(type(wrapper).__name__ for wrapper in wrappers)
    return InputError(
        f"exact evaluation cannot see through the wrapper {names}: {reason}. "
        "Leave it out, or use baselines.simulate."
    )
