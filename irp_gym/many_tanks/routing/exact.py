"""The cheapest routes for a few customers, by listing every way to share them among trips."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray, all_indices, chunks
from irp_gym.many_tanks.routing.itineraries import Itineraries, Itinerary
from irp_gym.many_tanks.routing.network import Network, Routes
from irp_gym.many_tanks.routing.vehicles import copy_of

MAX_ROUTED_EXACTLY = 8
MAX_TIMED_WITH_SHIFTS = 6  # The order of trips matters too: 7 customers have 531,811 routes.
MAX_ITINERARIES = 20_000  # For a mixed fleet. Vehicles that are alike have at most 4,140.
_MAX_TABLE = 400_000  # Up to so many possible deliveries, the cost of each is kept in a table.
CHUNK_CELLS = 2**21  # Bounds the memory that a search holds at once.


class ExactRouter:
    """Routes and cuts for up to `MAX_ROUTED_EXACTLY` customers, for many requests at once.

    Requests, deliveries and orders of urgency have the shape (days, customers). `largest` is the
    most that each customer can be asked to get.
    """

    name = "exact"

    def __init__(self, network: Network, largest: IntArray) -> None:
        self.network, self._sizes = network, (largest + 1).tolist()
        self._bits = 1 << np.arange(network.customers)
        self._members = (np.arange(2**network.customers) & self._bits[:, None] > 0).astype(float)
        self._loads = sorted({each.capacity for each in network.vehicle_types})
        self._lister = Itineraries(network)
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
        return delivered, [copy_of(route) for route in self.itineraries(visited)[choice].routes]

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
            size = max(CHUNK_CELLS // max(trips.size, self._members.shape[1] * len(self._loads)), 1)
            yield visited, list(chunks(np.flatnonzero(sets == visited), size))

    def _first_that_fits(self, visited: int, deliveries: IntArray) -> IntArray:
        """The number of each row's cheapest itinerary, or the number after the last for none."""
        amounts, trips = deliveries @ self._members, self._listing(visited)[2]
        within = np.concatenate([amounts <= load for load in self._loads], axis=1)
        first = within[:, trips].all(axis=2).argmax(axis=1)
        first[amounts[:, -1] > self.network.supply] = len(trips) - 1
        return first

    def itineraries(self, visited: int) -> list[Itinerary]:
        """Every way to drive to just these customers, whatever they get, cheapest first."""
        return self._listing(visited)[0]

    def _listing(self, visited: int) -> tuple[list[Itinerary], FloatArray, IntArray]:
        """The itineraries, and as arrays their costs by kind and their trips, and then failure.

        A trip stands there as its number among all sets of customers under each load in turn.
        """
        if visited not in self._itineraries:
            network, found = self.network, self._lister.to(visited)
            table = np.zeros((len(found) + 1, min(self._lister.most_trips, network.customers)), int)
            firsts = {load: at * 2**network.customers for at, load in enumerate(self._loads)}
            for row, each in zip(table, found, strict=False):
                trips = zip(each.trips, each.loads, strict=True)
                row[: len(each.trips)] = [firsts[load] + trip for trip, load in trips]
            failure = [np.inf] * len(network.cost_kinds)
            prices = np.array([*(each.costs for each in found), failure]).T
            self._itineraries[visited] = found, prices, table
        return self._itineraries[visited]
