"""Good routes for many customers, from a quick and deterministic heuristic.

Clarke and Wright's savings build the trips, and each is then shortened. If they do not fit the
fleet, the customers are put in one at a time by cheapest insertion, the most urgent first. The work
is done by the compiled code in `kernel`, which is loaded when the first route is asked for.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.routing.kernel.loading import load_kernel
from irp_gym.many_tanks.routing.kernel.tables import Roads, unpack_routes
from irp_gym.many_tanks.routing.network import ROUTE_COSTS, Network, Routes


class PackedDays(NamedTuple):
    """Some days' routes, as compiled code writes them. Each array but `costs` has a row for a day.

    `costs` has a row for each of the network's kinds. `vehicle_types` numbers each route's type.
    """

    delivered: IntArray
    costs: FloatArray
    routes: IntArray
    vehicle_types: IntArray


class QuickRouter:
    """Routes and cuts for any number of customers, whose vehicles are all alike.

    Requests, deliveries and orders of urgency have the shape (days, customers). No request is for
    more than a vehicle carries. `cost_columns` says where the kernel puts each kind of their costs.
    """

    name = "savings"

    def __init__(self, network: Network) -> None:
        self.network = network
        self.cost_columns = [ROUTE_COSTS.index(kind) for kind in network.cost_kinds]
        self._roads: Roads | None = None
        count = network.customers
        self._roomy = TankCosts.free(np.full(count, count + network.capacity))

    @property
    def roads(self) -> Roads:
        """Built at first use. Python 3.11's `cached_property` has a lock that a fork can strand."""
        if self._roads is None:
            self._roads = Roads.of(self.network)
        return self._roads

    def dispatch(self, requests: IntArray, order: IntArray) -> tuple[IntArray, FloatArray]:
        """What is delivered of each request, and what its routes cost."""
        delivered, costs = self.dispatch_by_kind(requests, order)
        return delivered, costs.sum(axis=0)

    def dispatch_by_kind(self, requests: IntArray, order: IntArray) -> tuple[IntArray, FloatArray]:
        """The same, with a row for each of the network's kinds of cost."""
        delivered, costs, _, _ = self._pack_in_order(requests, order, with_routes=False)
        return delivered, costs

    def dispatch_one(self, request: IntArray, order: IntArray) -> tuple[IntArray, Routes]:
        """What is delivered of one request, and by which routes."""
        days = self._pack_in_order(request[None], order[None], with_routes=True)
        return days.delivered[0], self.unpack(days, 0)

    def routes(self, requests: IntArray, order: IntArray) -> list[Routes]:
        """The routes that `dispatch` drives for each request."""
        days = self._pack_in_order(requests, order, with_routes=True)
        return [self.unpack(days, day) for day in range(len(requests))]

    def _pack_in_order(self, requests: IntArray, order: IntArray, with_routes: bool) -> PackedDays:
        """`pack`, for tanks with room for any load, whose levels give this `order`."""
        return self.pack(self._roomy, np.argsort(order, axis=1), requests, with_routes)

    def pack(
        self, tanks: TankCosts, levels: IntArray, offers: IntArray, with_routes: bool = True
    ) -> PackedDays:
        """The days' routes, for `offers` that are cut to the room in these tanks."""
        zeros = np.zeros_like(levels)
        days = load_kernel().run_days(self.roads, tanks, levels, offers, zeros, with_routes)
        delivered, _, costs, routes = days
        return PackedDays(delivered, costs.T[self.cost_columns], routes, vehicle_types=zeros)

    def unpack(self, days: PackedDays, day: int) -> Routes:
        return unpack_routes(days.routes[day].tolist())

    def assign(self, trips: Routes) -> Routes | None:
        """Give each trip, the longest first, to the first vehicle that has time for it.

        This is for trips that were built elsewhere. It returns None if one is left over.
        """
        network = self.network
        if not network.has_shifts:
            return trips if len(trips) <= network.vehicles else None
        routes: Routes = []
        for trip in sorted(trips, key=network.duration, reverse=True):
            for at in range(min(len(routes) + 1, network.vehicles)):
                longer = network.join([*routes[at : at + 1], trip])
                if network.duration(longer) <= network.shift:
                    routes[at : at + 1] = [longer]
                    break
            else:
                return None
        return routes
