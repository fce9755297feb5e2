"""What the distributor knows of one tank.

With a gauge, the tank's *state* is its level. Without one, it is its *age*: the days since it was
last filled. A stockout would have been reported, so the age is all that there is to know, and the
level's distribution follows from it. Under a cycle, it also depends on the day of the cycle.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice

import numpy as np

from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, one_hot
from irp_gym.instances.cycles import once_each
from irp_gym.refill.ages import ages_in_a_cycle, given_no_stockout
from irp_gym.refill.model import Drain

MAX_AGE = 3_650
NEGLIGIBLE = 1e-12  # An age that a tank is this unlikely to outlast stands for all later ones.


class Belief(ABC):
    """How one tank's state moves on a day of waiting. Each array has the shape (states,).

    Attributes
    ----------
    fresh
        The state on the morning after a fill.
    stockout_risk
        The probability of a stockout on a day with no visit.
    mean_level
        The expected level in the morning, in grid steps.
    is_exact
        False for a tank without a gauge that may well last longer than `MAX_AGE`.
    """

    fresh: int
    stockout_risk: FloatArray
    mean_level: FloatArray
    is_exact = True

    def __init__(self, tank: Drain) -> None:
        self.tank = tank

    @property
    def size(self) -> int:
        return len(self.stockout_risk)

    @property
    def mean_room(self) -> FloatArray:
        return self.tank.full - self.mean_level

    @abstractmethod
    def mean_after_drain(self, values: FloatArray) -> FloatArray:
        """For each state, the mean of `values` tomorrow, counting a stockout as 0."""

    def waiting(self) -> FloatArray:
        """`mean_after_drain` as a matrix, of shape (states today, states tomorrow)."""
        return np.column_stack([self.mean_after_drain(at) for at in np.eye(self.size)])

    @abstractmethod
    def levels(self) -> FloatArray:
        """The distribution of the level in each state, of shape (states, levels)."""


class KnownLevel(Belief):
    def __init__(self, tank: Drain) -> None:
        super().__init__(tank)
        self.fresh, self.stockout_risk = tank.full, tank.stockout_risk
        self.mean_level = np.arange(tank.full + 1.0)

    def mean_after_drain(self, values: FloatArray) -> FloatArray:
        return self.tank.mean_after_drain(values)

    def levels(self) -> FloatArray:
        return np.eye(self.size)


class KnownAge(Belief):
    fresh = 0

    def __init__(self, tank: Drain) -> None:
        super().__init__(tank)
        amounts, survival, ages = np.arange(tank.full + 1), 1.0, []
        for level in islice(self._levels_by_age(), MAX_AGE + 1):
            risk = min(float(level @ tank.stockout_risk), 1)
            ages.append((risk, float(level @ amounts)))
            survival *= 1 - risk
            if len(ages) > 1 and (survival <= NEGLIGIBLE or not tank.usage.mean):
                break
        else:
            self.is_exact = False
        self.stockout_risk, self.mean_level = np.transpose(ages).copy()

    def _levels_by_age(self) -> Iterator[FloatArray]:
        """The level's distribution at the ages 0, 1, 2, ..., given that there was no stockout."""
        level = one_hot(self.tank.full, self.tank.full + 1)
        while True:
            yield level
            drained = self.tank.drain(level)
            level = drained / lasted if (lasted := drained.sum()) else level

    def mean_after_drain(self, values: FloatArray) -> FloatArray:
        return (1 - self.stockout_risk) * np.append(values[1:], values[-1])

    def waiting(self) -> FloatArray:
        older = np.arange(1, self.size + 1).clip(max=self.size - 1)
        return (1 - self.stockout_risk[:, None]) * np.eye(self.size)[older]

    def levels(self) -> FloatArray:
        return np.array(list(islice(self._levels_by_age(), self.size)))


class KnownAgeAndDay(KnownAge):
    """A tank without a gauge, on one `day` of the cycle of its `days`."""

    def __init__(
        self, days: list[Drain], day: int, stockout_risk: FloatArray, mean_level: FloatArray
    ) -> None:
        self.tank, self._days, self._day = days[day], days, day
        self.stockout_risk, self.mean_level = stockout_risk, mean_level

    def levels(self) -> FloatArray:
        full = self.tank.full
        levels = np.tile(one_hot(full, full + 1), (self.size, 1))
        for ago in reversed(range(1, self.size)):
            earlier = self._days[(self._day - ago) % len(self._days)]
            levels[ago:] = given_no_stockout(levels[ago:], earlier.usage.pmf[None, : full + 1])
        return levels


def beliefs_over_a_cycle(days: list[Drain], has_gauge: bool) -> list[Belief]:
    """What is known of one tank on each day of its cycle. All have the same states."""
    if has_gauge:
        return once_each(KnownLevel, days)
    if len(set(days)) == 1:
        return [KnownAge(days[0])] * len(days)
    amounts, ages = np.arange(days[0].full + 1), []
    for age in islice(ages_in_a_cycle(days), MAX_AGE + 1):
        ages.append((age.stockout_risk, age.levels @ amounts))
        if is_exact := len(ages) > 1 and float(age.survival.max()) <= NEGLIGIBLE:
            break
    beliefs: list[Belief] = []
    for day, (risks, mean_levels) in enumerate(np.transpose(ages, (2, 1, 0)).copy()):
        beliefs.append(KnownAgeAndDay(days, day, risks, mean_levels))
        beliefs[-1].is_exact = is_exact
    return beliefs


keep_old_names(__name__)
