"""The base of every built-in policy."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray, IntArray

M = TypeVar("M", bound=Model)

MAX_OPTIONS = 250_000


class ActionDistribution(NamedTuple):
    """For each state, some options (actions or offers) and the probability of each."""

    options: AnyArray  # (states, options, ...)
    probabilities: FloatArray  # (states, options)


class NoExactAnswer(Exception):
    """Exact evaluation does not apply, for the reason given. Simulation still does."""


class Policy(ABC, Generic[M]):
    """A policy with Stable-Baselines3's `predict`. It can also be called on one observation.

    Attributes
    ----------
    has_memory
        Whether it remembers earlier steps. If so, it follows one episode at a time: call `reset`
        before each, or pass `episode_start` to `predict`.
    slow
        Whether a step takes so long that estimates should use few episodes by default.
    """

    has_memory = False
    slow = False

    def __init__(self, model: M) -> None:
        self.model = model

    @abstractmethod
    def offers(self, states: AnyArray) -> AnyArray:
        """What it offers in each state, in grid steps."""

    def chances(self, observations: FloatArray, deterministic: bool) -> ActionDistribution | None:
        """The law of its actions, if they are random."""
        return None

    def reset(self) -> None:
        """Forget the last episode."""

    def predict(
        self,
        observation: FloatArray,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, None]:
        """The action for one observation, or the actions for a batch, and None.

        `action_masks` is taken so that it runs wherever MaskablePPO does, and is not read: the
        observation already shows which actions are distinct.
        """
        given = np.asarray(observation)
        if given.ndim > 2 or given.shape[-1:] != (self.model.observation_size,):
            size = self.model.observation_size
            raise InputError(f"this policy takes {size} numbers, not the shape {given.shape}.")
        batch = np.atleast_2d(given)
        if self.has_memory and len(batch) > 1:
            raise InputError("this policy has memory, so it follows one episode at a time.")
        if episode_start is not None and np.any(episode_start):
            self.reset()
        actions = self.act(batch, deterministic)
        return (actions if given.ndim == 2 else actions[0]), None

    def act(self, observations: FloatArray, deterministic: bool) -> Any:
        """`predict`, for a batch that is known to be sound."""
        states = self.model.states_of(observations)
        return self.model.to_actions(self.offers(states), states)

    def __call__(self, observation: FloatArray) -> Any:
        return self.predict(observation)[0]


class PolicyQueries(Protocol):
    """All that a problem's evaluator may ask of the policy that it judges.

    `evaluate` provides this for any policy and any wrappers, as a `StatePolicy`.
    """

    policy: Any

    @property
    def is_direct(self) -> bool:
        """Whether no wrapper changes what the policy sees or does."""

    @property
    def chunk(self) -> int:
        """How many states to ask about at once."""

    def __call__(self, states: IntArray) -> ActionDistribution:
        """The policy's offers in up to `chunk` states, of shape (states, options, parts)."""

    def note_visits(self, states: IntArray, visits: FloatArray) -> None:
        """Say how often each of `states` is visited, so that the likely ones are checked."""

    def check_plays(self, rule: Callable[[IntArray, list[dict[str, float]]], IntArray]) -> None:
        """Say that the evaluator assumes a `rule` instead of asking, so that it is checked."""


class RandomPolicy(Policy[Model]):
    """Each part of the action is uniform over the distinct offers. Seeded, so runs repeat."""

    def __init__(self, model: Model, seed: int = 0) -> None:
        super().__init__(model)
        self._rng = np.random.default_rng(seed)

    def offers(self, states: IntArray) -> IntArray:
        return self._rng.integers(*self.model.offer_range(states), endpoint=True)

    def chances(self, observations: FloatArray, deterministic: bool) -> ActionDistribution:
        states = self.model.states_of(observations)
        parts = split_parts(self.model.masks(states), self.model)
        offers, probabilities = joint_distribution(
            [p / p.sum(axis=1, keepdims=True) for p in parts]
        )
        return ActionDistribution(
            encode_offers(self.model, offers + self.model.lowest, states), probabilities
        )


def split_parts(columns: BoolArray, model: Model) -> list[BoolArray]:
    """Cut masks or probabilities into one block for each part of the action."""
    return np.split(columns, np.cumsum(model.highest - model.lowest + 1)[:-1], axis=1)


def joint_distribution(parts: list[FloatArray]) -> ActionDistribution:
    """The joint law of independent parts, each given by the probabilities of 0, 1, 2, ..."""
    sizes = [part.shape[1] for part in parts]
    if np.prod(sizes, dtype=float) > MAX_OPTIONS:
        raise NoExactAnswer("the policy chooses at random among too many actions")
    options = np.indices(sizes).reshape(len(sizes), -1).T
    probabilities = np.prod([part[:, options[:, at]] for at, part in enumerate(parts)], axis=0)
    return ActionDistribution(
        np.broadcast_to(options, (len(parts[0]), *options.shape)), probabilities
    )


def encode_offers(model: Model, offers: IntArray, states: IntArray) -> AnyArray:
    """`Model.to_actions`, for several offers in each state."""
    count, options, parts = offers.shape
    actions = model.to_actions(offers.reshape(-1, parts), states.repeat(options, axis=0))
    return actions.reshape(count, options, *actions.shape[1:])


keep_old_names(__name__)
