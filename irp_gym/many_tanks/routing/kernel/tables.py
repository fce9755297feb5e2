"""A fleet as plain arrays, which is how compiled code takes it.

Nodes are numbered as in `Network`. A day's routes are written as one row of nodes, with
`END_OF_ROUTE` after each route.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.distributions import GridDistribution
from irp_gym.many_tanks.routing.network import Network, Routes

END_OF_ROUTE = -1

CompiledDays: TypeAlias = tuple[IntArray, IntArray, FloatArray, IntArray]
"""The deliveries, the levels at nightfall, the costs and the routes, with a row for each day."""


class Roads(NamedTuple):
    """A `Network`, whose vehicles are all alike, for the kernel.

    Attributes
    ----------
    followers
        Row i has the customers by what it saves to drive straight to them from customer i. Its
        shape is (1 + customers, customers).
    """

    travel: FloatArray
    stop_times: FloatArray
    followers: NDArray[np.uint16]
    vehicles: int
    capacity: int
    has_shifts: bool
    shift: float
    pace: float
    customers: int
    vehicle_cost: float
    visit_costs: FloatArray

    @classmethod
    def of(cls, network: Network) -> "Roads":
        travel, customers = np.require(network.travel, float, ["C", "W"]), network.customers
        inner = travel[: customers + 1, : customers + 1]
        savings = inner[:, :1] + inner[0, 1:] - inner[:, 1:]
        return cls(
            travel,
            np.array(network.stop_times, float),
            np.argsort(-savings, axis=1, kind="stable").astype(np.uint16) + np.uint16(1),
            min(int(network.vehicles), customers),
            int(network.vehicle.capacity),
            bool(network.has_shifts),
            float(network.shift),
            float(network.pace),
            int(customers),
            float(network.vehicle.fixed_cost),
            np.array(network.visit_costs, float),
        )


class UsageTable(NamedTuple):
    """The customers' distribution functions, end to end. Customer i's begins at `starts[i]`."""

    cdfs: FloatArray
    starts: IntArray

    @classmethod
    def of(cls, usage: list[GridDistribution]) -> "UsageTable":
        starts = np.cumsum([0, *(len(each.cdf) for each in usage)], dtype=np.int64)
        return cls(np.concatenate([each.cdf for each in usage]), starts)


class Trips(NamedTuple):
    """A day's trips while they are built, as linked lists. In each, 0 stands for none.

    Attributes
    ----------
    next_stop
        For each customer's node, the next on its trip.
    first_stop, load, next_trip
        For each trip: its first customer, what it carries, and its vehicle's next trip.
    first_trip, last_trip
        For each vehicle.
    path, terms
        Room to write out one route, with the depot at both ends, and the terms of a sum.
        Unsigned nodes spare Numba its check for a negative index.
    """

    next_stop: IntArray
    first_stop: IntArray
    load: IntArray
    next_trip: IntArray
    first_trip: IntArray
    last_trip: IntArray
    path: NDArray[np.uint32]
    terms: FloatArray


def unpack_routes(row: list[int]) -> Routes:
    """The routes in a row of nodes. What follows the last `END_OF_ROUTE` is not used."""
    routes, start = [], 0
    for _ in range(row.count(END_OF_ROUTE)):
        end = row.index(END_OF_ROUTE, start)
        routes.append(row[start:end])
        start = end + 1
    return routes
