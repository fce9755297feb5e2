"""The d-day rule's costs, by renewal theory (Jaillet et al., §1.4 and §1.5).

After each fill the rule waits d - 1 days and visits on day d, unless a stockout comes first. With
D_j the usage over j days and T the capacity, the first stockout falls on day j with probability
p_j = P(D_{j-1} <= T < D_j). The paper prints p_j one day later than this; its Table 1 needs the
form used here.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import FloatArray, one_hot
from irp_gym.instances.schema import COARSER
from irp_gym.readers.loading import Source, load_as
from irp_gym.refill.instance import MAX_DAYS, RefillInstance
from irp_gym.refill.model import RefillModel

_NEGLIGIBLE = 1e-18  # A tank this unlikely to have lasted is taken to have run dry.
_LEAST_USAGE = 1e-12  # Stands for 0 in a divisor.
MAX_WORK = 500_000_000


class _Interval(NamedTuple):
    """The time from one fill to the next, under the d-day rule."""

    days: int  # d
    early_stockouts: FloatArray  # The p_j with j < d.
    visit_probability: float  # That the tank lasts until the planned visit.
    cost: float


class Renewal:
    """The costs of visiting one tank at a constant interval, by renewal theory.

    Under the *d-day rule*, the tank is visited d days after each fill, unless a stockout comes
    first. The symbols and the equations' numbers are those of Jaillet, Bard, Huang and Dror (2001).

    Parameters
    ----------
    instance
        An instance of the refill problem, or its built-in name or path.

    Attributes
    ----------
    survival
        `survival[j]` is the probability that j days pass after a fill with no stockout.
    stockout_probabilities
        `stockout_probabilities[j - 1]` is p_j, the probability that the first stockout after a fill
        falls on day j.

    Raises
    ------
    InputError
        If the instance's usage has a cycle.

    Examples
    --------
    >>> from baselines.refill import Renewal
    >>> renewal = Renewal("jaillet")
    >>> renewal.best_interval
    23
    >>> [round(renewal.daily_cost(days), 3) for days in (20, renewal.best_interval, 26)]
    [0.814, 0.719, 1.661]
    """

    def __init__(self, instance: Source) -> None:
        self.instance = load_as(RefillInstance, instance)
        if self.instance.cycle > 1:
            raise InputError(
                "renewal theory needs usage with no cycle. Use `instance.without_cycle()`, or "
                "`solve` for the optimum under the cycle."
            )
        model = RefillModel(self.instance)
        lifetime = min(model.full / max(model.usage.mean, _LEAST_USAGE), MAX_DAYS)
        check_size("level steps × days that a tank lasts", model.full * lifetime, MAX_WORK, COARSER)
        mass, survival = full_tank(model), [1.0]
        first_stockout: list[float] = []
        longest = MAX_DAYS if model.usage.mean else model.horizon + 1
        while survival[-1] > _NEGLIGIBLE and len(first_stockout) < longest:
            first_stockout.append(float(mass @ model.stockout_risk))
            mass = model.drain(mass)
            survival.append(float(mass.sum()))
        self.survival = np.array(survival[:-1])
        self.stockout_probabilities = np.array(first_stockout)

    def _interval(self, days: int) -> _Interval:
        if days < 1:
            raise InputError(f"an interval is at least 1 day, not {days}.")
        early = self.stockout_probabilities[: days - 1]
        planned = float(self.survival[days - 1 : days].sum())
        cost = early.sum() * self.instance.emergency_cost + planned * self.instance.visit_cost
        return _Interval(days, early, planned, float(cost))

    def cycle_length(self, days: int) -> float:
        """Return E[X(d)], the mean time between fills when d is `days` (Equation 8)."""
        return float(self.survival[:days].sum())

    def daily_cost(self, days: int) -> float:
        """Return β(d), the long-run cost per day when d is `days` (Equation 6)."""
        return self._interval(days).cost / self.cycle_length(days)

    @cached_property
    def best_interval(self) -> int:
        """The interval d* that has the least long-run cost per day."""
        return 1 + int(np.argmin([self.daily_cost(d) for d in range(1, len(self.survival) + 2)]))

    def total_cost(self, days: int, first: int | None = None) -> float:
        """Return ETC(d), the expected total cost of an episode when d is `days` (Equation 1).

        Give `first` if the first interval differs from the others. Jaillet et al. count the day of
        the opening fill, so their n is one more than the instance's number of days.
        """
        totals = np.zeros(self.instance.days + 1)
        interval = self._interval(days)
        for left in range(1, len(totals)):
            totals[left] = self._total(totals, left, interval)
        opening = days if first is None else first
        return self._total(totals, self.instance.days, self._interval(opening))

    def _total(self, totals: FloatArray, left: int, interval: _Interval) -> float:
        """The cost of `left` days that begin with `interval`, given the `totals` for fewer days."""
        days, early, planned, _ = interval
        after_stockout = totals[left - 1 :: -1][: len(early)] + self.instance.emergency_cost
        after_visit = totals[left - days] + self.instance.visit_cost if days <= left else 0
        return float(early[:left] @ after_stockout + planned * after_visit)

    def incremental_cost(self, first: int, *, exact: bool = True) -> float:
        """Return c_j, the extra cost of a first interval of j = `first` days in place of d*.

        The figure is exact by default. With `exact=False`, it is the approximation of Equation 9.
        """
        best = self.best_interval
        if exact:
            return self.total_cost(best, first) - self.total_cost(best)
        return self.cycle_length(first) * (self.daily_cost(first) - self.daily_cost(best))


def full_tank(model: RefillModel) -> FloatArray:
    """The distribution of the level just after a fill, of shape (levels,)."""
    return one_hot(model.full, model.full + 1)
