"""The two routers that weigh the waiting, as the model calls them."""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray, chunks
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.routing.exact import CHUNK_CELLS, ExactRouter
from irp_gym.many_tanks.routing.kernel.loading import load_compiled
from irp_gym.many_tanks.routing.kernel.tables import END_OF_ROUTE
from irp_gym.many_tanks.routing.network import ROUTE_COSTS, Network, Routes
from irp_gym.many_tanks.routing.quick import PackedDays
from irp_gym.many_tanks.routing.search.router import SearchRouter
from irp_gym.many_tanks.routing.timing.orders import Listing
from irp_gym.many_tanks.waiting import Mornings


class TimedDays(NamedTuple):
    """Some days' deliveries and times of arrival, each of shape (days, customers).

    `costs` has a row for each of the network's kinds. `routes` is empty unless they were asked for.
    """

    delivered: IntArray
    costs: FloatArray
    arrivals: FloatArray
    routes: list[Routes]


class TimedExactRouter(ExactRouter):
    """It tries every order of the visits, and every way to share them among trips and vehicles."""

    def __init__(self, network: Network, largest: IntArray) -> None:
        super().__init__(network, largest)
        self._listings: dict[int, Listing] = {}

    def listing(self, visited: int) -> Listing:
        if visited not in self._listings:
            self._listings[visited] = Listing(self.network, visited)
        return self._listings[visited]

    def drive(
        self, tanks: TankCosts, offers: IntArray, mornings: Mornings, with_routes: bool = False
    ) -> TimedDays:
        """The days' routes, for `offers` that are cut to the room in these tanks."""
        requests = np.minimum(offers, tanks.capacities - mornings.levels)
        order = np.argsort(mornings.levels / tanks.capacities, axis=1, kind="stable")
        return self.route(self.dispatch(requests, order)[0], mornings, with_routes)

    def route(
        self, delivered: IntArray, mornings: Mornings, with_routes: bool = False
    ) -> TimedDays:
        """The same for deliveries that need no cut."""
        network, sets = self.network, (delivered > 0) @ self._bits
        factors = np.array([*(each.travel_factor for each in network.vehicle_types), 0.0])
        fixed_costs = np.array([*(each.fixed_cost for each in network.vehicle_types), 0.0])
        costs: dict[str, FloatArray] = {kind: np.zeros(len(sets)) for kind in ROUTE_COSTS}
        costs["visit"] = (delivered > 0) @ network.visit_costs[1:]
        arrivals = np.full(delivered.shape, np.inf)
        routes: list[Routes] = [[] for _ in sets] if with_routes else []
        for visited in np.unique(sets[sets > 0]).tolist():
            listing = self.listing(visited)
            for rows in chunks(
                np.flatnonzero(sets == visited), max(CHUNK_CELLS // listing.cells, 1)
            ):
                types, orders = choice = listing.choose(delivered[rows], mornings.some(rows))
                costs["travel"][rows] = (factors[types] * listing.travel[orders]).sum(axis=0)
                costs["vehicle"][rows] = fixed_costs[types].sum(axis=0)
                is_idle = orders[..., None] < 0
                arrivals[rows] = np.where(is_idle, np.inf, listing.arrivals[orders]).min(axis=0)
                for day, row in enumerate(rows.tolist() if with_routes else ()):
                    routes[row] = listing.routes(choice, day)
        by_kind = np.array([costs[kind] for kind in network.cost_kinds])
        return TimedDays(delivered, by_kind, arrivals, routes)


class TimedSearchRouter(SearchRouter):
    """It begins with the routes that cost least to drive, and never does worse than those."""

    def drive(
        self, tanks: TankCosts, offers: IntArray, mornings: Mornings, with_routes: bool = False
    ) -> TimedDays:
        """The days' routes, for `offers` that are cut to the room in these tanks."""
        return self._reorder(self.pack(tanks, mornings.levels, offers), mornings, with_routes)

    def improve(self, routes: Routes, delivered: IntArray, morning: Mornings) -> Routes:
        """Routes that are at least as good as these, which make one day's deliveries."""
        network = self.network
        nodes = [node for route in routes for node in (*route, END_OF_ROUTE)]
        types = [network.vehicle_types.index(network.type_of(route)) for route in routes]
        row, by_route = np.zeros((2, 1, len(nodes) + 3 * network.customers), np.int64)
        row[0, : len(nodes)], by_route[0, : len(types)] = nodes, types
        days = PackedDays(delivered[None], np.zeros(0), row, by_route)
        return self._reorder(days, morning, with_routes=True).routes[0]

    def _reorder(self, days: PackedDays, mornings: Mornings, with_routes: bool) -> TimedDays:
        search = load_compiled("irp_gym.many_tanks.routing.timing.running")
        costs, arrivals = search.reorder_days(self.fleet, mornings, days)
        routes = [self.unpack(days, day) for day in range(len(costs))] if with_routes else []
        return TimedDays(days.delivered, costs.T[self.cost_columns], arrivals, routes)
