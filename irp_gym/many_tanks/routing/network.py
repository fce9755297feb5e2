"""The roads and the vehicles: what a day's routes cost, and whether they can be driven.

Node 0 is the depot, nodes 1 to n are the customers, and the satellites follow. A *route* is one
vehicle's nodes for a day, without the depot at either end; a 0 or a satellite in it is a reload.
A *trip* is the customers between two reloads.
"""

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, groupby, pairwise
from typing import TypeAlias

import numpy as np

from irp_gym.core.routes import route_cost
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.many_tanks.instance import BaseFleetInstance
from irp_gym.many_tanks.routing.vehicles import GridVehicleType, driven_by, named_type

Routes: TypeAlias = list[list[int]]

ROUTE_COSTS = ("travel", "vehicle", "visit")

_TIME_SLACK = 1 + 1e-9  # So that rounding never rules out a route that just fills its shift.
# A saving under this share of a road's cost is floating-point error. That is a hundredth of the
# solver's own tolerance.
_LEAST_SAVING = 1e-12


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
        The fleet. `vehicles` is the most that can drive in all, and `capacity` the largest load.
    supply
        The most that one day's deliveries add up to. It is infinite if there is no limit.
    admits
        Whether each type may call at each node, of shape (types, nodes).
    largest_loads
        For each customer, the capacity of the largest vehicle that may call there.
    cost_kinds
        Those of the `ROUTE_COSTS` that this fleet has.
    round_trips, lone_visits
        For each customer, the travel there and back, and the least whole cost of a route to it
        alone.
    """

    def __init__(
        self,
        travel: FloatArray,
        customers: int,
        vehicles: int | Sequence[GridVehicleType],
        capacity: int = 0,
        shift: float | None = None,
        pace: float = 1.0,
        stop_times: FloatArray | None = None,
        *,
        visit_costs: FloatArray | None = None,
        supply: float = np.inf,
    ) -> None:
        """`vehicles` is either their types, or the number of them that have this `capacity`."""
        self.travel, self.customers, self.pace, self.supply = travel, customers, pace, supply
        self._shift_given = shift
        self.has_shifts, self.shift = shift is not None, (shift or np.inf) * _TIME_SLACK
        self.stop_times = np.zeros(len(travel)) if stop_times is None else stop_times
        self.visit_costs = np.zeros(len(travel)) if visit_costs is None else visit_costs
        self.reloads = np.array([0, *range(customers + 1, len(travel))])
        self.round_trips = (travel[0, 1:] + travel[1:, 0])[:customers]
        if not isinstance(vehicles, Sequence):
            vehicles = [GridVehicleType(vehicles, capacity)]
        self._set_up_vehicles(tuple(vehicles))
        has_fixed_costs = any(each.fixed_cost for each in vehicles)
        is_paid = {"travel": True, "vehicle": has_fixed_costs, "visit": self.visit_costs.any()}
        self.cost_kinds = tuple(kind for kind in ROUTE_COSTS if is_paid[kind])

    def _set_up_vehicles(self, types: tuple[GridVehicleType, ...]) -> None:
        self.vehicle_types, self._types_by_name = types, {each.name: each for each in types}
        self.vehicles = sum(each.vehicles for each in types)
        self.capacity = max(each.capacity for each in types)
        self.admits = np.ones((len(types), len(self.travel)), bool)
        for row, each in zip(self.admits, types, strict=True):
            row[list(each.barred)] = False
        customers = slice(1, 1 + self.customers)
        admits = self.admits[:, customers]
        self.largest_loads = np.where(admits, [[each.capacity] for each in types], 0).max(axis=0)
        alone = [each.travel_factor * self.round_trips + each.fixed_cost for each in types]
        self.lone_visits = np.where(admits, alone, np.inf).min(axis=0) + self.visit_costs[customers]

    @classmethod
    def of(cls, fleet: BaseFleetInstance) -> "Network":
        def by_node(at_customers: list[float], elsewhere: float) -> FloatArray:
            return np.array([elsewhere, *at_customers, *[elsewhere] * len(fleet.satellites)], float)

        supply = fleet.daily_supply()
        return cls(
            fleet.travel(),
            len(fleet.customers),
            [GridVehicleType.of(each, fleet) for each in fleet.types_of_vehicles()],
            shift=fleet.shift_length,
            pace=1 / (fleet.speed * fleet.cost_per_distance),
            stop_times=by_node([each.service_time for each in fleet.customers], fleet.reload_time),
            visit_costs=by_node([each.visit_cost for each in fleet.customers], 0),
            supply=np.inf if supply is None else fleet.steps(supply),
        )

    def limited_to(self, vehicles: int, supply: float) -> "Network":
        """The same roads, on a day when so many `vehicles` of any types can drive."""
        limited = copy.copy(self)
        limited._set_up_vehicles(
            tuple(
                each._replace(vehicles=min(each.vehicles, vehicles)) for each in self.vehicle_types
            )
        )
        limited.vehicles, limited.supply = min(limited.vehicles, vehicles), supply
        return limited

    @property
    def types_compete(self) -> bool:
        """Whether fewer vehicles can drive in all than the types have between them."""
        return self.vehicles < sum(each.vehicles for each in self.vehicle_types)

    @property
    def vehicle(self) -> GridVehicleType:
        """The fleet's one type, for code that takes all vehicles to be alike."""
        (only,) = self.vehicle_types
        return only

    @property
    def is_mixed(self) -> bool:
        return len(self.vehicle_types) > 1

    @property
    def beyond_the_papers(self) -> list[str]:
        """The instance's fields that make it more than alike vehicles at a depot without limit."""
        has_types = self.is_mixed or self.vehicle.travel_factor != 1
        is_used = {"vehicle_types": has_types, "supply": self.supply < np.inf}
        return [field for field in is_used if is_used[field]]

    @property
    def fleet_load(self) -> int:
        """The most that the vehicles carry, with one load each."""
        load, spare = 0, self.vehicles
        for each in sorted(self.vehicle_types, key=lambda each: -each.capacity):
            driving = min(each.vehicles, spare)
            load, spare = load + driving * each.capacity, spare - driving
        return load

    @property
    def daily_capacity(self) -> float:
        """The most that can be delivered in a day. With shifts, vehicles reload without limit."""
        return min(np.inf if self.has_shifts and self.vehicles else self.fleet_load, self.supply)

    def largest_load_for(self, nodes: Sequence[int]) -> int:
        """The most that one trip to all these nodes can carry, or 0 if no vehicle may make it."""
        types = self.vehicle_types
        return max((each.capacity for each in types if each.may_call_at(nodes)), default=0)

    def type_of(self, route: Iterable[int]) -> GridVehicleType:
        """The type of the vehicle that drives a route."""
        if len(self.vehicle_types) == 1:
            return self.vehicle_types[0]
        return self._types_by_name[named_type(route) or ""]

    def route_for(self, vehicle_type: GridVehicleType, nodes: Iterable[int]) -> list[int]:
        """The route on which that type drives through the `nodes`."""
        return driven_by(vehicle_type.name if self.is_mixed else None, nodes)

    def typed_routes(self, pairs: Iterable[tuple[int, Iterable[int]]]) -> Routes:
        """`route_for` each of some pairs of a type's number and its nodes."""
        return [self.route_for(self.vehicle_types[at], nodes) for at, nodes in pairs]

    def of_some(self, customers: IntArray) -> "Network":
        """These customers, counted from 0, by themselves.

        Each has a vehicle of every type. There are no satellites, and the supply has no limit.
        """
        nodes, count = np.append(0, customers + 1), len(customers)
        types = [
            each._replace(vehicles=count, barred=frozenset(np.flatnonzero(~admits).tolist()))
            for each, admits in zip(self.vehicle_types, self.admits[:, nodes], strict=True)
        ]
        return Network(
            self.travel[np.ix_(nodes, nodes)],
            count,
            types,
            shift=self._shift_given,
            pace=self.pace,
            stop_times=self.stop_times[nodes],
            visit_costs=self.visit_costs[nodes],
        )

    def districts(self) -> list[IntArray]:
        """The smallest sets of customers such that no vehicle gains by serving two of them.

        For each type that may drive it, a road between two sets costs at least the way by the
        depot, and a second vehicle.
        """
        from scipy.sparse import csgraph, csr_array

        # A satellite is a way round the depot, and in a shift one vehicle can make anyone's trips.
        if len(self.reloads) > 1 or (self.has_shifts and "vehicle" in self.cost_kinds):
            return [np.arange(self.customers)]
        saves = np.zeros((self.customers, self.customers), bool)
        for each, admits in zip(self.vehicle_types, self.admits[:, 1:], strict=True):
            # A short cut saves time, even for a type that pays nothing for the roads.
            travel = max(each.travel_factor, _LEAST_SAVING) * self.travel
            apart = travel[1:, :1] + travel[0, 1:] + each.fixed_cost
            saves |= (travel[1:, 1:] < apart * (1 - _LEAST_SAVING)) & admits & admits[:, None]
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
        driven = (
            self.type_of(each).travel_factor * route_cost(self.travel, each) for each in routes
        )
        return [float(sum(driven)), *self.fixed_costs(routes)]

    def fixed_costs(self, routes: Sequence[Sequence[int]]) -> list[float]:
        """The kinds after the travel, which do not depend on how far the vehicles drive."""
        costs = []
        if "vehicle" in self.cost_kinds:
            costs.append(float(sum(self.type_of(each).fixed_cost for each in routes if any(each))))
        if "visit" in self.cost_kinds:
            costs.append(float(self.visit_costs[list(chain(*routes))].sum()))
        return costs

    def cost(self, routes: Sequence[Sequence[int]]) -> float:
        return sum(self.costs(routes))

    def calls(self, routes: Sequence[Sequence[int]]) -> BoolArray:
        """Whether each customer is on one of a day's routes."""
        is_called = np.zeros(len(self.travel), bool)
        is_called[list(chain(*routes))] = True
        return is_called[1 : self.customers + 1]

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
        detours = self.type_of(route).travel_factor * self.detours(route).clip(0)
        own = (detours + self.visit_costs[nodes])[is_customer]
        return nodes[is_customer] - 1, (own + (self.cost([route]) - own.sum()) / len(own)).clip(0)

    def duration(self, route: Sequence[int]) -> float:
        at_stops = float(self.stop_times[list(route)].sum())
        return self.pace * route_cost(self.travel, route) + at_stops

    def arrivals(self, routes: Sequence[Sequence[int]]) -> FloatArray:
        """When a vehicle reaches each customer, or infinity if none does. All leave at time 0."""
        times = np.full(len(self.travel), np.inf)
        for route in routes:
            time = 0.0
            for here, node in pairwise([0, *route]):
                times[node] = time = time + self.pace * self.travel[here, node]
                time += self.stop_times[node]
        return times[1 : self.customers + 1]

    @property
    def direct_arrivals(self) -> FloatArray:
        """When a vehicle would reach each customer if it drove straight there."""
        return self.pace * self.travel[0, 1 : self.customers + 1]

    def join(self, trips: Sequence[Sequence[int]]) -> list[int]:
        """One route through the trips in turn, reloading wherever is cheapest."""
        route = list(trips[0])
        for trip in trips[1:]:
            detours = self.travel[route[-1], self.reloads] + self.travel[self.reloads, trip[0]]
            route += [int(self.reloads[detours.argmin()]), *trip]
        return route

    def share_loads(self, routes: Routes, requests: IntArray, order: IntArray) -> IntArray:
        """Cut the requests to each trip's vehicle and to the supply, serving them in `order`."""
        trips = [(trip, self.type_of(route)) for route in routes for trip in self.trips(route)]
        loads = [vehicle.capacity for _, vehicle in trips]
        trip_of = {node - 1: at for at, (trip, _) in enumerate(trips) for node in trip}
        delivered, supply = requests.copy(), self.supply
        for customer in filter(trip_of.__contains__, order.tolist()):
            delivered[customer] = min(requests[customer], loads[trip_of[customer]], supply)
            loads[trip_of[customer]] -= delivered[customer]
            supply -= delivered[customer]
        return delivered

    def check(self, routes: Routes, delivered: IntArray) -> None:
        """Refuse routes that cannot make these deliveries."""
        self.check_nodes(routes)
        for vehicle, used in Counter(map(self.type_of, routes)).items():
            if used > vehicle.vehicles:
                raise InputError(
                    f"{used} routes need a {vehicle.name!r}, and the fleet has {vehicle.vehicles}."
                )
        for number, route in enumerate(routes, 1):
            self._check_route(route, number, delivered)
        visits = np.bincount(list(chain([0], *routes)), minlength=len(self.travel))
        visits = visits[1 : self.customers + 1]
        if (visits > 1).any():
            raise InputError(f"the routes visit customer {visits.argmax() + 1} more than once.")
        if (missed := (delivered > 0) & (visits == 0)).any():
            raise InputError(f"customer {missed.argmax() + 1} has a delivery but is on no route.")
        if delivered.sum() > self.supply:
            raise InputError(
                f"the deliveries add up to more than the day's supply: {delivered.sum()} grid "
                f"steps, where there are {self.supply:g}."
            )

    def check_nodes(self, routes: Routes) -> None:
        """Refuse routes that no vehicles could drive, whatever they carry."""
        if len(routes) > self.vehicles:
            raise InputError(
                f"{len(routes)} routes need more than the {self.vehicles} vehicles that can drive."
            )
        for number, route in enumerate(routes, 1):
            for node in route:
                if not 0 <= node < len(self.travel):
                    raise InputError(f"route {number} names node {node}, which does not exist.")
                if not (1 <= node <= self.customers or self.has_shifts):
                    raise InputError(f"route {number} reloads, which needs a shift_length.")

    def _check_route(self, route: Sequence[int], number: int, delivered: IntArray) -> None:
        vehicle, load = self.type_of(route), 0
        for node in route:
            if node in vehicle.barred:
                raise InputError(
                    f"route {number} takes a {vehicle.name!r} to customer {node}, who bars it."
                )
            load = load + delivered[node - 1] if 1 <= node <= self.customers else 0
            if load > vehicle.capacity:
                raise InputError(
                    f"route {number} is over the vehicle's capacity at node {node}. It needs "
                    f"{load} grid steps, and a {vehicle.name} carries {vehicle.capacity}."
                )
        if self.duration(route) > self.shift:
            raise InputError(f"route {number} takes {self.duration(route):g}, over the shift.")
