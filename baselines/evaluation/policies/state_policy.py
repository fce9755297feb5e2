"""Querying any policy in many states at once.

A policy maps observations to actions, but an evaluator works with the model's states and offers.
So a query turns each state into the observation that the wrappers would show, calls the policy,
and turns its action into the offer that would reach the model. Arrays of states have the shape
(states, columns).
"""

from collections.abc import Callable, Iterable
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies.adapter import PolicyAdapter
from baselines.evaluation.policies.networks import is_library_method
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.policies.probabilities import list_by_action
from baselines.evaluation.policies.wrappers import Wrappers
from baselines.evaluation.state.values import stack
from baselines.policy import ActionDistribution, NoExactAnswer, Policy
from irp_gym.core.env import restoring_episode
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray

_CHUNK_CELLS = 2**20  # States times actions in one call. More would need more memory.
_FEWEST_CHUNK_STATES = 4  # A call takes this many states, however many actions there are.
_FEWEST_ASSUMED_OPTIONS = 16  # It bounds the states in one call where there are few actions.
_BATCH_TOLERANCE = 1e-5  # A float32 network rounds a continuous action differently in a batch.


class StatePolicy:
    """A policy as a function from states to the distribution of its offers, through the wrappers.

    Attributes
    ----------
    batched
        Whether the policy is given many observations in one call. If not, the environment is put
        in each state in turn, for a policy that asks it for the mask.
    batching_is_unproven
        Whether the policy is a user's own `predict`, which may fail or answer wrongly on a batch.
    is_stochastic
        Whether the policy gives probabilities, which it does always or never. It is taken to be
        true until the policy has been asked.
    most_options
        The most actions that one state's answer has listed.
    """

    def __init__(
        self,
        policy: Any,
        env: gym.Env[Any, Any],
        deterministic: bool,
        vec_normalize: VecNormalizeSource = None,
    ) -> None:
        self.wrappers = Wrappers(env)
        self.adapter = adapter = PolicyAdapter(policy, env, deterministic, vec_normalize)
        self.policy, self.model = adapter.policy, self.wrappers.core.model
        self._action_space = env.action_space
        self._is_our_policy = isinstance(self.policy, Policy)
        self.batched = adapter.declares_batches or (
            adapter.predicts and not adapter.gives_probabilities
        )
        self.batching_is_unproven = self.batched and not (
            adapter.declares_batches or is_library_method(self.policy.predict)
        )
        self.is_stochastic = True
        mask_size = int((self.model.highest - self.model.lowest + 1).sum())
        self.most_options = max(mask_size, _FEWEST_ASSUMED_OPTIONS)

    @property
    def is_direct(self) -> bool:
        """Whether no wrapper changes what the policy sees or does."""
        return not (self.wrappers.change_actions or self.wrappers.change_observations)

    @property
    def chunk(self) -> int:
        """How many states to ask about at once."""
        return max(_CHUNK_CELLS // self.most_options, _FEWEST_CHUNK_STATES)

    def __call__(self, states: IntArray) -> ActionDistribution:
        """The policy's offers in up to `chunk` states, of shape (states, options, parts)."""
        if getattr(self.policy, "has_memory", False):
            raise NoExactAnswer("the policy has memory")
        if not self.is_stochastic or (distribution := self.action_distribution(states)) is None:
            return ActionDistribution(self.offers(states)[:, None], np.ones((len(states), 1)))
        count, options = distribution.probabilities.shape
        actions = distribution.options.reshape(count * options, *distribution.options.shape[2:])
        offers = self.to_offers(actions, states.repeat(options, axis=0))
        return ActionDistribution(offers.reshape(count, options, -1), distribution.probabilities)

    def note_visits(self, states: IntArray, visits: FloatArray) -> None:
        """An evaluator reports how often `states` are visited. Only a subclass uses this."""

    def check_plays(self, rule: Callable[[IntArray, list[dict[str, float]]], IntArray]) -> None:
        """An evaluator says that it assumes a `rule` instead of querying. A subclass checks it.

        The rule gives the offers of one episode from its states and its costs.
        """

    def to_offers(self, actions: Any, states: IntArray) -> IntArray:
        """The offers that the policy's `actions` make in `states`, of shape (states, parts)."""
        return self.model.to_offers(self.wrappers.actions(actions, states), states)

    def action_distribution(self, states: IntArray) -> ActionDistribution | None:
        """The policy's actions and their probabilities, or None if it is not stochastic."""
        adapter, grid = self.adapter, None if self.wrappers.change_actions else self.model
        if adapter.gives_probabilities:
            distribution = list_by_action(
                self.probability_table(states), self._action_space, grid, states
            )
        elif self._is_our_policy:
            observations = adapter.normalised(stack(self._observations(states)))
            distribution = self.policy.chances(observations, adapter.deterministic)
        elif adapter.is_network and not adapter.deterministic:
            # That module loads torch and Stable-Baselines3.
            from baselines.evaluation.policies.stable_baselines import network_distribution

            observations, masks = self._policy_inputs(states)
            distribution = network_distribution(
                self.policy, adapter.normalised(stack(observations)), masks, grid, states
            )
        else:
            distribution = None
        self.is_stochastic = distribution is not None
        if distribution is not None:
            self.most_options = max(self.most_options, distribution.probabilities.shape[1])
        return distribution

    def probability_table(self, states: IntArray) -> FloatArray:
        """The probabilities that the policy states, with a row for each state."""
        observations, masks = self._policy_inputs(states)
        if self.batched:
            return self.adapter.probabilities(stack(observations), masks, len(states))
        rows = range(len(states))
        return np.concatenate(
            self._one_by_one(self.adapter.probabilities, observations, masks, states, rows)
        )

    def offers(self, states: IntArray, alone: bool = False) -> IntArray:
        """A deterministic policy's offers, of shape (states, parts).

        With `alone`, the policy is given one observation at a time even if it takes batches.
        """
        observations, masks = self._policy_inputs(states)
        actions = (
            self._actions_in_one_call(observations, masks, states)
            if self.batched and not alone
            else None
        )
        if actions is None:
            actions = self._one_by_one(
                self._action, observations, masks, states, range(len(states))
            )
        return self.to_offers(actions, states)

    def _policy_inputs(self, states: IntArray) -> tuple[Any, BoolArray | None]:
        """The observations of `states`, and their masks if the policy takes those."""
        masks = self.wrappers.masks(states) if self.adapter.takes_masks else None
        return self._observations(states), masks

    def _observations(self, states: IntArray) -> Any:
        if self.adapter.reads_inside:
            return self.model.observe(states)
        return self.wrappers.observations(states)

    def _actions_in_one_call(
        self, observations: Any, masks: BoolArray | None, states: IntArray
    ) -> Any:
        """The actions from one call, or None if the policy turns out not to take batches.

        An unproven batch is trusted if it has the right shape, and its first and last actions are
        those that the policy gives for single observations.
        """
        if not self.batching_is_unproven:
            return self._action(stack(observations), masks, len(states))
        try:
            ends = self._one_by_one(self._action, observations, masks, states, [0, -1])
            actions = np.array(self._action(stack(observations), masks, len(states)))
            fits = actions.shape == (len(states), *(self._action_space.shape or ()))
            self.batched = fits and np.allclose(actions[[0, -1]], ends, atol=_BATCH_TOLERANCE)
        except NoExactAnswer:
            raise
        except Exception:
            self.batched = False
        return actions if self.batched else None

    def _action(self, observations: Any, masks: BoolArray | None, count: int | None = None) -> Any:
        """The action for one observation, or the actions for a batch of `count`."""
        query = self.adapter if count is None else self.adapter.answer
        starts = np.zeros(count or 1, bool)
        action, memory = query(observations, state=None, episode_start=starts, action_masks=masks)
        if memory is not None:
            raise NoExactAnswer("the policy has memory")
        if not self._is_our_policy and getattr(action, "routes", None) is not None:
            raise NoExactAnswer("the policy hands in its own routes")
        return action if count else np.array(action)[()]

    def _one_by_one(
        self,
        query: Callable[[Any, BoolArray | None], Any],
        observations: Any,
        masks: BoolArray | None,
        states: IntArray,
        rows: Iterable[int],
    ) -> list[Any]:
        """The answer to `query` for each of `rows`, with the environment put in that state."""
        answers = []
        with restoring_episode(inner := self.wrappers.core):
            for row in rows:
                inner.set_state(states[row])
                mask = None if masks is None else masks[row]
                answers.append(query(_unshared(observations[row]), mask))
        return answers


def _unshared(observation: Any) -> Any:
    """A copy of an array, since the policy may write on what it is given."""
    return observation.copy() if isinstance(observation, np.ndarray) else observation
