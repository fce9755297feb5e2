"""A trained agent, as a policy for the environment that its user asked for."""

from typing import Any

import gymnasium as gym

from agents.learners.learner import Learner
from baselines.policy import ActionDistribution, NoExactAnswer, Policy, encode_offers
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import AnyArray, FloatArray
from irp_gym.instances.schema import Generator
from irp_gym.problems import make


class Agent(Policy[Model]):
    """A learned policy, with Stable-Baselines3's `predict`.

    Attributes
    ----------
    source, options
        The instance or generator that it was trained for, and the environment's options.
    """

    def __init__(self, learner: Learner, options: dict[str, Any]) -> None:
        self.learner, self.source, self.options = learner, learner.source, options
        super().__init__(unwrap(self.make_env()).model)
        self.slow = learner.slow
        self._translates = learner.view.continuous != self.model.continuous

    def make_env(self) -> gym.Env[Any, Any]:
        """The environment that it was trained for."""
        return make(self.source, **self.options)

    def act(self, observations: FloatArray, deterministic: bool) -> AnyArray:
        actions = self.learner.act(observations, deterministic)
        if not self._translates:
            return actions
        states = self.model.states_of(observations)
        return self.model.to_actions(self.learner.view.to_offers(actions, states), states)

    def offers(self, states: AnyArray) -> AnyArray:
        return self.model.to_offers(self.act(self.model.observe(states), True), states)

    def chances(self, observations: FloatArray, deterministic: bool) -> ActionDistribution | None:
        if deterministic:
            return None
        if isinstance(self.source, Generator) and self.model.continuous:
            raise NoExactAnswer("the law of its continuous actions cannot be put on the grid")
        chances = self.learner.chances(observations)
        if chances is None or not self._translates:
            return chances
        states = self.model.states_of(observations)
        count, options = chances.probabilities.shape
        actions = chances.options.reshape(count * options, *chances.options.shape[2:])
        offers = self.learner.view.to_offers(actions, states.repeat(options, axis=0))
        encoded = encode_offers(self.model, offers.reshape(count, options, -1), states)
        return ActionDistribution(encoded, chances.probabilities)

    def for_env(self, env: gym.Env[Any, Any]) -> "Agent":
        """Itself, if `env` gives observations and actions the meaning that it learned."""
        own, other = self._meaning(self.model, self.model), self._meaning(unwrap(env).model, env)
        for name, value in own.items():
            if other.get(name) != value:
                raise InputError(
                    f"the agent does not fit this environment: it was trained with {name} "
                    f"{str(value)[:80]}, and here that is {str(other.get(name))[:80]}."
                )
        return self

    def _meaning(self, model: Model, spaces: Any) -> dict[str, Any]:
        return {
            "the problem": model.instance.problem,
            **{f"the option {k}": v for k, v in model.options.items() if k != "replay"},
            **({} if isinstance(self.source, Generator) else model.layout()),
            "the observation space": spaces.observation_space,
            "the action space": spaces.action_space,
        }
