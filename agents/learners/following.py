"""The base of the learned policies that serve any instance of their problem."""

import copy
from typing import Any, Self, TypeVar

import gymnasium as gym

from baselines.policy import Policy
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import InputError

M = TypeVar("M", bound=Model)


class FollowingPolicy(Policy[M]):
    """It follows an environment from instance to instance, as a generator draws them.

    It needs to, since no observation shows the roads or the sizes of the tanks.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._env = unwrap(env)

    @property
    def model(self) -> M:  # type: ignore[override]
        return self._env.model

    def for_env(self, env: gym.Env[Any, Any]) -> Self:
        """The same policy, following another environment."""
        if (core := unwrap(env)) is self._env:
            return self
        if core.problem != self._env.problem:
            raise InputError(f"this agent is for a {self._env.problem}, not for a {core.problem}.")
        other = copy.copy(self)
        other._env = core
        return other
