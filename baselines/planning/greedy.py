"""A plan that needs no solver, so that even the largest instance has one in a moment.

A backward pass delivers everything as late as the vehicles allow. That shows what each customer
must have had by each period, and which vehicle can bring it. A forward pass then visits only the
customers who would fall behind that, and fills them with the load that is to spare.

Customers are numbered from 0 here.
"""

import heapq
import math

import numpy as np

from baselines.planning.deterministic import Programs
from baselines.planning.plan import Plan
from irp_gym.helpers.arrays import IntArray

_PLANNED_LOAD = 0.5  # Use enough vehicles to leave about half of each for filling tanks.


def greedy_plan(programs: Programs) -> Plan | None:
    """A feasible plan, or None if the loads are too tight for these rules to pack."""
    if (latest := _latest_deliveries(programs)) is None:
        return None
    required, vehicles = latest
    order, capacity = programs.driving_order, programs.network.capacity
    useful = np.minimum(programs.most, programs.least[-1])  # No more than the horizon needs.
    delivered, quantities, routes = np.zeros(len(order), int), np.zeros_like(required), []
    for period, today in enumerate(quantities):
        today[:] = np.maximum(required[period] - delivered, 0)
        promised = np.maximum(required[period:], delivered).sum(axis=1)
        spare_stock = (programs.supply[period:] - promised).min()
        due = order[today[order] > 0]
        day = [due[vehicles[period, due] == each] for each in np.unique(vehicles[period, due])]
        for route in day:
            room = useful[period, route] - delivered[route] - today[route]
            extra = _first_served(room, min(capacity - today[route].sum(), spare_stock))
            today[route] += extra
            spare_stock -= extra.sum()
        delivered += today
        routes.append([(route + 1).tolist() for route in day])
    return Plan(programs.instance, quantities, routes)


def _latest_deliveries(programs: Programs) -> tuple[IntArray, IntArray] | None:
    """The backward pass, or None if it fails. Both arrays have the shape (periods, customers).

    The first is what each customer must have had by each period. The second is the vehicle that
    brings that period's part of it.
    """
    capacity = programs.network.capacity
    required, vehicles = programs.least.copy(), np.zeros_like(programs.least)
    for period in reversed(range(len(required))):
        # The least and the most that can have come before this period.
        least = programs.least[period - 1] if period else 0
        most = np.minimum(programs.most[period - 1], period * capacity) if period else 0
        wanted = np.minimum(required[period] - least, capacity)
        # This much of it could come earlier, if its vehicle turns out to be overloaded.
        movable = wanted - np.maximum(required[period] - most, 0)
        if (movable < 0).any():
            return None
        vehicles[period] = _share_out(programs, wanted)
        excess = np.bincount(vehicles[period], wanted).astype(int) - capacity
        for vehicle in np.flatnonzero(excess > 0):
            aboard = np.flatnonzero(vehicles[period] == vehicle)
            if movable[aboard].sum() < excess[vehicle]:
                return None
            wanted[aboard] -= _first_served(movable[aboard], excess[vehicle])
        if period:
            required[period - 1] = required[period] - wanted
    return (required, vehicles) if (required.sum(axis=1) <= programs.supply).all() else None


def _share_out(programs: Programs, quantities: IntArray) -> IntArray:
    """A vehicle for each customer: neighbours together if they fit, or else even loads."""
    network, order = programs.network, programs.driving_order
    total, vehicles = max(int(quantities.sum()), 1), np.zeros(len(order), int)
    count = min(math.ceil(total / (_PLANNED_LOAD * network.capacity)), network.vehicles)
    midpoints = quantities[order].cumsum() - quantities[order] / 2
    vehicles[order] = np.minimum(midpoints * count // total, count - 1)
    if np.bincount(vehicles, quantities).max() <= network.capacity:
        return vehicles
    return _even_loads(quantities, network.vehicles)


def _even_loads(quantities: IntArray, count: int) -> IntArray:
    """A vehicle for each customer. The largest quantity left goes on the emptiest vehicle."""
    vehicles = np.zeros(len(quantities), int)
    loads = [(0, vehicle) for vehicle in range(count)]
    for customer in np.argsort(-quantities, kind="stable").tolist():
        load, vehicle = loads[0]
        vehicles[customer] = vehicle
        heapq.heapreplace(loads, (load + int(quantities[customer]), vehicle))
    return vehicles


def _first_served(claims: IntArray, available: int) -> IntArray:
    """Meet the claims in turn, for as long as what is available lasts."""
    return np.clip(available - (claims.cumsum() - claims), 0, claims)
