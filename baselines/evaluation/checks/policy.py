"""Checking a policy's answers in exact evaluation against what it did in real episodes.

Exact evaluation queries the policy once in each state, outside any episode, and takes the answer
for what the policy always does there. Two checks guard that. Each answer must be what the policy
did whenever a real episode met that state. And the policy is queried again in a sample of the
states, which favours those that are visited most.
"""

from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.checks import frequencies
from baselines.evaluation.checks.environment import RealEpisodes
from baselines.evaluation.checks.sampling import StateSample
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.policy import ActionDistribution, NoExactAnswer
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray

_DIFFERENT_ACTIONS = "the policy gave different actions for the same observation"
_MAX_TIES = 3  # States in which rounding may make a batch's answer differ from a single one's.
_MAX_CELLS = 2**21  # It bounds states times actions, and so the time, in a stochastic check.
_PROBABILITY_TOLERANCE = 1e-5  # For the rounding of float32 networks.
# This share of the repeated queries is spread evenly, so that rare states are checked as well.
_EVEN_SHARE = 0.25


class CheckedStatePolicy(StatePolicy):
    """A `StatePolicy` that raises `NoExactAnswer` when an answer disagrees with real episodes.

    Call `expect` and `plan_repeats` before the exact evaluation, and `query_again` after it.
    """

    def __init__(
        self,
        policy: Any,
        env: gym.Env[Any, Any],
        deterministic: bool,
        vec_normalize: VecNormalizeSource = None,
    ) -> None:
        super().__init__(policy, env, deterministic, vec_normalize)
        self.plan_repeats(0)
        # The sorted indices of the states that real episodes met, and the offer made in each.
        self._real_indices = self._real_offers = np.zeros(0, int)
        self._tied_states: set[int] = set()

    def plan_repeats(self, count: int) -> None:
        """Set the number of states that `query_again` samples."""
        evenly = int(count * _EVEN_SHARE)
        self._by_visits, self._evenly = StateSample(count - evenly), StateSample(evenly)

    def expect(self, record: RealEpisodes, offers: IntArray) -> None:
        """Note the real `offers`, of shape (steps, parts), that were made in the `record`'s states.

        A stochastic policy's offers are tested against its probabilities at once. A deterministic
        policy's are kept, to be compared with its later answers.
        """
        self._record, self._offers_played = record, offers
        if getattr(self.policy, "has_memory", False):
            return  # An evaluator that understands its memory calls `check_plays`.
        if record.returned_memory:
            raise NoExactAnswer("the policy has memory")
        states = np.array(record.states)
        if self.action_distribution(states[:1]) is not None:
            self._check_probabilities(states, offers)
            return
        self._real_indices, first_visits, state_of_step = np.unique(
            self._state_indices(states), return_index=True, return_inverse=True
        )
        self._real_offers = offers[first_visits]
        if (offers != self._real_offers[state_of_step]).any():
            raise NoExactAnswer(_DIFFERENT_ACTIONS)
        if self.batching_is_unproven:
            self._try_batches(states[first_visits][: self.chunk])

    def check_plays(self, rule: Callable[[IntArray, list[dict[str, float]]], IntArray]) -> None:
        """Check that `rule` gives the offers that the policy made in each real episode."""
        record = self._record
        for first, last in zip(record.starts, [*record.starts[1:], None], strict=True):
            steps = slice(first, last)
            assumed = rule(np.array(record.states[steps]), record.costs[steps])
            if not np.array_equal(assumed, self._offers_played[steps]):
                raise NoExactAnswer("the policy has memory, and did not keep to its rule")

    def note_visits(self, states: IntArray, visits: FloatArray) -> None:
        """Add `states` to those from which `query_again` samples."""
        self._by_visits.add(states, visits)
        self._evenly.add(states, np.ones(len(states)))

    def __call__(self, states: IntArray) -> ActionDistribution:
        answers = self._answers(states)
        if len(self._real_indices):
            self._reconcile_with_real_offers(states, answers.options[:, 0])
        return answers

    def query_again(self) -> None:
        """Query twice more in a sample of the states, to catch randomness and memory."""
        if not (samples := self._by_visits.states() + self._evenly.states()):
            return
        states = np.concatenate(samples)
        if self.is_stochastic:
            states = np.unique(states, axis=0)
        states = np.random.default_rng(0).permutation(states)
        for rows in self._chunks(len(states)):
            first, second = self(states[rows]), self(states[rows])
            if not np.array_equal(first.options, second.options):
                raise NoExactAnswer(_DIFFERENT_ACTIONS)
            if not _are_close(first.probabilities, second.probabilities):
                raise NoExactAnswer("the policy gave different probabilities for one observation")

    def _answers(self, states: IntArray) -> ActionDistribution:
        try:
            return super().__call__(states)
        except (InputError, NoExactAnswer, MemoryError):
            raise
        except Exception as error:  # It works in real episodes, so those can still estimate it.
            raise NoExactAnswer(f"the policy raised {error!r} when asked out of turn") from error

    def _state_indices(self, states: IntArray) -> IntArray:
        """A single number for each state, by which states can be sorted and looked up."""
        return np.ravel_multi_index(tuple(states.T), self.model.state_shape())

    def _chunks(self, count: int) -> Iterator[slice]:
        """Runs of rows that fit in one call. For a policy with many actions, only the first few."""
        last = min(count, _MAX_CELLS // self.most_options) if self.is_stochastic else count
        return (slice(at, min(at + self.chunk, last)) for at in range(0, last, self.chunk))

    def _try_batches(self, states: IntArray) -> None:
        """Stop giving batches to a user's own `predict`, unless one gives the real actions."""
        try:
            offers = self.offers(states)
            self.batched &= np.array_equal(offers, self._real_offers[: len(states)])
        except Exception:
            self.batched = False

    def _reconcile_with_real_offers(self, states: IntArray, offers: IntArray) -> None:
        """Compare `offers` with the real episodes', and correct any near ties in place.

        A network's arithmetic rounds a little differently in a batch. Where two actions are all
        but tied, that changes its answer, and the one that counts is the one for a single state.
        """
        indices = self._state_indices(states)
        at = self._real_indices.searchsorted(indices).clip(max=len(self._real_indices) - 1)
        real = self._real_offers[at]
        wrong = np.flatnonzero((self._real_indices[at] == indices) & (offers != real).any(axis=1))
        if not wrong.size:
            return
        self._tied_states.update(indices[wrong].tolist())
        rechecked = wrong[: _MAX_TIES + 1]
        is_due_to_batching = self.batched and np.array_equal(
            self.offers(states[rechecked], alone=True), real[rechecked]
        )
        if not is_due_to_batching:
            raise NoExactAnswer(
                "the policy acted differently in real episodes than when asked out of turn, so it "
                "is random or depends on more than its observation"
            )
        if not np.array_equal(self.offers(states), offers):
            raise NoExactAnswer(_DIFFERENT_ACTIONS)
        if len(self._tied_states) > _MAX_TIES:
            raise NoExactAnswer("the policy acts differently in a batch than on one observation")
        offers[wrong] = real[wrong]

    def _check_probabilities(self, states: IntArray, offers: IntArray) -> None:
        """Test a stochastic policy's real `offers` against the probabilities that it gives."""
        evidence: Any = 0  # It becomes an array, with a log likelihood ratio for each alternative.
        for rows in self._chunks(len(states)):
            evidence += frequencies.log_ratios(self(states[rows]), offers[rows])
            recorded = self._record.probabilities[rows]
            if recorded and not _are_close(
                np.array(recorded), self.probability_table(states[rows])
            ):
                raise NoExactAnswer(
                    "the policy's probabilities in real episodes were not those that it gave when "
                    "asked out of turn, so they depend on more than its observation"
                )
        if frequencies.is_refuted(evidence):
            raise NoExactAnswer("its actions in real episodes did not follow its probabilities")


def _are_close(first: FloatArray, second: FloatArray) -> bool:
    tolerance = _PROBABILITY_TOLERANCE
    return first.shape == second.shape and np.allclose(first, second, tolerance, tolerance)
