"""The descriptors that `features="route"` adds to the observation.

They are means, spreads and ratios of the instance's own data, scaled to [0, 1]. None comes from
a solver. A customer's *worth* is what a step delivered there saves: its shortfall rate CE plus
the return rate. Three groups of later customers are described: all of them, those worth more
than this one, and those worth over 1.5 times as much.
"""

from typing import Protocol

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray, Steps, ratio
from irp_gym.tour.stops import Stop

# A later customer is in a group if it is worth over so many times as much as this one.
_WORTH_RATIOS = (0.0, 1.0, 1.5)
_TINY = 1e-300  # In place of a denominator of 0.


class Route(Protocol):
    """What the descriptors are made from. The arrays have one more entry than there are stops."""

    stops: list[Stop]
    capacities: IntArray
    minimums: IntArray
    return_rate: float


class RouteFeatures:
    """Six descriptors of this stop, then four for each group of later customers."""

    SIZE = 6 + 4 * len(_WORTH_RATIOS)

    def __init__(self, model: Route) -> None:
        count = len(model.stops)
        capacity = model.capacities[:-1]
        room = capacity - np.array([stop.level.mean for stop in model.stops])
        variance = np.array([stop.level.variance for stop in model.stops])
        worth = np.array([stop.rate for stop in model.stops]) + model.return_rate

        # Entry (stop, group, other stop) says whether the other stop is in that group.
        later = np.triu(np.ones((count, count), bool), k=1)
        groups = np.stack([later & (worth > r * worth[:, None]) for r in _WORTH_RATIOS], axis=1)
        need, spread = groups @ room, np.sqrt(groups @ variance)
        their_worth = groups @ (worth * room) / np.maximum(need, _TINY)

        independent_of_load = np.column_stack(
            [
                ratio(worth, worth.mean()),
                room / capacity,
                np.sqrt(variance) / capacity,
                model.minimums[:-1] / capacity,
                1 / np.arange(count, 0, -1),
                ratio(their_worth, worth[:, None]),
                ratio(spread, capacity[:, None]),
            ]
        )
        after_last = ((0, 1), (0, 0))  # A row of zeros, for the state after the last stop.
        self._fixed = np.pad(independent_of_load, after_last)
        self._need, self._spread = np.pad(need, after_last), np.pad(spread, after_last)
        self._capacity = model.capacities[:, None]

    def fill(self, out: FloatArray, done: Steps, load: IntArray) -> None:
        """Write the descriptors into `out`, of shape (states, `SIZE`). `load` is (states,)."""
        capacity, loads = self._capacity[done], load[:, None]
        spare = loads - self._need[done]  # The load beyond each group's mean need.
        out[:, :11] = self._fixed[done]
        out[:, 11:12] = np.tanh(loads / (2 * capacity))
        out[:, 12:15] = (1 + np.tanh(spare / (2 * capacity))) / 2
        out[:, 15:18] = (1 + np.tanh(spare / (2 * self._spread[done] + 1))) / 2
