"""The descriptors that `features="route"` adds to the observation.

They are means, spreads and ratios of the instance's own data, scaled to [0, 1]. None comes from
a solver. A customer's *worth* is what a step delivered there saves: its shortfall rate CE plus
the return rate. Three groups of later customers are described: all of them, those worth more
than this one, and those worth over 1.5 times as much.
"""

from typing import TYPE_CHECKING

import numpy as np

from irp_gym.arrays import Amount, Array

if TYPE_CHECKING:
    from irp_gym.tour.model import TourModel

_GROUPS = (0.0, 1.0, 1.5)


def _ratio(part: Amount, rest: Amount) -> Amount:
    """`part / (part + rest)`: a ratio of two amounts that stays within [0, 1]."""
    return part / np.maximum(part + rest, 1e-300)


class RouteFeatures:
    """Six descriptors of this stop, then four for each group of later customers."""

    SIZE = 6 + 4 * len(_GROUPS)

    def __init__(self, model: "TourModel") -> None:
        count = len(model.stops)
        capacity = model.capacities[:-1]
        room = capacity - np.array([stop.level.mean for stop in model.stops])
        variance = np.array([stop.level.variance for stop in model.stops])
        worth = np.array([stop.rate for stop in model.stops]) + model.return_rate
        later = np.triu(np.ones((count, count), bool), k=1)
        groups = np.stack([later & (worth > times * worth[:, None]) for times in _GROUPS], axis=1)
        need, spread = groups @ room, np.sqrt(groups @ variance)
        their_worth = groups @ (worth * room) / np.maximum(need, 1e-300)
        fixed = np.column_stack(
            [
                _ratio(worth, worth.mean()),
                room / capacity,
                np.sqrt(variance) / capacity,
                model.minimums[:-1] / capacity,
                1 / np.arange(count, 0, -1),
                _ratio(their_worth, worth[:, None]),
                _ratio(spread, capacity[:, None]),
            ]
        )
        after_last = ((0, 1), (0, 0))
        self._fixed = np.pad(fixed, after_last)
        self._need, self._spread = np.pad(need, after_last), np.pad(spread, after_last)
        self._capacity = model.capacities[:, None]

    def fill(self, out: Array, done: Amount, load: Array) -> None:
        """Write the descriptors of each state into a row of `out`."""
        capacity, loads = self._capacity[done], load[:, None]
        spare = loads - self._need[done]  # The load beyond each group's mean need.
        out[:, :11] = self._fixed[done]
        out[:, 11:12] = np.tanh(loads / (2 * capacity))
        out[:, 12:15] = (1 + np.tanh(spare / (2 * capacity))) / 2
        out[:, 15:18] = (1 + np.tanh(spare / (2 * self._spread[done] + 1))) / 2
