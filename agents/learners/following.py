"""The base of the learned policies that serve any instance of their problem."""

import copy
from abc import abstractmethod
from typing import Any, Generic, Self, TypeVar

import gymnasium as gym

from baselines.policy import Policy
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import InputError

M = TypeVar("M", bound=Model)
P = TypeVar("P")


class FollowingPolicy(Policy[M], Generic[M, P]):
    """It follows an environment from instance to instance, as a generator draws them.

    It needs to, since no observation shows the roads or the sizes of the tanks.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._env = unwrap(env)
        self._known: tuple[M, P] | None = None

    @property
    def model(self) -> M:  # type: ignore[override]
        return self._env.model

    @abstractmethod
    def prepare(self, model: M) -> P:
        """Whatever it works out once for each instance."""

    def prepared(self) -> P:
        """That, for the instance which the environment is playing now."""
        model = self.model
        if self._known is None or self._known[0] is not model:
            self._known = model, self.prepare(model)
        return self._known[1]

    def for_env(self, env: gym.Env[Any, Any]) -> Self:
        """The same policy, following another environment."""
        if (core := unwrap(env)) is self._env:
            return self
        if core.problem != self._env.problem:
            raise InputError(f"this agent is for a {self._env.problem}, not for a {core.problem}.")
        other = copy.copy(self)
        other._env = core
        return other
