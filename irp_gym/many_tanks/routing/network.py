"""The roads and the vehicles: what a day's routes cost, and whether they can be driven.

Node 0 is the depot, nodes 1 to n are the customers, and the satellites follow. A *route* is one
vehicle's nodes for a day, without the depot at either end; a 0 or a satellite in it is a reload.
A *trip* is the customers between two reloads.
"""

from collections.abc import Sequence
from itertools import chain, groupby
from typing import NamedTuple, TypeAlias

import numpy as np

from irp_gym.core.routes import route_cost
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.instance import BaseFleetInstance

Routes: TypeAlias = list[list[int]]

ROUTE_COSTS = ("travel", "vehicle", "visit")

_TIME_SLACK = 1 + 1e-9  # So that rounding never rules out a route that just fills its shift.
# A saving under this share of a road's cost is floating-point error. That is a hundredth of the
# solver's own tolerance.
_LEAST_SAVING = 1e-12


class VehicleType(NamedTuple):
    """So many `vehicles`. Each carries `capacity` steps, and has a `fixed_cost` if it drives."""

    vehicles: int
    capacity: int
    fixed_cost: float = 0.0


class Network:
    """A fleet's limits and the costs of its routes, with amounts in grid steps.

    Attributes
    ----------
    travel
        The cost from each node to each other, of shape (nodes, nodes).
    pace
        The time that driving takes, for each unit of its cost.
    stop_times
        The time spent at each node: service at a customer, and reloading elsewhere.
    visit_costs
        The cost of a call at each node. It is 0 except at customers.
    vehicle_types
        The fleet. `vehicles` is their number in all, and `capacity` the largest load of any.
    cost_kinds
        Those of the `ROUTE_COSTS` that this fleet has.
    round_trips, lone_visits
        For each customer, the travel there and back, and the whole cost of a route to it alone.
    """

    def __init__(
        self,
        travel: FloatArray,
        customers: int,
        vehicles: int,
        capacity: int,
        shift: float | None = None,
        pace: float = 1.0,
        stop_times: FloatArray | None = None,
        *,
        vehicle_cost: float = 0.0,
        visit_costs: FloatArray | None = None,
    ) -> None:
        self.travel, self.customers, self.pace = travel, customers, pace
        self.vehicle_types = (VehicleType(vehicles, capacity, vehicle_cost),)
        self.vehicles = sum(each.vehicles for each in self.vehicle_types)
        self.capacity = max(each.capacity for each in self.vehicle_types)
        self._shift_given = shift
        self.has_shifts, self.shift = shift is not None, (shift or np.inf) * _TIME_SLACK
        self.stop_times = np.zeros(len(travel)) if stop_times is None else stop_times
        self.visit_costs = np.zeros(len(travel)) if visit_costs is None else visit_costs
        self.reloads = np.array([0, *range(customers + 1, len(travel))])
        is_paid = {"travel": True, "vehicle": vehicle_cost > 0, "visit": self.visit_costs.any()}
        self.cost_kinds = tuple(kind for kind in ROUTE_COSTS if is_paid[kind])
        self.round_trips = (travel[0, 1:] + travel[1:, 0])[:customers]
        self.lone_visits = self.round_trips + vehicle_cost + self.visit_costs[1 : customers + 1]

    @classmethod
    def of(cls, fleet: BaseFleetInstance) -> "Network":
        def by_node(at_customers: list[float], elsewhere: float) -> FloatArray:
            return np.array([elsewhere, *at_customers, *[elsewhere] * len(fleet.satellites)], float)

        return cls(
            fleet.travel(),
            len(fleet.customers),
            fleet.vehicles,
            fleet.steps(fleet.vehicle_capacity),
            fleet.shift_length,
            1 / (fleet.speed * fleet.cost_per_distance),
            by_node([each.service_time for each in fleet.customers], fleet.reload_time),
            vehicle_cost=fleet.vehicle_cost,
            visit_costs=by_node([each.visit_cost for each in fleet.customers], 0),
        )

    @property
    def vehicle(self) -> VehicleType:
        """The fleet's one type, for code that takes all vehicles to be alike."""
        (only,) = self.vehicle_types
        return only

    @property
    def daily_capacity(self) -> float:
        """The most that the fleet can carry in a day. With shifts it reloads, without limit."""
        if self.has_shifts:
            return np.inf
        return sum(each.vehicles * each.capacity for each in self.vehicle_types)

    def of_some(self, customers: IntArray) -> "Network":
        """These customers, counted from 0, by themselves: with a vehicle each and no satellites."""
        nodes, count = np.append(0, customers + 1), len(customers)
        return Network(
            self.travel[np.ix_(nodes, nodes)],
            count,
            count,
            self.vehicle.capacity,
            self._shift_given,
            self.pace,
            self.stop_times[nodes],
            vehicle_cost=self.vehicle.fixed_cost,
            visit_costs=self.visit_costs[nodes],
        )

    def districts(self) -> list[IntArray]:
        """The smallest sets of customers such that no vehicle gains by serving two of them.

        A road between two sets costs at least the way by the depot, and a second vehicle.
        """
        from scipy.sparse import csgraph, csr_array

        travel, fixed_cost = self.travel, self.vehicle.fixed_cost
        # A satellite is a way round the depot, and in a shift one vehicle can make anyone's trips.
        if len(self.reloads) > 1 or (self.has_shifts and fixed_cost):
            return [np.arange(self.customers)]
        apart = travel[1:, :1] + travel[0, 1:] + fixed_cost
        saves = travel[1:, 1:] < apart * (1 - _LEAST_SAVING)
        count, labels = csgraph.connected_components(csr_array(saves), directed=False)
        return [np.flatnonzero(labels == label) for label in range(count)]

    def is_joined_by_vehicles(self) -> bool:
        """Whether there would be more districts if the vehicles had no fixed cost."""
        roads_alone = Network(self.travel, self.customers, 1, 1)
        return "vehicle" in self.cost_kinds and len(roads_alone.districts()) > len(self.districts())

    def trips(self, route: Sequence[int]) -> Routes:
        """A route's customers, split at its reloads."""
        parts = groupby(route, lambda node: 1 <= node <= self.customers)
        return [list(nodes) for are_customers, nodes in parts if are_customers]

    def costs(self, routes: Sequence[Sequence[int]]) -> list[float]:
        """What a day's routes cost, for each of the `cost_kinds`."""
        travel = float(sum(route_cost(self.travel, route) for route in routes))
        return [travel, *self.fixed_costs(routes)]

    def fixed_costs(self, routes: Sequence[Sequence[int]]) -> list[float]:
        """The kinds after the travel, which do not depend on how far the vehicles drive."""
        costs = []
        if "vehicle" in self.cost_kinds:
            costs.append(float(self.vehicle.fixed_cost * sum(map(any, routes))))
        if "visit" in self.cost_kinds:
            costs.append(float(self.visit_costs[list(chain(*routes))].sum()))
        return costs

    def cost(self, routes: Sequence[Sequence[int]]) -> float:
        return sum(self.costs(routes))

    def detours(self, route: Sequence[int] | IntArray) -> FloatArray:
        """The travel that leaving out each node of a route would save."""
        travel, path = self.travel, np.array([0, *route, 0])
        before, nodes, after = path[:-2], path[1:-1], path[2:]
        return travel[before, nodes] + travel[nodes, after] - travel[before, after]

    def rough_prices(self) -> FloatArray:
        """A first guess at what each customer's visit costs, if it shares its trip with others."""
        calls = self.visit_costs[1 : self.customers + 1]
        return calls + (self.lone_visits - calls) / np.sqrt(self.customers)

    def travel_shares(self, route: Sequence[int]) -> tuple[IntArray, FloatArray]:
        """A route's customers, from 0. Each pays its own detour and call, and shares the rest."""
        nodes = np.array(route)
        is_customer = (nodes >= 1) & (nodes <= self.customers)
        own = (self.detours(route).clip(0) + self.visit_costs[nodes])[is_customer]
        return nodes[is_customer] - 1, (own + (self.cost([route]) - own.sum()) / len(own)).clip(0)

    def duration(self, route: Sequence[int]) -> float:
        return self.pace * route_cost(self.travel, route) + self.stop_times[list(route)].sum()

    def join(self, trips: Sequence[Sequence[int]]) -> list[int]:
        """One route through the trips in turn, reloading wherever is cheapest."""
        route = list(trips[0])
        for trip in trips[1:]:
            detours = self.travel[route[-1], self.reloads] + self.travel[self.reloads, trip[0]]
            route += [int(self.reloads[detours.argmin()]), *trip]
        return route

    def share_loads(self, routes: Routes, requests: IntArray, order: IntArray) -> IntArray:
        """Cut the requests so that each trip fits a vehicle, serving its customers in `order`."""
        delivered, rank = requests.copy(), np.argsort(order)
        for trip in (trip for route in routes for trip in self.trips(route)):
            load = self.vehicle.capacity
            for customer in sorted((node - 1 for node in trip), key=rank.__getitem__):
                delivered[customer] = min(requests[customer], load)
                load -= delivered[customer]
        return delivered

    def check(self, routes: Routes, delivered: IntArray) -> None:
        """Refuse routes that cannot make these deliveries."""
        if len(routes) > self.vehicles:
            raise InputError(f"{len(routes)} routes need more than the {self.vehicles} vehicles.")
        visits = np.zeros(len(self.travel), int)
        for number, route in enumerate(routes, 1):
            load = 0
            for node in route:
                if not 0 <= node < len(self.travel):
                    raise InputError(f"route {number} names node {node}, which does not exist.")
                is_customer = 1 <= node <= self.customers
                if not is_customer and not self.has_shifts:
                    raise InputError(f"route {number} reloads, which needs a shift_length.")
                visits[node] += 1
                load = load + delivered[node - 1] if is_customer else 0
                if load > self.vehicle.capacity:
                    raise InputError(
                        f"route {number} is over the vehicle's capacity at node {node}."
                    )
            if self.duration(route) > self.shift:
                raise InputError(f"route {number} takes {self.duration(route):g}, over the shift.")
        visits = visits[1 : self.customers + 1]
        if (visits > 1).any():
            raise InputError(f"the routes visit customer {visits.argmax() + 1} more than once.")
        if (missed := (delivered > 0) & (visits == 0)).any():
            raise InputError(f"customer {missed.argmax() + 1} has a delivery but is on no route.")
