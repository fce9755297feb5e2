"""A group's best deliveries in every state at once, when each trip to it has a price.

As in the exact solver, a trip is a bit mask of customers, and an *itinerary* is the trips of one
day. A trip brings its customers at most the largest load that all of them admit, and no more than
the supply.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import TypeAlias

import numpy as np

from baselines.many_tanks.bound.tanks import GroupTank
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray
from irp_gym.many_tanks.routing.itineraries import partitions
from irp_gym.many_tanks.routing.network import Network

_COST_BITS = 40  # Deliveries whose costs agree to so many binary digits count as tied.

_Shift: TypeAlias = tuple[tuple[slice, ...], tuple[slice, ...]]
"""Two regions of the states, of which the second lies some steps further along one axis."""


class Deliveries:
    """The itineraries that can serve a group, and the search among them.

    Attributes
    ----------
    calls
        How many trips of each itinerary call at each set of the group's customers, of shape
        (itineraries, sets). Column `k` is for the bit mask `k + 1`.
    """

    def __init__(self, tanks: Sequence[GroupTank], network: Network) -> None:
        self._tanks, self._network = tanks, network
        self._shape = tuple(len(tank.amounts) for tank in tanks)
        sets = range(1, 2 ** len(tanks))
        most_trips = len(tanks) if network.has_shifts and network.vehicles else network.vehicles
        itineraries = [
            trips
            for served in [0, *sets]
            for trips in partitions(served, most_trips)
            # Two trips that always fit one vehicle are never cheaper than that one trip.
            if not any(self._always_fits(a | b) for a, b in combinations(trips, 2))
        ]
        self.calls = np.array(
            [[sum(trip & each > 0 for trip in trips) for each in sets] for trips in itineraries]
        )
        self._loads = [
            tuple(load for trip in trips for load in self._loads_of(trip)) for trips in itineraries
        ]
        distinct = {load for loads in self._loads for load in loads}
        self._rounds = {load: list(self._rounds_of(load)) for load in distinct}

    def _axes(self, trip: int) -> list[int]:
        return [axis for axis in range(len(self._tanks)) if trip >> axis & 1]

    def _capacity(self, trip: int) -> float:
        nodes = [self._tanks[axis].node for axis in self._axes(trip)]
        return min(self._network.largest_load_for(nodes), self._network.supply)

    def _always_fits(self, trip: int) -> bool:
        return sum(self._tanks[axis].largest for axis in self._axes(trip)) <= self._capacity(trip)

    def _loads_of(self, trip: int) -> list[int]:
        """Where the vehicle's size does not bind, each customer may as well have its own load."""
        return [1 << axis for axis in self._axes(trip)] if self._always_fits(trip) else [trip]

    def _rounds_of(self, load: int) -> Iterator[list[_Shift]]:
        """The rounds of shifts that reach every way to share one load among these customers.

        Suppose that the rounds so far reach every delivery of up to r steps in all, to k customers.
        A larger one gives some customer at least r // k + 1 steps. So one more round, which gives
        that many to any one customer, extends the reach by as much.
        """
        axes = self._axes(load)
        spacings = [float(self._tanks[axis].amounts[1]) for axis in axes]  # 1, unless coarse.
        finest = min(spacings)
        most = min(self._capacity(load), sum(self._tanks[axis].largest for axis in axes))
        reach, goal = 0, round(most / finest)
        while reach < goal:
            further = min(reach + reach // len(axes) + 1, goal)
            shifts = []
            for axis, spacing in zip(axes, spacings, strict=True):
                if steps := round(further * finest / spacing) - round(reach * finest / spacing):
                    before = (slice(None),) * (1 + axis)  # The first axis has the day types.
                    shifts.append(((*before, slice(-steps)), (*before, slice(steps, None))))
            yield shifts
            reach = further

    def _least_in_reach(self, after: AnyArray) -> Iterator[AnyArray]:
        """For each itinerary, the least of `after` over the stocks it can reach from each state."""
        reached: dict[tuple[int, ...], AnyArray] = {(): after.reshape(-1, *self._shape)}
        for loads in self._loads:
            for count in range(1, len(loads) + 1):
                if loads[:count] not in reached:
                    reached[loads[:count]] = least = reached[loads[: count - 1]].copy()
                    for shifts in self._rounds[loads[count - 1]]:
                        last = least.copy()
                        for here, further in shifts:
                            np.minimum(least[here], last[further], out=least[here])
            yield reached[loads].reshape(after.shape)

    def best(self, after: FloatArray, prices: FloatArray) -> tuple[IntArray, IntArray, float]:
        """In each state, the itinerary and the stock with the least price plus `after`.

        Both have a row for each of some day types: `prices` with an entry for each itinerary, and
        `after` with one for each stock. Costs are rounded so that a stock's index can ride along in
        their low bits. The last result is the most that a choice can lose by that.
        """
        bits = after.shape[1].bit_length()
        step = (float(np.ptp(after) + prices.max()) or 1.0) / 2**_COST_BITS
        keys = np.rint((after - after.min()) / step).astype(np.int64) << bits
        keys |= np.arange(after.shape[1])
        price_keys = np.rint(prices / step).astype(np.int64) << bits
        best, itineraries = keys.copy(), np.zeros(after.shape, int)
        for at, least in enumerate(self._least_in_reach(keys)):
            priced = least + price_keys[:, at, None]
            itineraries[priced < best] = at
            np.minimum(best, priced, out=best)
        return itineraries, best & (2**bits - 1), 2 * step
