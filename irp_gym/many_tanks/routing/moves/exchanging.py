"""Letting two vehicles of different types drive each other's routes. One of them may be idle.

Times are the same for every type, so only the loads, the sites and the costs matter.
"""

import numpy as np

from irp_gym.core.routes import LEAST_GAIN
from irp_gym.helpers.compiling import inner_step
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import LOAD_ROUNDING, Journal, LinkedPlan, exchange_types


@inner_step
def cost_if_driven_by(
    fleet: Fleet, plan: LinkedPlan, day: int, vehicle: int, vehicle_type: int
) -> float:
    """A route's travel and fixed cost with that type, or infinity if the type cannot drive it."""
    if plan.after[day, vehicle] == vehicle:
        return 0.0
    node, travel = np.int64(vehicle), 0.0
    while True:
        if node <= fleet.customers:
            is_possible = fleet.admits[node] >> vehicle_type & 1 == 1
        else:
            is_possible = plan.load[day, node] <= fleet.capacities[vehicle_type] + 2 * LOAD_ROUNDING
        if not is_possible:
            return np.inf
        ahead = plan.after[day, node]
        travel += fleet.travel[plan.place[day, node], plan.place[day, ahead]]
        node = ahead
        if node == vehicle:
            return fleet.travel_factors[vehicle_type] * travel + fleet.fixed_costs[vehicle_type]


@inner_step
def _costs(
    fleet: Fleet, plan: LinkedPlan, day: int, first: int, second: int
) -> tuple[float, float]:
    """What two vehicles' routes cost now, and would cost after an exchange."""
    one, other = plan.vehicle_type[day, first], plan.vehicle_type[day, second]
    now, then = 0.0, 0.0
    for vehicle, own, new in ((first, one, other), (second, other, one)):
        then += cost_if_driven_by(fleet, plan, day, vehicle, new)
        if then == np.inf:
            break
        now += cost_if_driven_by(fleet, plan, day, vehicle, own)
    return now, then


@inner_step
def try_exchange(
    fleet: Fleet, plan: LinkedPlan, journal: Journal, day: int, customer: int, other: int
) -> float:
    """Give the route nearest to a customer to an `other` vehicle, counted from 0, if it can drive.

    Returns what that adds to the cost.
    """
    first, second = 0, fleet.customers + 1 + other
    for neighbour in fleet.neighbours[customer]:
        if plan.trip[day, neighbour]:
            first = plan.vehicle[day, neighbour]
            break
    if not first or plan.vehicle_type[day, first] == plan.vehicle_type[day, second]:
        return 0.0
    now, then = _costs(fleet, plan, day, first, second)
    if then == np.inf:
        return 0.0
    exchange_types(plan, day, first, second)
    at = journal.size[0]
    journal.links[at, 0], journal.links[at, 1], journal.links[at, 2] = day, first, second
    journal.size[0] = at + 1
    return then - now


@inner_step
def choose_cheapest_types(fleet: Fleet, plan: LinkedPlan, day: int) -> None:
    """Go once through the pairs of vehicles, and make every exchange that saves something."""
    if len(fleet.capacities) == 1:
        return
    vehicles = range(fleet.customers + 1, fleet.customers + fleet.vehicles + 1)
    for first in vehicles:
        if plan.after[day, first] == first:
            continue
        for second in vehicles:
            if plan.vehicle_type[day, first] != plan.vehicle_type[day, second]:
                now, then = _costs(fleet, plan, day, first, second)
                if then < now * (1 - LEAST_GAIN):
                    exchange_types(plan, day, first, second)
