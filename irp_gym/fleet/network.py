"""The roads and the vehicles: what a day's routes cost, and whether they can be driven.

Node 0 is the depot, nodes 1 to n are the customers, and the satellites follow. A *route* is one
vehicle's nodes for a day, without the depot at either end; a 0 or a satellite in it is a reload.
A *trip* is the customers between two reloads.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from irp_gym.arrays import Array
from irp_gym.errors import InputError
from irp_gym.fleet.instance import FleetInstance
from irp_gym.routes import route_cost

Routes: TypeAlias = list[list[int]]

_TIME_SLACK = 1 + 1e-9


class Network:
    """A fleet's limits, with amounts in grid steps."""

    def __init__(self, instance: FleetInstance) -> None:
        self.travel = instance.travel()
        self.customers, self.vehicles = len(instance.customers), instance.vehicles
        self.capacity = instance.steps(instance.vehicle_capacity)
        self.has_shifts = instance.shift_length is not None
        self.shift = (instance.shift_length or np.inf) * _TIME_SLACK
        self.pace = 1 / (instance.speed * instance.cost_per_distance)  # Time per unit of cost.
        self.stop_times = np.full(len(self.travel), instance.reload_time)
        self.stop_times[1 : self.customers + 1] = [c.service_time for c in instance.customers]
        self.reloads = np.array([0, *range(self.customers + 1, len(self.travel))])

    def cost(self, routes: Sequence[Sequence[int]]) -> float:
        return float(sum(route_cost(self.travel, route) for route in routes))

    def duration(self, route: Sequence[int]) -> float:
        return self.pace * route_cost(self.travel, route) + self.stop_times[list(route)].sum()

    def join(self, trips: Sequence[Sequence[int]]) -> list[int]:
        """One route through the trips in turn, reloading wherever is cheapest."""
        route = list(trips[0])
        for trip in trips[1:]:
            detours = self.travel[route[-1], self.reloads] + self.travel[self.reloads, trip[0]]
            route += [int(self.reloads[detours.argmin()]), *trip]
        return route

    def check(self, routes: Routes, delivered: Array) -> None:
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
                if load > self.capacity:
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
