"""The refill problem's costs and transitions.

Amounts are whole grid steps. A state is `(days done, level)` with the gauge, and
`(days done, days since the last fill)` without it. The days done also give the day of any cycle.
"""

from functools import cached_property
from typing import Any, overload

import numpy as np

from irp_gym.core.model import Model, check_switches, to_steps
from irp_gym.core.service import Service
from irp_gym.core.vector import UniformDraws
from irp_gym.helpers.arrays import (
    AnyArray,
    Costs,
    FloatArray,
    IntArray,
    Steps,
    convolve,
    one_hot,
    stack_columns,
)
from irp_gym.instances.cycles import GridCycle, once_each
from irp_gym.instances.distributions import GridDistribution
from irp_gym.refill.instance import RefillInstance

_MOST_AGES_KEPT = 64


def tank_day(level: Any, age: Any, visit: Any, usage: Any, full: Steps) -> tuple[Any, Any, Any]:
    """The next level, the next days since a fill, and 1 for a stockout. Numbers or arrays do.

    A tank that is visited or runs dry ends the day full. A visit rules out a stockout.
    """
    # Products stand for conditions here, since `np.where` is slow on the single numbers of a step.
    waits, lasts = visit == 0, usage <= level
    quiet = waits & lasts
    return full + quiet * (level - usage - full), quiet * (age + 1), 1 * (waits > lasts)


def tank_service(
    levels: IntArray, visits: AnyArray, usage: IntArray, full: Steps, unit: float, *costs: Costs
) -> Service:
    """How such a day serves some tanks, given the `costs` of a visit and of an emergency."""
    unmet = np.maximum(usage - levels, 0) * (visits == 0)
    paid = costs[0] * visits + costs[1] * (unmet > 0)
    delivered = (full - levels) * visits
    return Service(unit * usage, unit * unmet, unmet > 0, unit * delivered, visits, paid)


class Drain:
    """A day with no delivery, at a tank of `full` grid steps whose `usage` is that day's."""

    def __init__(self, full: int, usage: GridDistribution) -> None:
        self.full, self.usage = full, usage

    @cached_property
    def stockout_risk(self) -> FloatArray:
        """For each level, the chance that a day's usage exceeds it."""
        return self.usage.chance_of_more(self.full + 1)

    def drain(self, mass: FloatArray) -> FloatArray:
        """From the mass at each level in the morning, to that at nightfall with no stockout."""
        return np.maximum(self.mean_after_drain(mass[::-1])[::-1], 0)

    def mean_after_drain(self, values: FloatArray) -> FloatArray:
        """For each level, the mean of `values` at the next, counting a stockout as 0."""
        return convolve(values, self.usage.pmf[: self.full + 1])[: self.full + 1]


def mean_unmet(day: Any, levels: FloatArray, tomorrow: FloatArray, usage: float) -> FloatArray:
    """In each state, the mean usage that a `day` of waiting leaves unmet.

    It is given the mean `levels` by state, those `tomorrow`, and the mean `usage`. What is used has
    either come out of the tank or gone unmet, and a tank that runs dry has given all that it had.
    """
    return np.maximum(usage - (levels - day.mean_after_drain(tomorrow)), 0)


def drains_of(full: int, usage: GridCycle) -> list[Drain]:
    """One for each day of the cycle. Days that are alike share one."""
    return once_each(lambda day: Drain(full, day), usage.days)


class HiddenLevels:
    """What the days since a fill say of a tank's level, given each of its cycle's `days`."""

    def __init__(self, days: list[Drain]) -> None:
        self._days = days
        self._known: dict[tuple[int, int], GridDistribution] = {}

    def sample(self, today: Steps, ages: IntArray, draws: FloatArray) -> IntArray:
        """A level for each of the `ages` and uniform `draws`, on one day or on one for each."""
        days = np.broadcast_to(today % len(self._days), ages.shape)
        levels = np.empty(len(ages), np.int64)
        for day, age in set(zip(days.tolist(), ages.tolist(), strict=True)):
            rows = (days == day) & (ages == age)
            levels[rows] = self.at(day, age).sample(draws[rows])
        return levels

    def at(self, today: int, age: int) -> GridDistribution:
        """The level's distribution, given that the tank has not run dry since the fill."""
        today %= len(self._days)
        if (today, age) not in self._known:
            if len(self._known) > _MOST_AGES_KEPT:
                self._known.clear()
            level = one_hot(self._days[0].full, self._days[0].full + 1)
            for day in range(today - age, today):
                drained = self._days[day % len(self._days)].drain(level)
                level = drained / lasted if (lasted := drained.sum()) else level
            self._known[today, age] = GridDistribution(level)
        return self._known[today, age]


