"""The agents of `irp_gym.multi_agent`, as one policy for the environment inside."""

import sys
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies.networks import is_network
from baselines.evaluation.policies.user_function import UserFunction
from baselines.evaluation.state.values import from_torch
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import ActionArray, FloatArray


def as_one_policy(policy: Any, env: Any) -> tuple[Any, gym.Env[Any, Any]]:
    """A team and the environment that it acts in as one. Any other pair is left as it is."""
    module = sys.modules.get("irp_gym.multi_agent")
    if module is None or not isinstance(getattr(env, "unwrapped", None), module.ParallelEnv):
        return policy, env
    if env is not env.unwrapped:
        raise InputError(
            f"a team cannot be judged through the wrapper {type(env).__name__}. Pass "
            "`env.unwrapped`, and let the policy do what the wrapper does."
        )
    return policy if isinstance(policy, str) else Team(policy, env), env.central


class Team:
    """One policy that all of `env`'s agents share, or a dictionary with one for each.

    A policy that takes batches is asked once for all its agents.
    """

    def __init__(self, policies: Any, env: Any) -> None:
        self.env, agents = env, env.possible_agents
        if not isinstance(policies, Mapping):
            policies = dict.fromkeys(agents, policies)
        for agent in sorted(policies.keys() ^ set(agents), key=str):
            fault = "has no policy for" if agent in agents else "names the unknown agent"
            raise InputError(f"the team {fault} {agent!r}.")
        self.members: dict[int, tuple[_Member, list[int]]] = {}
        for slot, agent in enumerate(agents):
            if id(policy := policies[agent]) not in self.members:
                self.members[id(policy)] = _Member(policy), []
            self.members[id(policy)][1].append(slot)

    def predict(self, observation: FloatArray, deterministic: bool = True) -> tuple[Any, None]:
        """The joint action, for the rows of one state or for a batch of those."""
        is_batch = observation.ndim == 3
        views = self.env.views(observation if is_batch else observation[None])
        answers = [
            member.actions(views[:, slots].reshape(-1, *views.shape[2:]), deterministic)
            for member, slots in self.members.values()
        ]
        order = np.argsort(np.concatenate([slots for _, slots in self.members.values()]))
        actions = np.hstack([each.reshape(len(views), -1) for each in answers])[:, order]
        return actions if is_batch else actions[0], None


class _Member:
    def __init__(self, policy: Any) -> None:
        self.policy, self._predicts = policy, hasattr(policy, "predict")
        if not (self._predicts or callable(policy)):
            kind = type(policy).__name__
            raise InputError(f"an agent's policy, a {kind}, is no function and has no `predict`.")
        function = policy.predict if self._predicts else policy
        self._function = UserFunction(function, {"deterministic"}, self._predicts)

    def actions(self, views: FloatArray, deterministic: bool) -> ActionArray:
        def ask(shown: FloatArray) -> Any:
            answer = self._function(shown, deterministic=deterministic)
            return from_torch(answer[0] if self._predicts else answer)

        takes_batches = self._function.takes_batches or is_network(self.policy)
        actions = np.asarray(ask(views) if takes_batches else [ask(view) for view in views])
        if actions.size != len(views):
            raise InputError(
                f"an agent's action is one number, but its policy gave {actions.size:,} for "
                f"{len(views):,} observations."
            )
        return actions
