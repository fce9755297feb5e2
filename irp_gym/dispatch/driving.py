"""Driving planned routes, on which the true amounts are found on arrival.

A tanker that runs dry with a tank still to fill drives to a place where it can reload, and comes
back. If it runs dry just as a tank is full, it reloads on the way to its trip's next stop. Either
way it uses the depot or the satellite that adds least, and it leaves there full.
"""

from typing import NamedTuple, Self

import numpy as np

from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray, IntArray
from irp_gym.many_tanks.routing.kernel.tables import unpack_routes
from irp_gym.many_tanks.routing.network import Network, Routes


class Stops(NamedTuple):
    """All the stops of some days' routes, in the order in which they are made.

    Attributes
    ----------
    day, node
        The row of routes that the stop is in, and its customer's node.
    following
        The next customer's node on its trip, or 0 if the trip ends here.
    first
        The index of its trip's first stop.
    """

    day: IntArray
    node: IntArray
    following: IntArray
    first: IntArray

    @classmethod
    def of(cls, routes: IntArray, customers: int) -> Self:
        nodes = routes.ravel()
        is_customer = (nodes > 0) & (nodes <= customers)
        at = np.flatnonzero(is_customer)
        first = np.maximum.accumulate(np.arange(len(at)) * ~is_customer[at - 1])
        return cls(at // routes.shape[1], nodes[at], nodes[at + 1] * is_customer[at + 1], first)


def reloads_at_a_stop(used: IntArray, need: IntArray, load: int) -> tuple[IntArray, BoolArray]:
    """How often a tanker reloads and comes back, and whether it then leaves the stop empty.

    It arrives with `used` gone from its `load`, and the tank takes `need`. The two broadcast.
    """
    total = used + need
    returns = np.maximum(total - 1, 0) // load
    return returns, (need > 0) & (total == (returns + 1) * load)


class Detours:
    """What unplanned reloads cost.

    Attributes
    ----------
    returning
        For each node, the cost of reloading and coming back.
    """

    def __init__(self, network: Network) -> None:
        self.network, nodes = network, np.arange(network.customers + 1)
        self.returning = self._by_each_place(nodes, nodes).min(axis=-1)

    def _by_each_place(self, before: AnyArray | int, after: AnyArray | int) -> FloatArray:
        """The cost of driving between two nodes by way of each place to reload."""
        travel, places = self.network.travel, self.network.reloads
        before, after = np.expand_dims(before, -1), np.expand_dims(after, -1)
        return travel[before, places] + travel[places, after]

    def on_the_way(self, node: IntArray | int, following: IntArray | int) -> FloatArray:
        """What it adds to reload between two stops. It is never less than nothing."""
        direct = self.network.travel[node, following]
        return np.maximum(self._by_each_place(node, following).min(axis=-1) - direct, 0)

    def _reloads(self, stops: Stops, rooms: IntArray) -> tuple[IntArray, BoolArray]:
        """At each stop, the reloads that it comes back from, and whether one follows the stop."""
        need, load = rooms[stops.day, stops.node - 1], self.network.capacity
        before = need.cumsum() - need
        returns, is_empty = reloads_at_a_stop((before - before[stops.first]) % load, need, load)
        return returns, is_empty & (stops.following > 0)

    def costs(self, routes: IntArray, rooms: IntArray) -> FloatArray:
        """Each day's detours, for tanks with these true `rooms`, of shape (days, customers)."""
        stops = Stops.of(routes, self.network.customers)
        returns, reloads_after = self._reloads(stops, rooms)
        costs = returns * self.returning[stops.node]
        if (at := np.flatnonzero(reloads_after)).size:
            costs[at] += self.on_the_way(stops.node[at], stops.following[at])
        return np.bincount(stops.day, costs, len(routes)).astype(float, copy=False)

    def driven(self, routes: IntArray, rooms: IntArray) -> Routes:
        """One day's routes as they are driven, with the unplanned reloads in them."""
        stops = Stops.of(routes[None], self.network.customers)
        returns, reloads_after = self._reloads(stops, rooms[None])
        added: dict[int, list[int]] = {}
        for at in np.flatnonzero(returns | reloads_after):
            node, following = int(stops.node[at]), int(stops.following[at])
            added[node] = [self._place_between(node, node), node] * int(returns[at])
            added[node] += [self._place_between(node, following)] * int(reloads_after[at])
        planned = filter(None, unpack_routes(routes.tolist()))
        return [[n for node in route for n in (node, *added.get(node, ()))] for route in planned]

    def _place_between(self, before: int, after: int) -> int:
        return int(self.network.reloads[self._by_each_place(before, after).argmin()])
