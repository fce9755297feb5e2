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
from baselines.evaluation.state.values import nearly_equal
from irp_gym.core.env import ProblemEnv, restoring_episode, unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import BoolArray, IntArray
from irp_gym.problems import problem_of

# Wrappers with a step of their own that are not to blame when real episodes disagree.
_HARMLESS = {
    "gymnasium": {
        "NormalizeReward",
        "OrderEnforcing",
        "PassiveEnvChecker",
        "RecordEpisodeStatistics",
        "RecordVideo",
        "TimeLimit",
    },
    "stable_baselines3": {"Monitor"},
    "irp_gym": {"WithoutTimingCost"},
}
_BASE_WRAPPERS = (gym.Wrapper, gym.ObservationWrapper, gym.ActionWrapper, gym.RewardWrapper)
_REPEATS = 64  # Calls that are made again. More would catch rarer randomness, and take longer.


class Wrappers:
    """The wrappers of `env`, as functions of the state.

    Attributes
    ----------
    core
        The environment inside the wrappers.
    unknown
        The layers with a `step` or a `reset` that we know nothing of. The environment itself is
        among them if it is a subclass, or has been patched.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.core = unwrap(env)
        *outermost_first, _ = stack = layers(env)
        for wrapper in outermost_first:
            if _cuts_episodes_short(wrapper) and not self.core.variant:
                raise wrapper_error([wrapper], "it cuts the episode short")
        self.unknown = unknown_layers(env)
        # Observations pass from the inside out, and actions from the outside in.
        self._observation_wrappers = self._copies(outermost_first[::-1], gym.ObservationWrapper)
        self._action_wrappers = self._copies(outermost_first, gym.ActionWrapper)
        self._mask_source = self._find_mask_source(stack)

    @property
    def are_plain(self) -> bool:
        """Whether nothing but well-known recorders stands around our own environment."""
        return not (
            self.unknown or self._observation_wrappers or self._action_wrappers or self._mask_source
        )

    @property
    def change_actions(self) -> bool:
        """Whether there is an action wrapper."""
        return bool(self._action_wrappers)

    @property
    def change_observations(self) -> bool:
        """Whether there is an observation wrapper."""
        return bool(self._observation_wrappers)

    def observations(self, states: IntArray) -> Any:
        """What the policy sees in each state."""
        seen = self.core.model.observe(states)
        for wrapper in self._observation_wrappers:
            seen = self._apply(wrapper, wrapper.observation, seen, states)
        return seen

    def masks(self, states: IntArray) -> BoolArray:
        """The mask that the policy is given in each state, of shape (states, mask entries)."""
        if (source := self._mask_source) is None:
            return self.core.model.masks(states)
        return np.array(self._apply(source, lambda _: source.action_masks(), states, states))

    def actions(self, actions: Any, states: IntArray) -> Any:
        """What reaches the environment of the policy's action in each state."""
        for wrapper in self._action_wrappers:
            actions = self._apply(wrapper, wrapper.action, actions, states)
        return actions

    def _find_mask_source(self, stack: list[Any]) -> Any:
        """The outermost layer that gives masks, or None if they are the model's own."""
        layer = next(layer for layer in stack if hasattr(layer, "action_masks"))
        if getattr(layer.action_masks, "__func__", None) is ProblemEnv.action_masks:
            return None
        return layer if layer is self.core else self._copy(layer)

    def _copies(self, wrappers: list[Any], kind: type[Any]) -> list[Any]:
        return [self._copy(wrapper) for wrapper in wrappers if isinstance(wrapper, kind)]

    def _copy(self, wrapper: gym.Wrapper[Any, Any, Any, Any]) -> Any:
        """A copy of this one wrapper, around the original layers inside it."""
        try:
            return copy.deepcopy(wrapper, {id(wrapper.env): wrapper.env, id(self.core): self.core})
        except Exception as error:
            raise wrapper_error([wrapper], f"it cannot be copied ({error})") from error

    def _apply(
        self,
        wrapper: gym.Env[Any, Any],
        function: Callable[[Any], Any],
        inputs: Any,
        states: IntArray,
    ) -> list[Any]:
        """Apply the wrapper's `function` to each input, with the environment in the matching state.

        Some calls are then repeated in reverse order. The wrapper is refused if they give other
        results, or if it has changed.
        """

        def run(order: Sequence[int]) -> list[Any]:
            outputs = []
            with restoring_episode(self.core):
                for at in order:
                    self.core.set_state(states[at])
                    outputs.append(copy.deepcopy(function(copy.deepcopy(inputs[at]))))
            return outputs

        repeated_rows = [-1 - repeat % len(states) for repeat in range(_REPEATS)]
        try:
            before = self._fingerprint(wrapper)
            outputs, repeats = run(range(len(states))), run(repeated_rows)
            unchanged = self._fingerprint(wrapper) == before
        except Exception as error:
            raise wrapper_error([wrapper], f"it raised {error!r} outside an episode") from error
        first_results = [outputs[at] for at in repeated_rows]
        if not unchanged or not all(map(nearly_equal, first_results, repeats)):
            raise wrapper_error([wrapper], "it has memory or is random")
        return outputs

    def _fingerprint(self, wrapper: gym.Env[Any, Any]) -> bytes:
        """All that could change when a wrapper remembers something or draws a random number."""
        own = {name: value for name, value in vars(wrapper).items() if name != "env"}
        generators = (self.core.np_random, np.random.get_state(), random.getstate())  # noqa: NPY002
        return cloudpickle.dumps((own, generators))


