"""What one route costs, with its expected waiting, in compiled code.

A route is an array of nodes here, and not a linked list as in `moves`. Any change to it moves all
the later arrivals, so it has to be priced again from its start.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import inlined_step
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import best_reload
from irp_gym.many_tanks.waiting import WaitingCosts, mean_waiting

inlined_step(mean_waiting)  # Compiled code can now call the very formula that NumPy evaluates.


class Today(NamedTuple):
    """The morning, and the `amounts` to deliver. The arrays count the customers from 0."""

    fleet: Fleet
    waiting: WaitingCosts
    day_type: int
    levels: IntArray
    amounts: IntArray


@inlined_step
def is_customer(fleet: Fleet, node: int) -> bool:
    return 1 <= node <= fleet.customers


@inlined_step
def price(
    today: Today, route: IntArray, size: int, vehicle_type: int, arrivals: FloatArray
) -> tuple[float, float]:
    """The cost of driving a route's first `size` nodes, and that of the waiting.

    The first is infinite if the route breaks a rule. The `arrivals` are filled in on the way.
    """
    fleet, here, travel, time, load, waiting = today.fleet, 0, 0.0, 0.0, 0, 0.0
    for at in range(size):
        node = route[at]
        travel += fleet.travel[here, node]
        time += fleet.pace * fleet.travel[here, node]
        if is_customer(fleet, node):
            load += today.amounts[node - 1]
            if load > fleet.capacities[vehicle_type] or not fleet.admits[node] >> vehicle_type & 1:
                return np.inf, 0.0
            arrivals[node - 1], level = time, today.levels[node - 1]
            if level < today.waiting.sizes[today.day_type, node - 1]:
                waiting += mean_waiting(today.waiting, today.day_type, node - 1, level, time)
        else:
            load = 0
        time, here = time + fleet.stop_times[node], node
    if not size:
        return 0.0, 0.0
    if time + fleet.pace * fleet.travel[here, 0] > fleet.shift:
        return np.inf, 0.0
    travel = fleet.travel_factors[vehicle_type] * (travel + fleet.travel[here, 0])
    return travel + fleet.fixed_costs[vehicle_type], waiting


@inlined_step
def tidy(today: Today, route: IntArray, size: int, vehicle_type: int, result: IntArray) -> int:
    """Copy a route with just the reloads that it needs, each at the best place.

    A reload is dropped if the next trip fits on the last, and one is added where a trip has too
    much. Returns the size of the `result`.
    """
    fleet, capacity = today.fleet, today.fleet.capacities[vehicle_type]
    kept, load, first = 0, 0, 0
    while first < size:
        end, on_this_trip = first, 0
        while end < size and is_customer(fleet, route[end]):
            on_this_trip, end = on_this_trip + today.amounts[route[end] - 1], end + 1
        for at in range(first, end):
            amount = today.amounts[route[at] - 1]
            needed = on_this_trip if at == first else amount
            if kept and load + needed > capacity:
                result[kept] = best_reload(fleet, result[kept - 1], route[at])
                kept, load = kept + 1, 0
            result[kept], kept, load = route[at], kept + 1, load + amount
        first = end + 1
    return kept
