"""The base class of the built-in policies, and distributions over actions.

An *action* is what a policy passes to `env.step`. An *offer* is the same decision as the model
reads it, in whole grid steps. Both have one or more *parts*, such as one for each customer.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import ActionArray, BoolArray, FloatArray, IntArray

M = TypeVar("M", bound=Model)
_Element = TypeVar("_Element", bound=np.generic)

MAX_OPTIONS = 250_000
"""The most actions that one state's distribution may list. Time and memory grow with the list."""


class ActionDistribution(NamedTuple):
    """A probability distribution over actions, or over offers, for each of several states.

    Attributes
    ----------
    options
        The actions or offers, of shape (states, options, parts). Actions of a `Discrete` space
        have the shape (states, options).
    probabilities
        The probability of each, of shape (states, options).
    """

    options: ActionArray
    probabilities: FloatArray


class NoExactAnswer(Exception):
    """Exact evaluation does not apply, for the reason given. Simulation still does."""


class Policy(ABC, Generic[M]):
    """The base class of the built-in policies and of trained agents.

    Call a policy on one observation to get its action. It also has the `predict` method of a
    Stable-Baselines3 model.

    Attributes
    ----------
    has_memory
        Whether it remembers earlier steps. If so, it follows one episode at a time: call `reset`
        before each, or pass `episode_start` to `predict`.
    slow
        Whether a step takes so long that estimates should use few episodes by default.
    caveat
        What a report should say about how it plans, if anything.
    variant
        The user's own problem that it was trained on, if any.
    """

    has_memory = False
    variant: Any = None
    caveat = ""
    other_shapes = ""  # What to do about an observation of another shape.
    slow = False

    def __init__(self, model: M) -> None:
        self.model = model

    @property
    def observation_shape(self) -> tuple[int, ...]:
        """That of the observations which it reads."""
        return self.model.observation_shape

    @abstractmethod
    def offers(self, states: IntArray) -> IntArray:
        """The offer in each state, in grid steps, of shape (states, parts)."""

    def chances(self, observations: FloatArray, deterministic: bool) -> ActionDistribution | None:
        """The distribution of the action for each observation, or None if it is not random."""
        return None

    def reset(self) -> None:
        """Forget the last episode."""

    def predict(
        self,
        observation: FloatArray,
        state: Any = None,
        episode_start: BoolArray | bool | None = None,
        deterministic: bool = True,
        action_masks: BoolArray | None = None,
    ) -> tuple[Any, None]:
        """Return the action for one observation, or the actions for a batch, paired with None.

        A batch has one more axis, in front. The None stands where Stable-Baselines3 returns the
        state of a recurrent network.

        `action_masks` is accepted so that the policy runs wherever MaskablePPO does. It is not
        read, because the observation already shows which actions are distinct.
        """
        given, shape = np.asarray(observation), self.observation_shape
        if shape not in (given.shape, given.shape[1:]):
            size = " × ".join(map(str, shape))
            raise InputError(
                f"this policy takes {size} numbers, not the shape {given.shape}.{self.other_shapes}"
            )
        is_batch = given.shape != shape
        batch = given if is_batch else given[None]
        if self.has_memory and len(batch) > 1:
            raise InputError("this policy has memory, so it follows one episode at a time.")
        if episode_start is not None and np.any(episode_start):
            self.reset()
        actions = self.act(batch, deterministic)
        return (actions if is_batch else actions[0]), None

    def act(self, observations: FloatArray, deterministic: bool) -> ActionArray:
        """The actions for a batch of `observations`, which are not checked."""
        states = self.model.states_of(observations)
        return self.model.to_actions(self.offers(states), states)

    def __call__(self, observation: FloatArray) -> Any:
        return self.predict(observation)[0]


def ignoring(model: Model, *, all_but: Collection[str]) -> str:
    """The `caveat` of a policy that has room only for some kinds of cost, if there are others."""
    fields = {"vehicle": "vehicle_cost", "visit": "visit_cost", "level": "level_costs"}
    fields["waiting"] = "day_length"
    others = [fields.get(kind, f"{kind} cost") for kind in model.cost_kinds if kind not in all_but]
    return f"it does not plan for the instance's {' or '.join(others)}" if others else ""


class Believing(Policy[Model]):
    """An `inner` policy that was made for another model, and sees each state as that shows it."""

    def __init__(self, model: Model, inner: Policy[Any]) -> None:
        super().__init__(model)
        self.inner, self.has_memory, self.slow = inner, inner.has_memory, inner.slow
        self.caveat, self.variant = inner.caveat, inner.variant

    def reset(self) -> None:
        self.inner.reset()

    def offers(self, states: IntArray) -> IntArray:
        return self.inner.offers(self.model.states_in(self.inner.model, states))

    def act(self, observations: FloatArray, deterministic: bool) -> ActionArray:
        """It goes through the inner policy's own `act`, which may attach routes.

        Those are dropped where they break limits that it does not know of.
        """
        believed, states = self.inner.model, self.model.states_of(observations)
        seen = self.model.states_in(believed, states)
        actions = self.inner.act(believed.observe(seen), deterministic)
        if not self._has_same_actions:
            return self.model.to_actions(believed.to_offers(actions, seen), states)
        return actions if self._can_drive(actions, states) else np.array(actions)

    def chances(self, observations: FloatArray, deterministic: bool) -> ActionDistribution | None:
        seen = self.model.states_in(self.inner.model, self.model.states_of(observations))
        distribution = self.inner.chances(self.inner.model.observe(seen), deterministic)
        if distribution is not None and not self._has_same_actions:
            raise NoExactAnswer("the policy draws its actions from another instance's space")
        return distribution

    @cached_property
    def _has_same_actions(self) -> bool:
        anywhere = np.zeros((1, len(self.model.state_shape())), np.int64)
        own, other = (each.span(anywhere) for each in (self.model, self.inner.model))
        is_alike = self.model.action_space == self.inner.model.action_space
        return is_alike and (not self.model.continuous or np.array_equal(own, other))

    def _can_drive(self, actions: ActionArray, states: IntArray) -> bool:
        if getattr(actions[0], "routes", None) is not None:
            try:
                cast(Any, self.model).planned(states[0], actions[0])
            except InputError:
                return False
        return True


