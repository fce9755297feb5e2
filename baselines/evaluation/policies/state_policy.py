"""Asking any policy what it does in many states at once."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies.adapter import PolicyAdapter
from baselines.evaluation.policies.networks import is_library_method
from baselines.evaluation.policies.probabilities import list_by_action
from baselines.evaluation.policies.wrappers import Wrappers
from baselines.evaluation.state.values import stack
from baselines.policy import ActionDistribution, NoExactAnswer, Policy
from irp_gym.core.env import restoring_episode
from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray, IntArray

_CHUNK_CELLS = 2**20  # States times actions, in one call.


class StatePolicy:
    """A policy as a function from states to the distribution of its offers, through the wrappers.

    Attributes
    ----------
    batched
        Whether the policy is given many observations in one call. If not, the environment is put
        in each state in turn, for a policy that asks it for the mask.
    may_not_take_batches
        Whether that is only a hope: a home-made `predict` may fail or mislead on a batch.
    is_stochastic
        Whether the policy gives probabilities, which it does always or never. It is taken to be
        true until the policy has been asked.
    width
        The most actions that one state's answer has listed.
    """

    def __init__(
        self, policy: Any, env: gym.Env[Any, Any], deterministic: bool, vec_normalize: Any = None
    ) -> None:
        self.wrappers = Wrappers(env)
        self.call = call = PolicyAdapter(policy, env, deterministic, vec_normalize)
        self.policy, self.model = call.policy, self.wrappers.core.model
        self._action_space = env.action_space
        self._is_ours = isinstance(self.policy, Policy)
        self.batched = call.declares_batches or (call.predicts and not call.gives_probabilities)
        self.may_not_take_batches = self.batched and not (
            call.declares_batches or is_library_method(self.policy.predict)
        )
        self.is_stochastic = True
        self.width = max(int((self.model.highest - self.model.lowest + 1).sum()), 16)

    @property
    def is_direct(self) -> bool:
        """Whether no wrapper changes what the policy sees or does."""
        return not (self.wrappers.change_actions or self.wrappers.change_observations)

    @property
    def chunk(self) -> int:
        """How many states to ask about at once."""
        return max(_CHUNK_CELLS // self.width, 4)

    def __call__(self, states: IntArray) -> ActionDistribution:
        """The policy's offers in up to `chunk` states: an array (states, options, parts)."""
        if getattr(self.policy, "has_memory", False):
            raise NoExactAnswer("the policy has memory")
        if not self.is_stochastic or (chances := self.chances(states)) is None:
            return ActionDistribution(self.offers(states)[:, None], np.ones((len(states), 1)))
        count, options = chances.probabilities.shape
        actions = chances.options.reshape(count * options, *chances.options.shape[2:])
        offers = self.to_offers(actions, states.repeat(options, axis=0))
        return ActionDistribution(offers.reshape(count, options, -1), chances.probabilities)

    def note_visits(self, states: IntArray, visits: FloatArray) -> None:
        """Hear from an evaluator how often `states` are visited. A subclass uses this."""

    def check_plays(self, rule: Callable[[AnyArray, list[dict[str, float]]], AnyArray]) -> None:
        """Hear that an evaluator does not ask, but assumes a `rule`. A subclass checks it.

        The rule gives the offers of one episode from its states and its costs.
        """

    def to_offers(self, actions: Any, states: IntArray) -> IntArray:
        """What reaches the model of the policy's action in each state."""
        return self.model.to_offers(self.wrappers.actions(actions, states), states)

    def chances(self, states: IntArray) -> ActionDistribution | None:
        """The policy's actions and their probabilities, or None if it is not stochastic."""
        call, grid = self.call, None if self.wrappers.change_actions else self.model
        if call.gives_probabilities:
            chances = list_by_action(self.table(states), self._action_space, grid, states)
        elif self._is_ours:
            seen = call.normalised(stack(self.wrappers.observations(states)))
            chances = self.policy.chances(seen, call.deterministic)
        elif call.is_network and not call.deterministic:
            from baselines.evaluation.policies.stable_baselines import network_distribution

            seen, masks = self._shown(states)
            chances = network_distribution(
                self.policy, call.normalised(stack(seen)), masks, grid, states
            )
        else:
            chances = None
        self.is_stochastic = chances is not None
        if chances is not None:
            self.width = max(self.width, chances.probabilities.shape[1])
        return chances

    def table(self, states: IntArray) -> FloatArray:
        """The probabilities that the policy hands over, with a row for each state."""
        seen, masks = self._shown(states)
        if self.batched:
            return self.call.probabilities(stack(seen), masks, len(states))
        rows = range(len(states))
        return np.concatenate(self._one_by_one(self.call.probabilities, seen, masks, states, rows))

    def offers(self, states: IntArray, alone: bool = False) -> IntArray:
        """A deterministic policy's offers. With `alone`, it is asked one state at a time."""
        seen, masks = self._shown(states)
        actions = self._batch(seen, masks, states) if self.batched and not alone else None
        if actions is None:
            actions = self._one_by_one(self._action, seen, masks, states, range(len(states)))
        return self.to_offers(actions, states)

    def _shown(self, states: IntArray) -> tuple[Any, BoolArray | None]:
        """The observations of `states`, and their masks if the policy takes those."""
        masks = self.wrappers.masks(states) if self.call.takes_masks else None
        return self.wrappers.observations(states), masks

    def _batch(self, seen: Any, masks: BoolArray | None, states: IntArray) -> Any:
        """The actions from one call, or None if the policy turns out not to take batches."""
        if not self.may_not_take_batches:
            return self._action(stack(seen), masks, len(states))
        try:
            ends = self._one_by_one(self._action, seen, masks, states, [0, -1])
            actions = np.array(self._action(stack(seen), masks, len(states)))
            fits = actions.shape == (len(states), *(self._action_space.shape or ()))
            self.batched = fits and np.allclose(actions[[0, -1]], ends, atol=1e-5)
        except NoExactAnswer:
            raise
        except Exception:
            self.batched = False
        return actions if self.batched else None

    def _action(self, seen: Any, masks: BoolArray | None, count: int | None = None) -> Any:
        """The action for one observation, or the actions for a batch of `count`."""
        ask = self.call if count is None else self.call.answer
        starts = np.zeros(count or 1, bool)
        action, memory = ask(seen, state=None, episode_start=starts, action_masks=masks)
        if memory is not None:
            raise NoExactAnswer("the policy has memory")
        if not self._is_ours and getattr(action, "routes", None) is not None:
            raise NoExactAnswer("the policy hands in its own routes")
        return action if count else np.array(action)[()]

    def _one_by_one(
        self, ask: Callable[[Any, Any], Any], seen: Any, masks: Any, states: IntArray, rows: Any
    ) -> list[Any]:
        answers = []
        with restoring_episode(inner := self.wrappers.core):
            for row in rows:
                inner.set_state(states[row])
                answers.append(ask(_unshared(seen[row]), None if masks is None else masks[row]))
        return answers


def _unshared(observation: Any) -> Any:
    return observation.copy() if isinstance(observation, np.ndarray) else observation
