"""The interface of a problem's model: its states, actions, costs and transitions.

A model keeps no state of its own. The environment, the vector environment, the solver and the
evaluator all call the same one.

Its methods work on many states at once, with a row for each:

| Name         | Shape                      | Holds                                             |
| ------------ | -------------------------- | ------------------------------------------------- |
| states       | (states, columns)          | whole grid steps and counts                       |
| observations | (states, *their own shape) | the same, as float32 in [0, 1]                    |
| actions      | (states, *their own shape) | elements of the action space                      |
| offers       | (states, parts)            | the quantities that actions mean, in grid steps   |

An action has one *part* on a tour or a refill, and one for each customer on a fleet.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium import spaces

from irp_gym.errors import InputError, check_choice
from irp_gym.forwards import keep_old_method
from irp_gym.helpers.arrays import ActionArray, BoolArray, FloatArray, IntArray, Steps
from irp_gym.helpers.text import abridged
from irp_gym.instances.days import DayChain
from irp_gym.instances.schema import Instance


class Model(ABC):
    """An instance, on its grid, under one choice of the environment's options.

    Attributes
    ----------
    lowest, highest
        The range of each part of a discrete offer, of shape (parts,).
    action_shape
        The shape of one discrete action: `()` for a single number.
    """

    cost_kinds: tuple[str, ...]
    timing_kinds: ClassVar[tuple[str, ...]] = ()  # The kinds that no action can change.
    stockout_kinds: ClassVar[tuple[str, ...]] = ()  # The kinds that are charged for stockouts.
    instance: Instance
    options: dict[str, Any]
    observation_size: int
    resolution: tuple[int, ...]  # The grid steps behind each basic number of an observation.
    horizon: int  # The steps in an episode.
    lowest: IntArray
    highest: IntArray
    action_shape: tuple[int, ...] = ()
    continuous: bool = False
    discount: float = 1.0
    averaged: bool = False  # Whether the objective is the cost per step, not the total.
    replay: bool = False  # Whether episodes follow a record, not the instance's probabilities.
    router_name: str | None = None  # Of what routes the environment's vehicles, if it has any.
    cycle: int = 1  # The days after which usage, and any days off, repeat.

    @abstractmethod
    def observe(self, states: IntArray) -> FloatArray:
        """The observation of each state."""

    @abstractmethod
    def states_of(self, observations: FloatArray) -> IntArray:
        """The state behind each observation: the inverse of `observe`."""

    @abstractmethod
    def offer_range(self, states: IntArray) -> tuple[IntArray, IntArray]:
        """The least and the greatest distinct offer in each state."""

    @abstractmethod
    def describe(self, states: IntArray) -> dict[str, IntArray | FloatArray]:
        """The states as named columns, in the user's own measure."""

    @abstractmethod
    def layout(self) -> dict[str, Any]:
        """The sizes that give observations and actions their meaning."""

    @abstractmethod
    def state_shape(self) -> tuple[int, ...]:
        """How many values each column of a state can take."""

    def steps_done(self, states: IntArray) -> IntArray:
        """How far into its episode each state is. A problem with no last day does not count."""
        return states[:, 0] if self.is_finite else np.zeros(len(states), np.int64)

    def greatest_starts(self, states: IntArray) -> IntArray:
        """The greatest value that each column of these states may have, with a step still to go."""
        greatest = np.array(self.state_shape()) - 1
        greatest[0] -= self.is_finite
        return greatest

    @property
    def is_finite(self) -> bool:
        """Whether episodes terminate, and are not merely cut short."""
        return self.discount == 1 and not self.averaged

    @cached_property
    def day_chain(self) -> DayChain:
        """How one type of day follows another."""
        return DayChain(self.cycle)

    @property
    def days_differ(self) -> bool:
        """Whether the instance has a cycle or conditions."""
        return self.day_chain.varies

    @property
    def cycle_column(self) -> int:
        """Which number shows the day of any cycle, counted back from an observation's end.

        If there are several conditions, the last number shows those.
        """
        return -1

    @cached_property
    def without_cycle(self) -> Self:
        """The model that a planner believes in if it takes every day to be alike."""
        if not self.days_differ:
            return self
        return self.of_instance(self.instance.without_cycle())  # type: ignore[attr-defined]

    def of_instance(self, instance: Instance) -> Self:
        """The model of another instance, under the same options."""
        return type(self)(instance, **self.options)  # type: ignore[call-arg]

    @property
    def without_conditions(self) -> Self:
        """The same for a planner that knows the cycle, but takes every condition to be alike."""
        return self

    def states_in(self, simpler: Self, states: IntArray) -> IntArray:
        """What these states are in one of those two models, or in another that can be believed."""
        return states

    def why_not_believed(self, other: Self) -> str | None:
        """What keeps a policy that was made for an `other` model from acting in this one, if any.

        The two may differ in their probabilities and costs, but not in what a state means.
        """
        own, others = self._meaning_of_states(), other._meaning_of_states()
        return next(
            (f"they differ in {name}" for name in own if own[name] != others.get(name)), None
        )

    def _meaning_of_states(self) -> dict[str, Any]:
        sizes = {f"the {name}": size for name, size in self.layout().items()}
        for name in (*self.day_chain.layout(), "greatest states"):
            sizes.pop(f"the {name}", None)
        return {"the problem": self.instance.problem, "the unit": self.instance.unit, **sizes}

    def states_without_cycle(self, states: IntArray) -> IntArray:
        return self.states_in(self.without_cycle, states)

    def has_other_limits(self, states: IntArray) -> bool:
        """Whether any of these states is on a day that lacks the usual vehicles or supply."""
        return False

    def longest_tank_life(self) -> float:
        """In a problem with no last day, the days that the slowest tank lasts on its mean usage."""
        return 0.0

    def visit_price(self) -> float:
        """About what it costs to visit one tank, as a scale for other costs. It is above 0."""
        return 1.0

    def dearest_stockout(self) -> float:
        """The most that one tank can cost in a step by running dry, however rare that is."""
        return 0.0

    def masks(self, states: IntArray) -> BoolArray:
        """Which discrete actions are distinct. A state's row has each part's choices in turn."""
        low, high = self.offer_range(states)
        ranges = [np.arange(a, b + 1) for a, b in zip(self.lowest, self.highest, strict=True)]
        return np.hstack(
            [(low[:, [at]] <= each) & (each <= high[:, [at]]) for at, each in enumerate(ranges)]
        )

    def span(self, states: IntArray) -> tuple[IntArray, IntArray]:
        """The offers that the continuous actions -1 and 1 stand for."""
        return self.lowest, self.highest

    @property
    def observation_shape(self) -> tuple[int, ...]:
        """How the `observation_size` numbers of one observation are laid out."""
        return (self.observation_size,)

    @cached_property
    def observation_space(self) -> spaces.Box:
        return spaces.Box(0.0, 1.0, self.observation_shape, np.float32)

    @cached_property
    def action_space(self) -> spaces.Space[Any]:
        sizes = self.highest - self.lowest + 1
        if self.continuous:
            return spaces.Box(-1.0, 1.0, sizes.shape, np.float32)
        return spaces.MultiDiscrete(sizes) if self.action_shape else spaces.Discrete(int(sizes[0]))

    def to_offers(self, actions: Any, states: IntArray) -> IntArray:
        """Decode one action for each state. Any action outside the space is a `ValueError`."""
        given = self._as_rows(actions, len(states))
        if not self.continuous:
            self._check_range(given, 0, self.highest - self.lowest)
            return given.astype(np.int64, copy=False) + self.lowest
        self._check_range(given, -1, 1)
        low, high = self.span(states)
        return np.rint(low + (given.astype(float) + 1) / 2 * (high - low)).astype(np.int64)

    def _as_array(self, actions: Any) -> ActionArray:
        try:
            return np.asarray(actions)
        except ValueError:
            raise self.bad_action("of uneven shape") from None

    def _as_rows(self, actions: Any, count: int) -> ActionArray:
        """`count` actions in the shape (count, parts), if their own shape and type are right."""
        given = self._as_array(actions)
        as_rows = (count, len(self.lowest))
        has_shape = given.shape == (count, *self.action_shape)
        if self.continuous:  # A continuous action of one part may come bare or in an array.
            fits = given.dtype.kind in "fiu" and (has_shape or given.shape == as_rows)
        else:
            fits = given.dtype.kind in "iub" and has_shape
        if not fits:
            raise self.bad_action(given[0] if given.shape[:1] == (1,) else given)
        return given.reshape(as_rows)

    def _check_range(self, given: ActionArray, least: int, most: Steps) -> None:
        """Refuse an action with a part outside its range. NaN is outside every range."""
        if not (given.min(initial=0) >= least and (given.max(axis=0, initial=0) <= most).all()):
            inside = ((given >= least) & (given <= most)).all(axis=1)
            raise self.bad_action(given[inside.argmin()].squeeze())

    def to_actions(self, offers: IntArray, states: IntArray) -> ActionArray:
        """Encode one offer for each state. An offer beyond the space becomes the nearest in it."""
        if self.continuous:
            low, high = self.span(states)
            return np.clip(2 * (offers - low) / (high - low) - 1, -1, 1).astype(np.float32)
        actions = np.clip(offers, self.lowest, self.highest) - self.lowest
        return actions.reshape(len(states), *self.action_shape)

    def bad_action(self, action: Any) -> InputError:
        """The error for an action outside the space."""
        shown = abridged(repr(np.asarray(action).tolist()))
        return InputError(f"the action {shown} is not in the action space, {self.action_space}.")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # It never changes, so look-ahead copies of an environment can share it.


keep_old_method(Model, "days_to_settle", "longest_tank_life", release="0.2")


def is_continuous(actions: str) -> bool:
    """Read an environment's `actions` argument."""
    check_choice("value for actions", actions, ("discrete", "continuous"))
    return actions == "continuous"


def check_switches(**switches: object) -> None:
    """Refuse a switch that is not a truth value: the text "false" would count as true."""
    for name, value in switches.items():
        if value not in (True, False):
            raise InputError(f"{name} must be True or False, not {value!r}.")


def to_steps(shares: FloatArray, size: Steps) -> IntArray:
    """Undo the scaling of an observation: a share of `size`, as whole steps."""
    return np.rint(np.clip(shares.astype(float), 0, 1) * size).astype(np.int64)