class RefillModel(Drain, Model):
    """A tank on its grid. Under a cycle, its own `usage` is pooled, and `on` gives each day's."""

    cost_kinds = ("visit", "emergency")
    stockout_kinds = ("emergency",)
    instance: RefillInstance

    def __init__(
        self, instance: RefillInstance, largest_offer: int | None = None, *, gauge: bool = True
    ) -> None:
        check_switches(gauge=gauge)
        self.instance, self.gauge, self.options = instance, gauge, {"gauge": gauge}
        usage = GridCycle(instance.usage, instance.unit)
        super().__init__(instance.steps(instance.capacity), usage.pooled)
        self.days = drains_of(self.full, usage)
        self.hidden_levels = HiddenLevels(self.days)
        self.horizon, self.cycle = instance.days, len(usage)
        self.lowest, self.highest = np.array([0]), np.array([1])
        self.observation_size = 2 + len(self.day_chain.shape)
        self.resolution = (self.full if gauge else self.horizon, self.horizon)

    @overload
    def day(
        self, level: int, age: int, visit: int, usage: int
    ) -> tuple[int, int, float, float]: ...
    @overload
    def day(
        self, level: IntArray, age: IntArray, visit: IntArray, usage: IntArray
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray]: ...
    def day(
        self, level: Steps, age: Steps, visit: Steps, usage: Steps
    ) -> tuple[Steps, Steps, Costs, Costs]:
        """The next level and days since a fill, then the visit and emergency costs."""
        level, age, stockout = tank_day(level, age, visit, usage, self.full)
        return level, age, visit * self.instance.visit_cost, stockout * self.instance.emergency_cost

    def service(self, level: Steps, visit: Steps, usage: Steps) -> Service:
        """How the same day serves the tank."""
        instance, (levels, visits, used) = self.instance, np.array([level, visit, usage])[..., None]
        costs = float(instance.visit_cost), float(instance.emergency_cost)
        return tank_service(levels, visits, used, self.full, float(instance.unit), *costs)

    def visit_price(self) -> float:
        return self.instance.visit_cost or 1.0

    def dearest_stockout(self) -> float:
        return self.instance.emergency_cost

    def on(self, day: int) -> Drain:
        """What waiting does to the tank on a day of the episode, counted from 0."""
        return self.days[day % self.cycle]

    def tanks_in(
        self, states: IntArray, rng: np.random.Generator | UniformDraws
    ) -> tuple[IntArray, IntArray]:
        """The levels and the ages in these states. Without the gauge, the levels are drawn."""
        done, shown = states.T
        if self.gauge:
            return shown, np.zeros_like(shown)
        return self.hidden_levels.sample(done, shown, rng.random(len(states))), shown

    def basic_features(self, done: Steps, shown: Steps) -> tuple[float | FloatArray, ...]:
        """The numbers of the observation."""
        basic = shown / self.resolution[0], (self.horizon - done) / self.horizon
        return (*basic, done % self.cycle / self.cycle) if self.day_chain.varies else basic

    def observe(self, states: IntArray) -> FloatArray:
        return stack_columns(*self.basic_features(*states.T)).astype(np.float32)

    def states_of(self, observations: FloatArray) -> IntArray:
        shown, left = to_steps(observations[:, :2], np.array(self.resolution)).T
        return stack_columns(self.horizon - left, shown)

    def offer_range(self, states: IntArray) -> tuple[IntArray, IntArray]:
        return np.zeros((len(states), 1), int), np.ones((len(states), 1), int)

    def state_shape(self) -> tuple[int, ...]:
        return self.horizon + 1, self.resolution[0] + 1

    def describe(self, states: IntArray) -> dict[str, IntArray | FloatArray]:
        if self.gauge:
            return {"day": states[:, 0] + 1, "level": states[:, 1] * self.instance.unit}
        return {"day": states[:, 0] + 1, "days since fill": states[:, 1]}

    def layout(self) -> dict[str, Any]:
        own = {"days": self.horizon, "tank size in grid steps": self.full}
        return own | self.day_chain.layout()
