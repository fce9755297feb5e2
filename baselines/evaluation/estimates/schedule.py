"""How long an estimate's episodes are, and what each of their days weighs in the cost.

A fleet has no last day, and the environment's episodes have the same length however long the tanks
last. So an estimate chooses its own length T, and a sample is a weighted sum of T days.

**A whole episode** runs until the discount has made the rest negligible, even beside what the
slowest tank costs when it first runs dry. Day t has the weight α^t.

**A long-run average** is all *tail*: a mean over a *window* of the later days. Tanks that start
together are visited in waves, and a window with sharp ends would count a part of a wave. So its
weights rise and fall smoothly, which makes the waves cancel.

**A discount near 1** makes whole episodes too long to play. The weights α^t then fade out before
day T. All that they leave out is the tail, and is put on the same window.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from irp_gym.core.model import Model
from irp_gym.helpers.arrays import FloatArray

_USUAL_LIVES = 24  # Of the slowest tank or condition, in an episode, so its window has many waves.
_USUAL_DAYS = 500  # Quick tanks get so many days all the same.
_FEWEST_CYCLES = 3  # Half an episode then has a window with every day of the cycle in it.
_FEWEST_DAYS = 32
_TRACE_OF_A_WAVE = 1e-4  # Of the cost.
_WITH_TWINS = 1.5  # Every second episode has a twin.
_MOST_HORIZONS = 3  # After so many of the environment's episodes, the discount is down to 1e-12.


def shortest_length(model: Model) -> int:
    return _FEWEST_DAYS + _FEWEST_CYCLES * model.cycle


def twins_of(episodes: int) -> int:
    """How many of so many episodes are played again from the other start."""
    return max(math.ceil((_WITH_TWINS - 1) * episodes), 2)


class Weights(NamedTuple):
    """Three ways to weigh an episode's days, each of shape (days,).

    Attributes
    ----------
    cost
        The weights that give a sample of the cost.
    halfway
        Those that an episode of half the length would have. They show whether the length matters.
    tail
        The part of `cost` that stands for the days after the episode.
    """

    cost: FloatArray
    halfway: FloatArray
    tail: FloatArray


@dataclass(frozen=True)
class Schedule:
    """Episodes of so many `days`.

    Attributes
    ----------
    scattered
        Whether they are made to forget the initial levels.
    is_the_environments
        Whether they end only when the environment says so, which is usually after so many days.
    """

    model: Model
    days: int
    scattered: bool = False
    is_the_environments: bool = False

    @classmethod
    def within(
        cls,
        model: Model,
        steps: float = math.inf,
        wanted: int | None = None,
        most_days: float = math.inf,
    ) -> Self:
        """Episodes of the usual length or the `wanted` one, with up to so many `steps` for each.

        A few days more are taken if that is too few, but never more than `most_days`.
        """
        shortest = shortest_length(model)
        memory = max(model.longest_tank_life(), model.day_chain.days_to_forget)
        usual = math.ceil(_USUAL_LIVES * memory) + _FEWEST_CYCLES * model.cycle
        wanted = wanted or max(_USUAL_DAYS, usual)
        whole = _whole_length(model)
        if model.is_finite or whole <= min(max(min(2 * wanted, steps), shortest), most_days):
            return cls(model, int(whole))
        days = min(max(min(wanted, steps / _WITH_TWINS), shortest), most_days)
        return cls(model, int(days), scattered=model.averaged)

    @property
    def is_whole(self) -> bool:
        """Whether the days after an episode are negligible, if there are any."""
        return self.is_the_environments or self.days >= _whole_length(self.model)

    def share_unmet(self, episodes: int) -> float:
        """What so many episodes may know nothing of, as a share of their cost.

        For whole episodes, that is the days after them, and events too rare for any to have met. By
        the rule of three, they may have been due three such events. Each is taken to double one
        customer's share of the cost from a random day on, as when a stockout parts it from its
        neighbours. Other episodes have twins for that, but their window lets a trace of a wave in.
        """
        model = self.model
        if model.is_finite or not self.is_whole:
            return 0.0 if model.is_finite else _TRACE_OF_A_WAVE
        weights, customers = self.weights.cost, len(model.lowest)
        return model.discount**model.horizon + 3 * float(weights.mean()) / (episodes * customers)

    @property
    def twin(self) -> Self | None:
        """The same with the other start, if there is a tail that the start may have a mark on."""
        return None if self.is_whole else replace(self, scattered=not self.scattered)

    @property
    def steps_for_each(self) -> float:
        """The steps that one more episode takes, with its share of the twins."""
        return self.days * (1 if self.is_whole else _WITH_TWINS)

    @property
    def days_to_scatter(self) -> int:
        """The first days, which lie before the window of even half an episode."""
        return (self.days // 2 - self.model.cycle) // 4 if self.scattered else 0

    @cached_property
    def weights(self) -> Weights:
        if self.is_whole:
            discounts = self.model.discount ** np.arange(self.days)
            return Weights(discounts, discounts, np.zeros(self.days))
        head, tail = _head_and_tail(self.model, self.days)
        halfway = np.add(*_head_and_tail(self.model, self.days // 2))
        return Weights(head + tail, np.pad(halfway, (0, self.days - len(halfway))), tail)

    @property
    def weights_as_paid(self) -> FloatArray | None:
        """Those of `simulate`, or a plain mean after the warm-up. None if the days are too few."""
        model, days = self.model, np.arange(self.days)
        if model.averaged:
            counted = days >= self.days - 3 * self.days // 4 // model.cycle * model.cycle
            return counted / counted.sum()
        return model.discount**days * (days < model.horizon) if self.days >= model.horizon else None


def _whole_length(model: Model) -> float:
    if model.averaged:
        return math.inf
    return min(model.horizon + math.ceil(model.longest_tank_life()), _MOST_HORIZONS * model.horizon)


def _head_and_tail(model: Model, days: int) -> tuple[FloatArray, FloatArray]:
    """The weights by which days stand for themselves, and by which they stand for later days.

    Together they give each day of the cycle just the weight that it has in the cost.
    """
    cycle, discount, day = model.cycle, model.discount, np.arange(days)
    if model.averaged:
        head, by_cycle_day = np.zeros(days), np.full(cycle, 1 / cycle)
    else:
        head = discount**day * (1 - _ramp(day / days, 1 / 2, 1))
        by_cycle_day = discount ** np.arange(cycle) / (1 - discount**cycle)
    left_out = by_cycle_day - np.bincount(day % cycle, head)
    return head, left_out[day % cycle] * _window(days, cycle)


def _window(days: int, cycle: int) -> FloatArray:
    """Smooth weights on the last three quarters. Those of each day of the cycle add up to 1."""
    shares = np.linspace(0, 1, days - cycle + 1)
    first_days = _ramp(shares, 1 / 4, 1 / 2) * (1 - _ramp(shares, 3 / 4, 1))
    return np.convolve(first_days / first_days.sum(), np.ones(cycle))  # Each begins a whole cycle.


def _ramp(shares: FloatArray, start: float, end: float) -> FloatArray:
    """A smooth rise from 0 at `start` to 1 at `end`."""
    return np.sin(np.pi / 2 * np.clip((shares - start) / (end - start), 0, 1)) ** 2
