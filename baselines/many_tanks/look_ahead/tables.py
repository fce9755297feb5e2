"""What a problem tells the search: the cost of each *stretch*, the days between two visits.

A stretch's tables depend only on its length and on the day of the cycle on which it ends. So as the
plan moves on by a day, it needs at most one more set of them.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray

T = TypeVar("T")

_LONGEST_CYCLE_KEPT = 14  # Of a longer one, only the tables that the plan reaches are kept.

LOAD_PRICES = (0.0, 0.04, 0.2, 0.8, 2.5, -0.5)
"""Prices of a vehicle's space, for a full delivery, as shares of the visit price.

A move that chooses its stocks under a positive one leaves space for others on a full trip. Under
the negative one it stocks up. They only suggest stocks, and are no part of the plan's cost.
"""

COST, LEFT, OUTLOOK = range(3)


class Stretches(NamedTuple):
    """Every customer's tables.

    The first axis of each array is the customer's node. In `tables` and `targets`, the second is
    the stretch's *kind*, and the third is its days. Kind 1 ends in the long-run values.

    Attributes
    ----------
    tables
        It has two more axes. One is the stock, on a grid with so many `points_a_step`. The other is
        the expected `COST`, the expected level that is `LEFT`, and the `OUTLOOK`. That is the cost
        plus the long-run value after a visit at the end, and stretches are compared by it.
    targets
        It has one more, for the `LOAD_PRICES`: the best stock to begin with, in grid steps.
    kinds
        The kind of a stretch that ends in a visit, by the plan's morning on which it ends. Where
        every day's usage is alike, it is always 0.
    """

    tables: FloatArray
    targets: FloatArray
    points_a_step: FloatArray
    capacities: FloatArray
    kinds: IntArray


class TablesByEnd(Generic[T]):
    """Keeps what `make` gives for the stretches that end on each day, for a plan of such `days`."""

    def __init__(self, make: Callable[[int], T], cycle: int, days: int) -> None:
        self._make, self._cycle, self._days = make, cycle, days
        self._kept: dict[int, T] = {}

    def ahead_of(self, day_type: int) -> list[T]:
        """The tables for each of the plan's mornings, from today's to that after its last day."""
        ends = [(day_type + ahead) % self._cycle for ahead in range(self._days + 1)]
        if self._cycle > _LONGEST_CYCLE_KEPT:
            self._kept = {end: self._kept[end] for end in self._kept.keys() & ends}
        for end in set(ends) - self._kept.keys():
            self._kept[end] = self._make(end)
        return [self._kept[end] for end in ends]


def joined(by_end: list[Stretches]) -> Stretches:
    """One plan's stretches, from those that end on each of its mornings."""
    today, *later = by_end
    if all(each is today for each in later):
        return today
    sources = [(today, 0), (later[-1], 1), *((each, 0) for each in later)]
    return today._replace(
        tables=np.stack([each.tables[:, kind] for each, kind in sources], axis=1),
        targets=np.stack([each.targets[:, kind] for each, kind in sources], axis=1),
        kinds=np.array([0, *range(2, len(sources))], np.int64),
    )
