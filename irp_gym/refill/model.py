"""The refill problem's costs and transitions.

Amounts are whole grid steps. A state is `(days done, level)` with the gauge, and
`(days done, days since the last fill)` without it.
"""

from functools import cached_property
from typing import Any, overload

import numpy as np

from irp_gym.core.model import Model, check_switches, to_steps
from irp_gym.helpers.arrays import Costs, FloatArray, IntArray, Steps, convolve, stack_columns
from irp_gym.instances.distributions import GridDistribution
from irp_gym.refill.instance import RefillInstance


def tank_day(level: Any, age: Any, visit: Any, usage: Any, full: Steps) -> tuple[Any, Any, Any]:
    """The next level, the next days since a fill, and 1 for a stockout. Numbers or arrays do.

    A tank that is visited or runs dry ends the day full. A visit rules out a stockout.
    """
    waits, lasts = visit == 0, usage <= level
    quiet = waits & lasts
    return full + quiet * (level - usage - full), quiet * (age + 1), 1 * (waits > lasts)


class RefillModel(Model):
    """A tank on its grid."""

    cost_kinds = ("visit", "emergency")
    instance: RefillInstance

    def __init__(
        self, instance: RefillInstance, largest_offer: int | None = None, *, gauge: bool = True
    ) -> None:
        check_switches(gauge=gauge)
        self.instance, self.gauge, self.options = instance, gauge, {"gauge": gauge}
        self.full, self.horizon = instance.steps(instance.capacity), instance.days
        self.usage = GridDistribution(instance.usage.on_grid(instance.unit))
        self.lowest, self.highest = np.array([0]), np.array([1])
        self.observation_size, self.stockout_charge = 2, instance.emergency_cost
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

    @cached_property
    def stockout_risk(self) -> FloatArray:
        """For each level, the chance that a day's usage exceeds it."""
        beyond = np.cumsum(self.usage.pmf[:0:-1])[::-1]
        return np.pad(beyond, (0, self.full + 1))[: self.full + 1]

    def drain(self, mass: FloatArray) -> FloatArray:
        """`day` for a distribution of levels: the mass at each after a day with no delivery."""
        return np.maximum(self.mean_after_drain(mass[::-1])[::-1], 0)

    def mean_after_drain(self, values: FloatArray) -> FloatArray:
        """For each level, the mean of `values` at the next, counting a stockout as 0."""
        return convolve(values, self.usage.pmf[: self.full + 1])[: self.full + 1]

    def basic_features(self, done: Steps, shown: Steps) -> tuple[float | FloatArray, ...]:
        """The numbers of the observation."""
        return shown / self.resolution[0], (self.horizon - done) / self.horizon

    def observe(self, states: IntArray) -> FloatArray:
        return stack_columns(*self.basic_features(*states.T)).astype(np.float32)

    def states_of(self, observations: FloatArray) -> IntArray:
        shown, left = to_steps(observations, np.array(self.resolution)).T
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
        return {"days": self.horizon, "tank size in grid steps": self.full}
