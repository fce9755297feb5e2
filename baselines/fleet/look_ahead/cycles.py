"""A plan's stretches when usage has a cycle, so that each morning has tables of its own.

A stretch's tables depend only on its length and on the place in the cycle at which it ends. So as
the plan moves on by a day, it needs just one more set of them.
"""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from baselines.fleet.look_ahead.stretches import Stretches

T = TypeVar("T")

_LONGEST_CYCLE_KEPT = 14  # Of a longer one, only the tables that the plan reaches are kept.


class TablesByEnd(Generic[T]):
    """Keeps what `make` gives for the stretches that end at a place, for a plan of so many days."""

    def __init__(self, make: Callable[[int], T], cycle: int, days: int) -> None:
        self._make, self._cycle, self._days = make, cycle, days
        self._kept: dict[int, T] = {}

    def ahead_of(self, place: int) -> list[T]:
        """The tables for each of the plan's mornings, from today's to that after its last day."""
        ends = [(place + ahead) % self._cycle for ahead in range(self._days + 1)]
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
