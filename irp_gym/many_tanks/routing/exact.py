"""The cheapest routes for a few customers, by listing every way to share them among trips."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray, all_indices, chunks
from irp_gym.many_tanks.routing.network import Network, Routes

MAX_ROUTED_EXACTLY = 8
_MAX_TABLE = 400_000  # Up to so many possible deliveries, the cost of each is kept in a table.
_CHUNK_CELLS = 2**21  # Bounds the memory that a search holds at once.


class Itinerary(NamedTuple):
    """A day's driving. Each of `trips` is a set of customers, with bit `i` for customer `i + 1`."""

    cost: float
    trips: tuple[int, ...]
    routes: Routes


class ExactRouter:
    """Routes and cuts for up to `MAX_ROUTED_EXACTLY` customers, for many requests at once.

    Requests, deliveries and orders of urgency have the shape (days, customers). `largest` is the
    most that each customer can be asked to get.
    """

    def __init__(self, network: Network, largest: IntArray) -> None:
        self.network, self._sizes = network, (largest + 1).tolist()
        self._bits = 1 << np.arange(network.customers)
        self._members = (np.arange(2**network.customers) & self._bits[:, None] > 0).astype(float)
        self._paths: dict[tuple[int, int], tuple[float, list[int]]] = {}
        self._itineraries: dict[int, tuple[list[Itinerary], FloatArray, IntArray]] = {}

    def dispatch(self, requests: IntArray, order: IntArray) -> tuple[IntArray, FloatArray]:
        """What is delivered of each request, and what its routes cost."""
        delivered, costs = self.dispatch_by_kind(requests, order)
        return delivered, costs.sum(axis=0)

    def dispatch_by_kind(self, requests: IntArray, order: IntArray) -> tuple[IntArray, FloatArray]:
        """The same, with a row for each of the network's kinds of cost.

        A request that no routes can carry is cut: each customer in `order` gets what still fits.
        """
        costs = self.costs_by_kind(requests)
        over = np.flatnonzero(np.isinf(costs[0]))
        if not over.size:
            return requests, costs
        cut, rows = np.zeros_like(requests[over]), np.arange(len(over))
        for customer in order[over].T:
            fits, most = np.zeros(len(over), int), requests[over, customer]
            while (fits < most).any():  # Bisect for the most that still fits.
                cut[rows, customer] = middle = (fits + most + 1) // 2
                works = np.isfinite(self.costs_by_kind(cut)[0])
                fits, most = np.where(works, middle, fits), np.where(works, most, middle - 1)
            cut[rows, customer] = fits
        delivered = requests.copy()
        delivered[over], costs[:, over] = cut, self.costs_by_kind(cut)
        return delivered, costs

    def dispatch_one(self, request: IntArray, order: IntArray) -> tuple[IntArray, Routes]:
        """What is delivered of one request, and by which routes."""
        (delivered,), _ = self.dispatch_by_kind(request[None], order[None])
        visited = int((delivered > 0) @ self._bits)
        (choice,) = self._first_that_fits(visited, delivered[None])
        return delivered, [list(route) for route in self.itineraries(visited)[choice].routes]

    def cheapest_routes(self, deliveries: IntArray) -> tuple[IntArray, list[Routes]]:
        """For each row of feasible deliveries, its index in a list of the routes that they take."""
        choices = np.empty(len(deliveries), np.int32)
        days: list[Routes] = []
        for visited, rows in self._by_visited(deliveries):
            fits = np.concatenate([self._first_that_fits(visited, deliveries[at]) for at in rows])
            used, among_used = np.unique(fits, return_inverse=True)
            choices[np.concatenate(rows)] = len(days) + among_used
            days += [self.itineraries(visited)[choice].routes for choice in used]
        return choices, days

    def routes(self, requests: IntArray, order: IntArray) -> list[Routes]:
        """The routes that `dispatch` drives for each request."""
        choices, days = self.cheapest_routes(self.dispatch(requests, order)[0])
        return [days[choice] for choice in choices]

    def costs(self, deliveries: IntArray) -> FloatArray:
        """The least cost of routes for each row of deliveries, or infinity if none make them."""
        return self.costs_by_kind(deliveries).sum(axis=0)

    def costs_by_kind(self, deliveries: IntArray) -> FloatArray:
        if self._table is None:
            return self._search(deliveries)
        return self._table.take(np.ravel_multi_index(tuple(deliveries.T), self._sizes), axis=1)

    @cached_property
    def _table(self) -> FloatArray | None:
        if math.prod(self._sizes) > _MAX_TABLE:
            return None
        return self._search(all_indices(self._sizes))

    def _search(self, deliveries: IntArray) -> FloatArray:
        costs = np.empty((len(self.network.cost_kinds), len(deliveries)))
        for visited, rows in self._by_visited(deliveries):
            prices = self._listing(visited)[1]
            for chunk in rows:
                costs[:, chunk] = prices[:, self._first_that_fits(visited, deliveries[chunk])]
        return costs

    def _by_visited(self, deliveries: IntArray) -> Iterator[tuple[int, list[IntArray]]]:
        """Each set of customers that some deliveries go to, and the rows of those, in chunks."""
        sets = (deliveries > 0) @ self._bits
        for visited in np.unique(sets).tolist():
            trips = self._listing(visited)[2]
            size = max(_CHUNK_CELLS // max(trips.size, self._members.shape[1]), 1)
            yield visited, list(chunks(np.flatnonzero(sets == visited), size))

    def _first_that_fits(self, visited: int, deliveries: IntArray) -> IntArray:
        within = deliveries @ self._members <= self.network.vehicle.capacity
        return within[:, self._listing(visited)[2]].all(axis=2).argmax(axis=1)

    def itineraries(self, visited: int) -> list[Itinerary]:
        """Every way to drive to just these customers, whatever they get, cheapest first."""
        return self._listing(visited)[0]

    def _listing(self, visited: int) -> tuple[list[Itinerary], FloatArray, IntArray]:
        """The itineraries, and as arrays their costs by kind and their trips, and then failure."""
        if visited not in self._itineraries:
            network = self.network
            most = network.customers if network.has_shifts else network.vehicles
            found = sorted(self._priced(visited, most), key=lambda each: each[0].cost)
            table = np.zeros((len(found) + 1, min(most, network.customers)), int)
            for row, (each, _) in zip(table, found, strict=False):
                row[: len(each.trips)] = each.trips
            failure = [np.inf] * len(network.cost_kinds)
            prices = np.array([*(costs for _, costs in found), failure]).T
            self._itineraries[visited] = [each for each, _ in found], prices, table
        return self._itineraries[visited]

    def _priced(self, visited: int, most_trips: int) -> Iterator[tuple[Itinerary, list[float]]]:
        """Each itinerary that can be driven, with its costs by kind."""
        network = self.network
        for sets in partitions(visited, most_trips):
            paths = [self._path(0, each) for each in sets]
            trips = [nodes for _, nodes in paths]
            if (routes := self._fill_shifts(trips) if network.has_shifts else trips) is not None:
                costs = [sum(travel for travel, _ in paths), *network.fixed_costs(routes)]
                yield Itinerary(sum(costs), sets, routes), costs

    def _path(self, start: int, left: int) -> tuple[float, list[int]]:
        """The cheapest way from `start` through the set `left` to the depot (Held and Karp)."""
        travel = self.network.travel
        if not left:
            return float(travel[start, 0]), []
        if (start, left) not in self._paths:
            self._paths[start, left] = min(
                (float(travel[start, node]) + cost, [node, *rest])
                for node in range(1, left.bit_length() + 1)
                if left >> (node - 1) & 1
                for cost, rest in [self._path(node, left ^ 1 << (node - 1))]
            )
        return self._paths[start, left]

    def _fill_shifts(self, trips: Routes) -> Routes | None:
        """Share the trips among the vehicles: among as few as can be, if vehicles have a cost."""
        routes = self._pack(trips, [], self.network.vehicles)
        while routes and self.network.vehicle.fixed_cost:
            if (with_fewer := self._pack(trips, [], len(routes) - 1)) is None:
                break
            routes = with_fewer
        return routes

    def _pack(self, trips: Routes, routes: Routes, vehicles: int) -> Routes | None:
        """Add the trips to the `routes` of up to so many `vehicles`, by backtracking."""
        if not trips:
            return routes
        for at in range(min(len(routes) + 1, vehicles)):
            longer = [*routes[at], 0, *trips[0]] if at < len(routes) else trips[0]
            if self.network.duration(longer) <= self.network.shift:
                packed = self._pack(trips[1:], [*routes[:at], longer, *routes[at + 1 :]], vehicles)
                if packed is not None:
                    return packed
        return None


def partitions(members: int, most: int) -> Iterator[tuple[int, ...]]:
    """Every way to split a set into at most `most` parts, ordered by their lowest members."""
    if not members:
        yield ()
    elif most:
        lowest = members & -members
        companions = others = members ^ lowest
        while True:
            for rest in partitions(others ^ companions, most - 1):
                yield (lowest | companions, *rest)
            if not companions:
                break
            companions = (companions - 1) & others
