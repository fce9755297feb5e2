"""The descriptors that `features="route"` and `features="bands"` add to the observation.

They are means, spreads and ratios of the instance's own data, scaled to [0, 1]. None comes from
a solver. A customer's *worth* is what a step delivered there saves: its shortfall rate CE plus
the return rate. Both kinds describe this stop, and groups of the later customers by their worth.
"""

from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray, Steps, ratio
from irp_gym.tour.stops import Stop

# A later customer is in a group if it is worth over so many times as much as this one.
_WORTH_RATIOS = (0.0, 1.0, 1.5)
BAND_EDGES = (0.0, 0.6, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.5, np.inf)
"""A later customer is in a band if its worth over this one's is above one edge, up to the next."""
_AFTER_LAST = ((0, 1), (0, 0))  # A row of zeros, for the state after the last stop.
_TINY = 1e-300  # In place of a denominator of 0.


class Route(Protocol):
    """What the descriptors are made from. The arrays have one more entry than there are stops."""

    stops: list[Stop]
    capacities: IntArray
    minimums: IntArray
    return_rate: float


class _Groups(NamedTuple):
    """Five descriptors of each stop, and four figures of shape (stops, groups).

    Those are each group's mean need, its standard deviation, and as descriptors, its mean worth and
    its mean place: the share of the later stops' need that comes after one of its members.
    """

    of_stops: FloatArray
    need: FloatArray
    spread: FloatArray
    worth: FloatArray
    place: FloatArray


def _groups(model: Route, limits: list[tuple[float, float]]) -> _Groups:
    """A group has the later stops whose worth, over this stop's, is within a pair of `limits`."""
    count = len(model.stops)
    capacity = model.capacities[:-1]
    room = capacity - np.array([stop.level.mean for stop in model.stops])
    variance = np.array([stop.level.variance for stop in model.stops])
    worth = np.array([stop.rate for stop in model.stops]) + model.return_rate

    def are_above(limit: float) -> BoolArray:
        return worth > (limit * worth[:, None] if limit < np.inf else limit)

    # Entry (stop, group, other stop) says whether the other stop is in that group.
    later = np.triu(np.ones((count, count), bool), k=1)
    groups = np.stack([later & are_above(low) & ~are_above(high) for low, high in limits], axis=1)
    need, spread = groups @ room, np.sqrt(groups @ variance)
    their_worth = groups @ (worth * room) / np.maximum(need, _TINY)
    after = later @ room
    place = groups @ (after * room) / np.maximum(need * after[:, None], _TINY)
    of_stops = [
        ratio(worth, worth.mean()),
        room / capacity,
        np.sqrt(variance) / capacity,
        model.minimums[:-1] / capacity,
        1 / np.arange(count, 0, -1),
    ]
    descriptors = ratio(their_worth, worth[:, None]), place
    return _Groups(np.column_stack(of_stops), need, spread, *descriptors)


class RouteFeatures:
    """Six descriptors of this stop, then four for each of three nested groups of later customers.

    Those are all of them, those worth more than this one, and those worth over 1.5 times as much.
    """

    SIZE = 6 + 4 * len(_WORTH_RATIOS)

    def __init__(self, model: Route) -> None:
        of_stops, need, spread, worth, _ = _groups(
            model, [(each, np.inf) for each in _WORTH_RATIOS]
        )
        independent_of_load = np.hstack(
            [of_stops, worth, ratio(spread, model.capacities[:-1, None])]
        )
        self._fixed = np.pad(independent_of_load, _AFTER_LAST)
        self._need, self._spread = np.pad(need, _AFTER_LAST), np.pad(spread, _AFTER_LAST)
        self._capacity = model.capacities[:, None]

    def fill(self, out: FloatArray, done: Steps, load: IntArray) -> None:
        """Write the descriptors into `out`, of shape (states, `SIZE`). `load` is (states,)."""
        capacity, loads = self._capacity[done], load[:, None]
        spare = loads - self._need[done]  # The load beyond each group's mean need.
        out[:, :11] = self._fixed[done]
        out[:, 11:12] = np.tanh(loads / (2 * capacity))
        out[:, 12:15] = (1 + np.tanh(spare / (2 * capacity))) / 2
        out[:, 15:18] = (1 + np.tanh(spare / (2 * self._spread[done] + 1))) / 2


class BandFeatures:
    """Five descriptors of this stop, then the bands' needs, spreads, worths and places.

    The bands are narrowest around this stop's own worth. None of it depends on the load.
    """

    SIZE = 5 + 4 * (len(BAND_EDGES) - 1)

    def __init__(self, model: Route) -> None:
        of_stops, need, spread, *others = _groups(model, list(pairwise(BAND_EDGES)))
        amounts = ratio(np.hstack([need, spread]), model.capacities[:-1, None])
        self.rows = np.pad(np.hstack([of_stops, amounts, *others]), _AFTER_LAST).astype(np.float32)

    def fill(self, out: FloatArray, done: Steps, load: IntArray) -> None:
        out[:] = self.rows[done]


FEATURES: dict[str, type[RouteFeatures | BandFeatures]] = {
    "route": RouteFeatures,
    "bands": BandFeatures,
}
