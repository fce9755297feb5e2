"""Holding a policy's answers in exact evaluation to what it did in real episodes.

Exact evaluation asks about each state once, out of turn, and takes the answer for what the policy
always does there. Two checks guard that. Each answer must be what the policy did whenever a real
episode met that state. And a sample of the states is asked about again, the much visited ones
most often.
"""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.checks import frequencies
from baselines.evaluation.checks.environment import RealEpisodes
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.policy import ActionDistribution, NoExactAnswer
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray

_DIFFERENT_ACTIONS = "the policy gave different actions for the same observation"
_MAX_TIES = 3  # States in which rounding may make a batch's answer differ from a single one's.
_MAX_CELLS = 2**21  # States times actions, in each check of a stochastic policy.
_PROBABILITY_TOLERANCE = 1e-5  # For the rounding of float32 networks.
_EVEN_SHARE = 0.25  # Of the repeated questions, those spread evenly over the states reached.


class StateSample:
    """A sample of `size` states in proportion to their weights, which come batch by batch.

    It is systematic sampling: a state with k / size of the total weight is there about k times.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._states: list[AnyArray] = []
        self._weights: list[AnyArray] = []
        self._count = 0

    def add(self, states: IntArray, weights: FloatArray) -> None:
        if not self._size:
            return
        self._states.append(states)
        self._weights.append(weights)
        self._count += len(states)
        if self._count > 200 * self._size:  # Thin it out, to keep the memory small.
            states, weight = self._pick(50 * self._size)
            self._states, self._weights = [states], [np.full(len(states), weight)]
            self._count = len(states)

    def states(self) -> list[IntArray]:
        """The sample, as a list of no array or one."""
        return [self._pick(self._size)[0]] if self._count else []

    def _pick(self, size: int) -> tuple[IntArray, float]:
        """Equally spaced points along the weights, and the weight that each stands for."""
        reach = np.cumsum(np.concatenate(self._weights))
        spacing = reach[-1] / size
        chosen = reach.searchsorted((np.arange(size) + 0.5) * spacing)
        return np.concatenate(self._states)[chosen], spacing


class CheckedStatePolicy(StatePolicy):
    """An `StatePolicy` that raises `NoExactAnswer` when an answer disagrees with real episodes.

    Call `expect` and `plan_repeats` before the exact evaluation, and `ask_again` after it.
    """

    def __init__(
        self, policy: Any, env: gym.Env[Any, Any], deterministic: bool, vec_normalize: Any = None
    ) -> None:
        super().__init__(policy, env, deterministic, vec_normalize)
        self.plan_repeats(0)
        self._keys = self._real_offers = np.zeros(0, int)  # For the states of the real episodes.
        self._ties: set[int] = set()

    def plan_repeats(self, count: int) -> None:
        """Say how many states `ask_again` is to ask about."""
        evenly = int(count * _EVEN_SHARE)
        self._by_visits, self._evenly = StateSample(count - evenly), StateSample(evenly)

    def expect(self, record: RealEpisodes, offers: IntArray) -> None:
        """Take note of the `offers` that the policy made in the `record`'s states."""
        self._record, self._offers_played = record, offers
        if getattr(self.policy, "has_memory", False):
            return  # An evaluator that understands its memory calls `check_plays`.
        if record.showed_memory:
            raise NoExactAnswer("the policy has memory")
        states = np.array(record.states)
        if self.chances(states[:1]) is not None:
            self._check_probabilities(states, offers)
            return
        self._keys, firsts, groups = np.unique(
            self._key(states), return_index=True, return_inverse=True
        )
        self._real_offers = offers[firsts]
        if (offers != self._real_offers[groups]).any():
            raise NoExactAnswer(_DIFFERENT_ACTIONS)
        if self.may_not_take_batches:
            self._try_batches(states[firsts][: self.chunk])

    def check_plays(self, rule: Any) -> None:
        record = self._record
        for first, last in zip(record.starts, [*record.starts[1:], None], strict=True):
            steps = slice(first, last)
            assumed = rule(np.array(record.states[steps]), record.costs[steps])
            if not np.array_equal(assumed, self._offers_played[steps]):
                raise NoExactAnswer("the policy has memory, and did not keep to its rule")

    def note_visits(self, states: IntArray, visits: FloatArray) -> None:
        self._by_visits.add(states, visits)
        self._evenly.add(states, np.ones(len(states)))

    def __call__(self, states: IntArray) -> ActionDistribution:
        answers = self._answers(states)
        if len(self._keys):
            self._hold_to_real_offers(states, answers.options[:, 0])
        return answers

    def ask_again(self) -> None:
        """Ask twice more about a sample of the states, to catch randomness and memory."""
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

    def _key(self, states: IntArray) -> IntArray:
        return np.ravel_multi_index(tuple(states.T), self.model.state_shape())

    def _chunks(self, count: int) -> Iterator[slice]:
        """Runs of rows that fit in one call. For a policy with many actions, only the first few."""
        last = min(count, _MAX_CELLS // self.width) if self.is_stochastic else count
        return (slice(at, min(at + self.chunk, last)) for at in range(0, last, self.chunk))

    def _try_batches(self, states: IntArray) -> None:
        """Ask a home-made `predict` one state at a time, unless a batch gives the real actions."""
        try:
            offers = self.offers(states)
            self.batched &= np.array_equal(offers, self._real_offers[: len(states)])
        except Exception:
            self.batched = False

    def _hold_to_real_offers(self, states: IntArray, offers: IntArray) -> None:
        """Compare `offers` with the real episodes', and settle any ties as those did.

        A network's arithmetic rounds a little differently in a batch. Where two actions are all
        but tied, that changes its answer, and the one that counts is the one for a single state.
        """
        keys = self._key(states)
        at = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
        real = self._real_offers[at]
        wrong = np.flatnonzero((self._keys[at] == keys) & (offers != real).any(axis=1))
        if not wrong.size:
            return
        self._ties.update(keys[wrong].tolist())
        some = wrong[: _MAX_TIES + 1]
        if not self.batched or not np.array_equal(
            self.offers(states[some], alone=True), real[some]
        ):
            raise NoExactAnswer(
                "the policy acted differently in real episodes than when asked out of turn, so it "
                "is random or depends on more than its observation"
            )
        if not np.array_equal(self.offers(states), offers):
            raise NoExactAnswer(_DIFFERENT_ACTIONS)
        if len(self._ties) > _MAX_TIES:
            raise NoExactAnswer("the policy acts differently in a batch than on one observation")
        offers[wrong] = real[wrong]

    def _check_probabilities(self, states: IntArray, offers: IntArray) -> None:
        evidence: Any = 0
        for rows in self._chunks(len(states)):
            evidence += frequencies.log_ratios(self(states[rows]), offers[rows])
            live = self._record.probabilities[rows]
            if live and not _are_close(np.array(live), self.table(states[rows])):
                raise NoExactAnswer(
                    "the policy's probabilities in real episodes were not those that it gave when "
                    "asked out of turn, so they depend on more than its observation"
                )
        if frequencies.is_refuted(evidence):
            raise NoExactAnswer("its actions in real episodes did not follow its probabilities")


def _are_close(first: FloatArray, second: FloatArray) -> bool:
    tolerance = _PROBABILITY_TOLERANCE
    return first.shape == second.shape and np.allclose(first, second, tolerance, tolerance)
