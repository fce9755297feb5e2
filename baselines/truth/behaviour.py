"""The policy behind a dataset, which knows the probability of each action that it takes."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.policy import ActionDistribution, Policy, RandomPolicy, encode_offers
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray

_STEPS_ASKED_TWICE = 200  # To catch a policy that draws at random without saying so.


class Decision(NamedTuple):
    """An offer, the logarithm of its probability, and the policy's own distribution of offers."""

    offer: IntArray
    log_probability: float
    own: ActionDistribution


class Behaviour(Policy[Model]):
    """Another policy, which with the probability `epsilon` gives way to a uniformly random action.

    Its actions are on the grid, and leave any routes to the environment.

    Attributes
    ----------
    dropped_routes
        Whether the other policy has handed in routes of its own.
    """

    def __init__(
        self, policy: Any, env: gym.Env[Any, Any], epsilon: float, deterministic: bool, seed: int
    ) -> None:
        self.ask = StatePolicy(policy, env, deterministic)
        super().__init__(self.ask.model)
        self.epsilon, self._rng = epsilon, np.random.default_rng(seed)
        self._random = RandomPolicy(self.model)
        self.has_memory = getattr(self.ask.policy, "has_memory", False)
        self.slow = getattr(self.ask.policy, "slow", False)
        self.dropped_routes, self._checks_left = False, _STEPS_ASKED_TWICE
        self._is_stochastic: bool | None = None  # The first step tells.
        self.reset()

    def reset(self) -> None:
        self._memory, self._step = None, 0

    def decide(self, state: IntArray) -> Decision:
        """Draw the next step's offer. The environment must be in this `state`, for its masks."""
        own = self._own_offers(state)
        (offers,), (probabilities,) = own
        low, high = (each[0] for each in self.model.offer_range(state[None]))
        if self._rng.random() < self.epsilon:
            offer = self._rng.integers(low, high, endpoint=True)
        else:
            offer = offers[self._rng.choice(len(offers), p=probabilities / probabilities.sum())]
        followed = (1 - self.epsilon) * probabilities[(offers == offer).all(axis=1)].sum()
        explored = self.epsilon if ((low <= offer) & (offer <= high)).all() else 0.0
        with np.errstate(divide="ignore"):
            either = np.log(followed), np.log(explored) - np.log(high - low + 1).sum()
        return Decision(offer, float(np.logaddexp(*either)), own)

    def probabilities(self, state: IntArray, own: ActionDistribution) -> FloatArray:
        """The probability of every action, where an action is a single whole number."""
        (mask,) = self.model.masks(state[None])
        actions = own.options[0, :, 0] - self.model.lowest[0]
        followed = np.bincount(actions, own.probabilities[0], len(mask))
        return (1 - self.epsilon) * followed + self.epsilon * mask / mask.sum()

    def _own_offers(self, state: IntArray) -> ActionDistribution:
        ask, states = self.ask, state[None]
        if self.epsilon == 1:  # The policy plays no part, so any offer stands for it.
            return ActionDistribution(self.model.offer_range(states)[0][None], np.ones((1, 1)))
        ask.adapter.prepare(self._step)
        if self._is_stochastic is None:
            self._is_stochastic = not self.has_memory and bool(ask.action_distribution(states))
        if self._is_stochastic:
            self._step += 1
            return ask(states)
        offers = self._answer(states)
        if self._checks_left and not (self.has_memory or self.slow):
            self._checks_left -= 1
            if not np.array_equal(offers, self._answer(states)):
                raise InputError(
                    "the policy draws its actions at random, but does not state their "
                    "probabilities. Give those, with baselines.stochastic."
                )
        self._step += 1
        return ActionDistribution(offers[None], np.ones((1, 1)))

    def _answer(self, states: IntArray) -> IntArray:
        model, adapter = self.model, self.ask.adapter
        action, self._memory = adapter(
            model.observe(states)[0],
            state=self._memory,
            episode_start=np.array([self._step == 0]),
            action_masks=model.masks(states)[0] if adapter.takes_masks else None,
        )
        self.has_memory |= self._memory is not None
        self.dropped_routes |= getattr(action, "routes", None) is not None
        return model.to_offers([action], states)

    def offers(self, states: IntArray) -> IntArray:
        return np.array([self.decide(state).offer for state in states])

    def chances(self, observations: FloatArray, deterministic: bool) -> ActionDistribution | None:
        if self.has_memory:
            return None
        states = self.model.states_of(observations)
        offers, probabilities = self.ask(states)
        own = encode_offers(self.model, offers, states), (1 - self.epsilon) * probabilities
        if not self.epsilon:
            return ActionDistribution(*own)
        actions, uniform = self._random.chances(observations, deterministic)
        return ActionDistribution(
            np.concatenate([own[0], actions], axis=1), np.hstack([own[1], self.epsilon * uniform])
        )
