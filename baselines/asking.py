"""Asking any policy what it does in many states at once."""

import inspect
import sys
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.policy import Chances, NoExactAnswer, Policy
from baselines.wrappers import Wrappers
from irp_gym.arrays import Array
from irp_gym.env import borrowed
from irp_gym.errors import InputError

_CHUNK_CELLS = 2**20  # States times actions, in one call.
_RECHECKS = 2_000


class Caller:
    """One way to call a function, one of our policies, or anything with `predict`."""

    def __init__(self, policy: Any, env: gym.Env[Any, Any], deterministic: bool) -> None:
        if hasattr(policy, "for_env"):
            policy = policy.for_env(env)
        self.policy, self.deterministic = policy, deterministic
        self.predicts = hasattr(policy, "predict")
        if not self.predicts and not callable(policy):
            kind = type(policy).__name__
            raise InputError(f"a policy is a function or has `predict`; this is a {kind}.")
        parameters = inspect.signature(policy.predict).parameters.values() if self.predicts else ()
        self._takes = {"deterministic" if p.kind is p.VAR_KEYWORD else p.name for p in parameters}
        self.takes_masks = "action_masks" in self._takes and not isinstance(policy, Policy)
        self.is_network = _is_stable_baselines(policy)
        if self.is_network:
            _check_network(policy, env)

    def __call__(self, observation: Any, **extras: Any) -> tuple[Any, Any]:
        """The action and the policy's next memory. It gets only the `extras` that it takes."""
        if not self.predicts:
            return self.policy(observation), None
        extras["deterministic"] = self.deterministic
        taken = {name: value for name, value in extras.items() if name in self._takes}
        answer = self.policy.predict(observation, **taken)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError("predict must return (action, state), as in Stable-Baselines3.")
        return answer


class Asker:
    """A policy as a function from states to the law of its offers, through `env`'s wrappers."""

    def __init__(self, policy: Any, env: gym.Env[Any, Any], deterministic: bool) -> None:
        self._wrappers = Wrappers(env)
        self._call = Caller(policy, env, deterministic)
        self._model = self._wrappers.core.model
        self._action_shape = env.action_space.shape or ()
        self.policy = self._call.policy
        self._trusted = self._call.is_network or isinstance(self.policy, Policy)
        self._batched = self._call.predicts
        self._asked: list[tuple[Array, Array]] = []
        self._width = max(int((self._model.highest - self._model.lowest + 1).sum()), 16)

    @property
    def is_direct(self) -> bool:
        """Whether no wrapper changes what the policy sees or does."""
        return not (self._wrappers.change_actions or self._wrappers.change_observations)

    @property
    def chunk(self) -> int:
        """How many states to ask about at once."""
        return max(_CHUNK_CELLS // self._width, 4)

    def __call__(self, states: Array) -> Chances:
        """The policy's offers in up to `chunk` states: an array (states, options, parts)."""
        if getattr(self.policy, "has_memory", False):
            raise NoExactAnswer("the policy has memory")
        seen = self._wrappers.observations(states)
        masks = self._wrappers.masks(states) if self._call.takes_masks else None
        if (chances := self._chances(seen, masks, states)) is not None:
            count, options = chances.probabilities.shape
            self._width = max(self._width, options)
            actions = chances.options.reshape(count * options, *chances.options.shape[2:])
            offers = self._offers(actions, states.repeat(options, axis=0))
            return Chances(offers.reshape(count, options, -1), chances.probabilities)
        offers = self._offers(self._actions(seen, masks, states), states)
        if not self._trusted:
            some = slice(None, None, -(-len(states) // 32))
            self._asked.append((states[some].copy(), offers[some].copy()))
        return Chances(offers[:, None], np.ones((len(states), 1)))

    def check_repeatable(self) -> None:
        """Ask again in another order, to catch a policy that is random or has memory."""
        if not self._asked:
            return
        states, offers = map(np.concatenate, zip(*self._asked, strict=True))
        again = np.random.default_rng(0).integers(len(states), size=_RECHECKS)
        if not np.array_equal(self(states[again]).options[:, 0], offers[again]):
            raise NoExactAnswer("the policy gave different actions for the same observation")

    def _chances(self, seen: Any, masks: Array | None, states: Array) -> Chances | None:
        if isinstance(self.policy, Policy):
            return self.policy.chances(_stack(seen), self._call.deterministic)
        if not self._call.is_network or self._call.deterministic:
            return None
        if hasattr(getattr(self.policy, "policy", self.policy), "lstm_actor"):
            raise NoExactAnswer("the policy has memory")
        from baselines.distributions import network_chances

        grid = None if self._wrappers.change_actions else self._model
        return network_chances(self.policy, _stack(seen), masks, grid, states)

    def _actions(self, seen: Any, masks: Array | None, states: Array) -> Any:
        def ask(observation: Any, mask: Array | None) -> Any:
            action, memory = self._call(observation, action_masks=mask)
            if memory is not None:
                raise NoExactAnswer("the policy has memory")
            if not self._trusted and getattr(action, "routes", None) is not None:
                raise NoExactAnswer("the policy hands in its own routes")
            return action

        def ask_one(at: int) -> Any:
            self._wrappers.core.pose(states[at])  # For a policy that asks its env for the mask.
            return np.array(ask(seen[at], None if masks is None else masks[at]))[()]

        if self._trusted:
            return ask(_stack(seen), masks)
        with borrowed(self._wrappers.core):
            if self._batched:
                # A home-made `predict` may take only one observation, and fail or mislead on more.
                try:
                    actions = np.array(ask(_stack(seen), masks))
                    self._batched = actions.shape == (len(states), *self._action_shape) and all(
                        np.allclose(actions[at], ask_one(at), atol=1e-5) for at in (0, -1)
                    )
                except (TypeError, ValueError, IndexError):
                    self._batched = False
            return actions if self._batched else [ask_one(at) for at in range(len(states))]

    def _offers(self, actions: Any, states: Array) -> Array:
        return self._model.to_offers(self._wrappers.actions(actions, states), states)


def _stack(seen: Any) -> Any:
    if isinstance(seen[0], dict):
        return {key: np.array([each[key] for each in seen]) for key in seen[0]}
    return np.asarray(seen)


def _is_stable_baselines(policy: Any) -> bool:
    if "stable_baselines3" not in sys.modules:
        return False
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.policies import BasePolicy

    return isinstance(policy, BaseAlgorithm | BasePolicy)


def _check_network(learner: Any, env: gym.Env[Any, Any]) -> None:
    for name in ("observation_space", "action_space"):
        if (own := getattr(learner, name)) != (given := getattr(env, name)):
            raise InputError(f"the model does not fit: its {name} is {own}, not {given}.")
    if getattr(getattr(learner, "_vec_normalize_env", None), "norm_obs", False):
        raise InputError(
            "the model sees observations through the wrapper VecNormalize. Evaluate "
            "`lambda obs: model.predict(venv.normalize_obs(obs), deterministic=True)[0]` instead."
        )