class IgnoringCycle(Believing):
    """An `inner` policy that was made for `model.without_cycle` or `model.without_conditions`."""

    def __init__(self, model: Model, inner: Policy[Any]) -> None:
        super().__init__(model, inner)
        caveats = [ignoring_days(model, inner.model), inner.caveat]
        if model.cycle > 1 and not inner.model.days_differ and not caveats[0]:
            caveats[0] = "it plans for the mean usage, as if every day of the cycle were alike"
        self.caveat = ", and ".join(filter(None, caveats))

    def _can_drive(self, actions: ActionArray, states: IntArray) -> bool:
        return not self.model.has_other_limits(states)


def ignoring_days(model: Model, believed: Model | None = None) -> str:
    """The `caveat` of a policy that knows no conditions or days off, except any `believed` ones."""
    fields = [
        field
        for field in ("conditions", "days_off")
        if getattr(model.instance, field, ())
        and not (believed and getattr(believed.instance, field))
    ]
    if not fields:
        return ""
    usage = "" if believed is None or believed.days_differ else ", and takes every day to be alike"
    return f"it ignores the instance's {' and '.join(fields)}{usage}"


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
        """Say that the evaluator assumes a `rule` instead of querying, so that it is checked.

        The rule gives the offers of one episode from that episode's states and costs.
        """


class RuleQueries:
    """`PolicyQueries` for a built-in policy without memory or randomness, which needs no checks."""

    is_direct = True
    chunk = 2**16  # It is asked about so many states at once, to limit memory.

    def __init__(self, policy: Policy[Any]) -> None:
        self.policy: Any = policy

    def __call__(self, states: IntArray) -> ActionDistribution:
        return ActionDistribution(self.policy.offers(states)[:, None], np.ones((len(states), 1)))

    def note_visits(self, states: IntArray, visits: FloatArray) -> None:
        """Nothing is checked."""

    def check_plays(self, rule: Callable[[IntArray, list[dict[str, float]]], IntArray]) -> None:
        """Nothing is checked."""


class RandomPolicy(Policy[Model]):
    """Each part of the action is uniform over the distinct offers. Seeded, so runs repeat."""

    def __init__(self, model: Model, seed: int = 0) -> None:
        super().__init__(model)
        self._rng = np.random.default_rng(seed)

    def offers(self, states: IntArray) -> IntArray:
        return self._rng.integers(*self.model.offer_range(states), endpoint=True)

    def chances(self, observations: FloatArray, deterministic: bool) -> ActionDistribution:
        states = self.model.states_of(observations)
        masks = split_parts(self.model.masks(states), self.model)
        offers, probabilities = joint_distribution(
            [mask / mask.sum(axis=1, keepdims=True) for mask in masks]
        )
        return ActionDistribution(
            encode_offers(self.model, offers + self.model.lowest, states), probabilities
        )


def split_parts(columns: NDArray[_Element], model: Model) -> list[NDArray[_Element]]:
    """Cut masks or probabilities into a block of shape (states, values) for each action part."""
    return np.split(columns, np.cumsum(model.highest - model.lowest + 1)[:-1], axis=1)


def joint_distribution(parts: list[FloatArray]) -> ActionDistribution:
    """The joint distribution of an action whose parts are independent.

    Each of `parts` has the shape (states, values), and holds the probabilities of 0, 1, 2, ...
    """
    sizes = [part.shape[1] for part in parts]
    if np.prod(sizes, dtype=float) > MAX_OPTIONS:
        raise NoExactAnswer("the policy chooses at random among too many actions")
    options = np.indices(sizes).reshape(len(sizes), -1).T
    probabilities = np.prod([part[:, options[:, at]] for at, part in enumerate(parts)], axis=0)
    return ActionDistribution(
        np.broadcast_to(options, (len(parts[0]), *options.shape)), probabilities
    )


def encode_offers(model: Model, offers: IntArray, states: IntArray) -> ActionArray:
    """The action that makes each of the `offers`, which have the shape (states, options, parts)."""
    count, options, parts = offers.shape
    actions = model.to_actions(offers.reshape(-1, parts), states.repeat(options, axis=0))
    return actions.reshape(count, options, *actions.shape[1:])


keep_old_names(__name__)
