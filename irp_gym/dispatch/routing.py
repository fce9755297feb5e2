"""Planning a day's routes, on the amounts that the tanks are expected to take.

The routers are the fleet's. A day's routes are a row of nodes, as in `fleet.kernel.tables`.
"""

import math
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from irp_gym.fleet.exact_routing import MAX_CUSTOMERS, ExactRouter
from irp_gym.fleet.kernel.loading import load_kernel
from irp_gym.fleet.kernel.tables import END_OF_ROUTE, Tanks
from irp_gym.fleet.network import Network, Routes
from irp_gym.fleet.quick_routing import QuickRouter
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray

_MAX_TABLE = 400_000  # Up to so many possible sets of amounts, the routes of each are kept.


class Plan(NamedTuple):
    """For each of some days: which customers are on a route, the travel cost, and the routes."""

    visited: BoolArray
    travel: FloatArray
    routes: IntArray


class Router(Protocol):
    def plan(self, levels: IntArray, visits: IntArray) -> Plan:
        """Route the `visits`, to tanks at these `levels`. Both have the shape (days, customers)."""


class FewCustomers:
    """The cheapest routes."""

    def __init__(self, network: Network, capacities: IntArray) -> None:
        self._capacities, self._largest = capacities, np.minimum(capacities, network.capacity)
        self._router = ExactRouter(network, self._largest)

    def plan(self, levels: IntArray, visits: IntArray) -> Plan:
        amounts = visits * np.minimum(self._capacities - levels, self._largest)
        if np.isinf(travel := self._router.costs(amounts)).any():
            urgency = np.argsort(levels / self._capacities, axis=1, kind="stable")
            amounts, travel = self._router.dispatch(amounts, urgency)
        if self._table is None:
            choices, rows = self._routes(amounts)
        else:
            choices, rows = self._table[0][tuple(amounts.T)], self._table[1]
        return Plan(amounts > 0, travel, rows[choices])

    @cached_property
    def _table(self) -> tuple[IntArray, IntArray] | None:
        """`_routes` for every set of amounts that the fleet can carry."""
        if math.prod(shape := (self._largest + 1).tolist()) > _MAX_TABLE:
            return None
        everything = np.indices(shape).reshape(len(shape), -1).T
        fits = np.isfinite(self._router.costs(everything))
        table = np.zeros(len(everything), np.int32)
        table[fits], rows = self._routes(everything[fits])
        return table.reshape(shape), rows

    def _routes(self, amounts: IntArray) -> tuple[IntArray, IntArray]:
        """For each row of amounts, its index among some rows of routes."""
        choices, days = self._router.cheapest_routes(amounts)
        return choices, np.array([_as_row(day, len(self._capacities)) for day in days])

    def most_vehicles(self) -> int:
        """The most vehicles that any day can need, if there is one for each customer."""
        most = 0
        for members in range(2 ** len(self._largest)):
            for day in self._router.itineraries(members):
                most = max(most, len(day.routes))
                if all(map(self._always_fits, day.trips)):
                    break  # No dearer itinerary is ever needed.
            else:  # These visits may be cut, and then any customer may be left on a trip alone.
                most = max(most, members.bit_count())
        return most

    def _always_fits(self, trip: int) -> bool:
        members = trip >> np.arange(len(self._largest)) & 1
        return bool(members @ self._largest <= self._router.network.capacity)


class ManyCustomers:
    """Savings or insertion, in the fleet's compiled kernel."""

    def __init__(self, network: Network, capacities: IntArray) -> None:
        free = np.zeros(len(capacities))
        self._router, self._tanks = QuickRouter(network), Tanks(capacities, free, free, free)

    def plan(self, levels: IntArray, visits: IntArray) -> Plan:
        requests, no_usage = visits * self._tanks.capacities, np.zeros_like(levels)
        amounts, _, costs, routes = load_kernel().run_days(
            self._router.roads, self._tanks, levels, requests, no_usage, True
        )
        return Plan(amounts > 0, costs[:, 0].copy(), routes)


class ByDistrict:
    """The cheapest routes for each district, with as many vehicles as it likes."""

    def __init__(self, network: Network, capacities: IntArray, districts: list[IntArray]) -> None:
        self.districts = districts
        self.routers = [FewCustomers(network.of_some(at), capacities[at]) for at in districts]
        self._nodes = [np.array([0, *(members + 1), END_OF_ROUTE]) for members in districts]

    def plan(self, levels: IntArray, visits: IntArray) -> Plan:
        visited, travel, routes = np.empty(levels.shape, bool), np.zeros(len(levels)), []
        for members, router, nodes in zip(self.districts, self.routers, self._nodes, strict=True):
            visited[:, members], cost, own_routes = router.plan(
                levels[:, members], visits[:, members]
            )
            travel += cost
            routes.append(nodes.take(own_routes))
        return Plan(visited, travel, np.hstack(routes))


def choose_router(network: Network, capacities: IntArray) -> Router:
    """By district if they are small and never compete for vehicles, and else for all at once."""
    districts = network.districts() if network.vehicles > 1 else []
    if 1 < len(districts) <= network.vehicles and max(map(len, districts)) <= MAX_CUSTOMERS:
        split = ByDistrict(network, capacities, districts)
        if network.vehicles >= network.customers or network.vehicles >= sum(
            router.most_vehicles() for router in split.routers
        ):
            return split
    if network.customers <= MAX_CUSTOMERS and len(network.reloads) == 1:
        return FewCustomers(network, capacities)
    return ManyCustomers(network, capacities)


def _as_row(routes: Routes, customers: int) -> list[int]:
    nodes = [node for route in routes for node in (*route, END_OF_ROUTE)]
    return nodes + [END_OF_ROUTE] * (2 * customers - len(nodes))
