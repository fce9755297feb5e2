"""Choosing the vehicles for routes that a policy hands in without saying who drives them."""

import numpy as np

from irp_gym.core.routes import route_cost
from irp_gym.errors import InputError, check_choice
from irp_gym.helpers.arrays import IntArray
from irp_gym.many_tanks.instance import UNNAMED
from irp_gym.many_tanks.routing.network import Network, Routes
from irp_gym.many_tanks.routing.vehicles import named_type


def with_vehicles(network: Network, routes: Routes, requests: IntArray) -> Routes:
    """The routes, each with a type of vehicle: the one that it names, or else the best for all.

    The best choice carries most of the `requests`, and then costs least.
    """
    names = [each.name for each in network.vehicle_types]
    for name in map(named_type, routes):
        if name is not None and names == [UNNAMED] != [name]:
            raise InputError(f"a route names {name!r}, but this fleet has no vehicle_types.")
        if name is not None:
            check_choice("type of vehicle", name, names)
    if not network.is_mixed:
        return routes
    network.check_nodes(routes)
    routes = [route for route in routes if route]
    if all(map(named_type, routes)):
        return routes
    from scipy.optimize import linear_sum_assignment

    by_route = np.array([_by_type(network, each, requests) for each in routes])
    costs, overloads = by_route[:, 0], by_route[:, 1]
    for number, (route, own) in enumerate(zip(routes, costs, strict=True), 1):
        if np.isinf(own).all():
            kind = repr(name) if (name := named_type(route)) else "type of vehicle"
            raise InputError(f"no {kind} may call at all the customers of route {number}.")
    costs += overloads * (1 + costs[np.isfinite(costs)].sum())
    types = np.arange(len(names)).repeat(
        [min(each.vehicles, len(routes)) for each in network.vehicle_types]
    )
    try:
        _, vehicles = linear_sum_assignment(costs[:, types])
    except ValueError:
        raise InputError("too few vehicles are of the types that these routes need.") from None
    pairs = zip(types[vehicles], routes, strict=True)
    return network.typed_routes(pairs)


def _by_type(network: Network, route: list[int], requests: IntArray) -> list[list[float]]:
    """The route's cost with each type, which is infinite if it may not drive, and its overload."""
    travel, name = route_cost(network.travel, route), named_type(route)
    loads = [sum(requests[node - 1] for node in trip) for trip in network.trips(route)]
    costs, overloads = [], []
    for each in network.vehicle_types:
        may_drive = each.may_call_at(route) and name in (None, each.name)
        costs.append(each.travel_factor * travel + each.fixed_cost if may_drive else np.inf)
        overloads.append(sum(max(load - each.capacity, 0.0) for load in loads))
    return [costs, overloads]