def unknown_layers(env: gym.Env[Any, Any]) -> list[Any]:
    """What `Wrappers.unknown` holds."""
    *wrappers, core = layers(env)
    unknown = [wrapper for wrapper in wrappers if _has_unknown_step(wrapper)]
    return [*unknown, core] if _is_altered(core) else unknown


def _cuts_episodes_short(wrapper: gym.Env[Any, Any]) -> bool:
    is_limit = isinstance(wrapper, gym.wrappers.TimeLimit)
    return is_limit and vars(wrapper)["_max_episode_steps"] < unwrap(wrapper).model.horizon


def _has_unknown_step(wrapper: gym.Env[Any, Any]) -> bool:
    """Whether its `step` or `reset` is neither a base wrapper's nor known to be harmless."""
    kind = type(wrapper)
    if is_bypassed(wrapper):
        return False
    if vars(wrapper).keys() & {"step", "reset"} or _cuts_episodes_short(wrapper):
        return True
    if kind.__name__ in _HARMLESS.get(kind.__module__.partition(".")[0], ()):
        return False
    return not any(kind.step is base.step and kind.reset is base.reset for base in _BASE_WRAPPERS)


def _is_altered(inner: ProblemEnv[Any]) -> bool:
    """Whether it or its model is of a subclass, or has had a method replaced."""
    env_class = problem_of(inner.source).env
    if type(inner) is not env_class or type(inner.model) is not env_class.model_class:
        return True
    if is_patched(inner) or is_patched(inner.model):
        return True
    # A method that was replaced on the class has the globals of the module that defined it.
    namespaces = [
        getattr(method, "__globals__", {}) for method in (env_class.step, env_class.reset)
    ]
    return not all(each.get("__name__", "").startswith("irp_gym.") for each in namespaces)


def is_patched(thing: object) -> bool:
    """Whether one of its methods has been replaced on the object itself."""
    return any(callable(getattr(type(thing), name, None)) for name in vars(thing))


class WrapperError(InputError):
    """Its `cause` is its message without the cure."""

    cause = ""


def wrapper_error(wrappers: Sequence[object], reason: str) -> InputError:
    """The error for a wrapper that exact evaluation cannot follow, or for one of several."""
    names = " or ".join(type(wrapper).__name__ for wrapper in wrappers)
    cause = f"exact evaluation cannot see through the wrapper {names}: {reason}"
    error = WrapperError(
        f"{cause}. Leave it out, or use baselines.simulate. If the change is meant, evaluate in "
        "irp_gym.make(env), which takes it for a problem of your own."
    )
    error.cause = cause
    return error
