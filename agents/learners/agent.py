"""A trained agent, as a policy for the environment that its user asked for."""

from typing import Any

import gymnasium as gym
import numpy as np

from agents.learners.learner import Learner, Options
from baselines.policy import ActionDistribution, NoExactAnswer, Policy, encode_offers
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import ActionArray, FloatArray, IntArray
from irp_gym.helpers.text import abridged
from irp_gym.instances.schema import Generator
from irp_gym.problems import make


class Agent(Policy[Model]):
    """A learned policy, with Stable-Baselines3's `predict`.

    The learner may have trained on another form of action than the user's environment has. The
    agent then translates each action, by way of the offer that it means.

    Attributes
    ----------
    source, options
        The instance or generator that it was trained for, and the environment's options.
    """

    other_shapes = " For another environment, use agent.for_env(env)."

    def __init__(self, learner: Learner, options: Options) -> None:
        self.learner, self.source, self.options = learner, learner.source, options
        self.variant, self.has_usual_spaces = learner.variant, learner.has_usual_spaces
        super().__init__(unwrap(make(self.source, **options)).model)
        self.slow = learner.slow
        self._learned_form = learner.view.options.get("actions")
        self._translates = self._learned_form != self.model.options.get("actions")

    def make_env(self) -> gym.Env[Any, Any]:
        """Make the environment that the agent was trained for.

        For a problem of your own, this imports and calls the function that the run names.
        """
        return make(self.variant or self.source, **self.options)

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return self.learner.spaces[0].shape or ()

    def act(self, observations: FloatArray, deterministic: bool) -> ActionArray:
        actions = self.learner.act(observations, deterministic)
        if not self._translates:
            return actions
        states = self.model.states_of(observations)
        return self.model.to_actions(self._quantities(actions, states), states)

    def _quantities(self, actions: ActionArray, states: IntArray) -> IntArray:
        """What the learner's actions offer. A visit offers as much as the user's actions can."""
        offers = self.learner.view.to_offers(actions, states)
        return offers * self.model.highest if self._learned_form == "visits" else offers

    def offers(self, states: IntArray) -> IntArray:
        return self.model.to_offers(self.act(self.model.observe(states), True), states)

    def chances(self, observations: FloatArray, deterministic: bool) -> ActionDistribution | None:
        if deterministic:
            return None
        if not self.has_usual_spaces:
            raise NoExactAnswer("the distribution of its actions is not known for this variant")
        if isinstance(self.source, Generator) and self.model.continuous:
            raise NoExactAnswer(
                "the distribution of its continuous actions cannot be put on the grid"
            )
        distribution = self.learner.chances(observations)
        if distribution is None or not self._translates:
            return distribution
        return self._translated(distribution, self.model.states_of(observations))

    def _translated(self, distribution: ActionDistribution, states: IntArray) -> ActionDistribution:
        """A distribution over the learner's actions, as one over the user's actions."""
        count, choices = distribution.probabilities.shape
        actions = distribution.options.reshape(count * choices, *distribution.options.shape[2:])
        offers = self._quantities(actions, states.repeat(choices, axis=0))
        encoded = encode_offers(self.model, offers.reshape(count, choices, -1), states)
        return ActionDistribution(encoded, distribution.probabilities)

    def for_env(self, env: gym.Env[Any, Any]) -> Policy[Any]:
        """Return the agent as a policy for another environment, after checking that it fits.

        The result is the agent itself, if `env` gives observations and actions the meaning that the
        agent learned. If not, this raises an `InputError` that says what differs. A `fleet-net`,
        `fleet-actor` or `tour-net` gives a policy that serves whichever instance `env` is playing.
        """
        if adapted := self.learner.policy_for(env):
            return adapted
        core, spaces = unwrap(env), (env.observation_space, env.action_space)
        if not self.has_usual_spaces:
            own_spaces = self.learner.spaces
        else:
            own_spaces = self.model.observation_space, self.model.action_space
            if core.variant and spaces[0].shape != core.observation_space.shape:
                spaces = core.observation_space, env.action_space  # It will be shown that one.
        own, other = self._meaning(self.model, *own_spaces), self._meaning(core.model, *spaces)
        for name, value in own.items():
            if other.get(name) != value:
                raise InputError(
                    f"the agent does not fit this environment: it was trained with {name} "
                    f"{abridged(str(value))}, and here that is {abridged(str(other.get(name)))}."
                )
        return self

    def _meaning(self, model: Model, observations: Any, actions: Any) -> dict[str, Any]:
        """All that must match for the agent to fit, under the names that an error gives."""
        options = {k: v for k, v in model.options.items() if k not in ("replay", "routing")}
        return {
            "the problem": model.instance.problem,
            **{f"the option {k}": "unset" if v is None else v for k, v in options.items()},
            **({} if isinstance(self.source, Generator) else model.layout()),
            "the observation space": _in_float32(observations),
            "the action space": _in_float32(actions),
        }


def _in_float32(space: gym.Space[Any]) -> gym.Space[Any]:
    """The networks read every `Box` as one of float32, and a saved run keeps it so."""
    if not isinstance(space, gym.spaces.Box):
        return space
    return gym.spaces.Box(*np.array([space.low, space.high], np.float32))
