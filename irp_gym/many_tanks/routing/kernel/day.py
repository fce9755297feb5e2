"""The steps of one copy's day: `dispatch` the vehicles, `drive` their routes, and `use` the stock.

Levels, offers, usage and deliveries have the shape (customers,).
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import allocating_step, inner_step
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.routing.kernel.insertion import insert_all
from irp_gym.many_tanks.routing.kernel.savings import Joining, fill_shifts, join_trips, new_joining
from irp_gym.many_tanks.routing.kernel.shortening import PathCosts, new_path_costs, shorten_trip
from irp_gym.many_tanks.routing.kernel.tables import END_OF_ROUTE, Roads, Trips, UsageTable
from irp_gym.many_tanks.routing.kernel.trips import (
    append_trip,
    insert_in_order,
    new_trips,
    path_cost,
    write_route,
)


class Workspace(NamedTuple):
    """The memory that one thread reuses from copy to copy. `keys` has a number for each node."""

    trips: Trips
    joining: Joining
    queue: IntArray
    keys: FloatArray
    path_costs: PathCosts


@allocating_step
def new_workspace(customers: int) -> Workspace:
    return Workspace(
        new_trips(customers),
        new_joining(customers),
        np.zeros(customers + 1, np.int64),
        np.zeros(customers + 1),
        new_path_costs(customers),
    )


@inner_step
def dispatch(
    roads: Roads,
    tanks: TankCosts,
    levels: IntArray,
    offers: IntArray,
    amounts: IntArray,
    work: Workspace,
) -> int:
    """Find the day's trips and the `amounts` that they deliver. Return the vehicles used."""
    total = 0
    for at in range(len(levels)):
        amounts[at] = min(offers[at], tanks.capacities[at] - levels[at], roads.capacity)
        total += amounts[at]
    if roads.has_shifts or total <= roads.vehicles * roads.capacity:
        vehicles = _route_by_savings(roads, amounts, work)
        if vehicles >= 0:
            return vehicles
    return _route_by_insertion(roads, tanks, levels, amounts, work)


@inner_step
def _route_by_savings(roads: Roads, request: IntArray, work: Workspace) -> int:
    """The vehicles used, or -1 if the trips do not fit the fleet."""
    count = join_trips(roads, request, work.trips, work.joining, work.queue)
    if not roads.has_shifts and count > roads.vehicles:
        return -1
    for trip in work.queue[:count]:
        shorten_trip(roads, work.trips, trip, work.path_costs)
    if roads.has_shifts:
        return fill_shifts(roads, work.trips, work.queue[:count], work.keys)
    for vehicle in range(count):
        work.trips.first_trip[vehicle] = 0
        append_trip(work.trips, vehicle, work.queue[vehicle])
    return count


@inner_step
def _route_by_insertion(
    roads: Roads, tanks: TankCosts, levels: IntArray, amounts: IntArray, work: Workspace
) -> int:
    waiting = 0
    for at in range(len(levels)):
        if amounts[at] > 0:
            work.keys[at + 1] = levels[at] / tanks.capacities[at]  # The emptiest goes first.
            insert_in_order(work.queue, waiting, at + 1, work.keys)
            waiting += 1
    vehicles, count = insert_all(roads, work.queue[:waiting], amounts, work.trips, work.keys)
    for trip in range(1, count + 1):
        shorten_trip(roads, work.trips, trip, work.path_costs)
    return vehicles


@inner_step
def drive(roads: Roads, trips: Trips, vehicles: int, rows: IntArray, costs: FloatArray) -> None:
    """Begin `costs` with the `ROUTE_COSTS`. Write the routes into `rows`, if it has a row."""
    travel, visits, written = 0.0, 0.0, 0
    for vehicle in range(vehicles):
        size = write_route(roads, trips, vehicle)
        travel += path_cost(roads, trips, size)
        for at in range(1, size):
            visits += roads.visit_costs[trips.path[at]]
            if len(rows):
                rows[0, written] = trips.path[at] if at < size - 1 else END_OF_ROUTE
                written += 1
    costs[0], costs[1], costs[2] = travel, roads.vehicle_cost * vehicles, visits


@inner_step
def use(
    tanks: TankCosts,
    levels: IntArray,
    delivered: IntArray,
    usage: IntArray,
    left: IntArray,
    costs: FloatArray,
) -> None:
    """Fill in the levels that are `left` at nightfall, and the tanks' `costs` by `TankCosts.at`."""
    for kind in range(len(costs)):
        costs[kind] = 0.0
    for at in range(len(levels)):
        balance = levels[at] + delivered[at] - usage[at]
        left[at] = max(balance, 0)
        column = tanks.zeros[at] + min(balance, tanks.capacities[at])
        within = np.uint64(max(column, tanks.firsts[at]))
        for kind in range(len(costs)):
            cost = tanks.table[kind, within]
            if column < tanks.firsts[at]:
                cost += (cost - tanks.table[kind, tanks.firsts[at] + 1]) * (within - column)
            costs[kind] += cost


@inner_step
def sample_usage(table: UsageTable, draws: FloatArray, usage: IntArray) -> None:
    """Fill `usage` from uniform `draws` of shape (customers, copies), as `GridDistribution` does.

    The bisection has no branch on the draw, which a processor could never predict.
    """
    for customer in range(len(draws)):
        cdf = table.cdfs[table.starts[customer] : table.starts[customer + 1]]
        for copy in range(draws.shape[1]):
            draw, value, span = draws[customer, copy], 0, len(cdf)
            while span > 1:
                half = span >> 1
                value += half * (cdf[np.uint64(value + half - 1)] <= draw)
                span -= half
            usage[copy, customer] = value
