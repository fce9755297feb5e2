"""One day's vehicle routes, by PyVRP."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Network, Routes

if TYPE_CHECKING:
    from pyvrp import ProblemData

_RESOLUTION = 10_000  # PyVRP works in whole numbers: the longest leg or the shift becomes this.
_ENDLESS = _RESOLUTION**2  # No route takes this long, since no leg counts for over two spans.


def find_routes(
    network: Network,
    quantities: IntArray,
    iterations: int,
    *,
    deadlines: FloatArray | None = None,
    day: float | None = None,
    start: Routes | None = None,
    seconds: float = np.inf,
    seed: int = 0,
) -> Routes | None:
    """Routes that deliver `quantities`, or None if none were found.

    `deadlines` are each customer's latest arrival, as shares of a `day`, which is by default the
    shift. Both arrays have the shape (customers,). `start` is a solution to improve on, without
    reloads.
    """
    import pyvrp
    from pyvrp.exceptions import PenaltyBoundWarning
    from pyvrp.stop import MaxIterations, MaxRuntime, MultipleCriteria

    clients = np.flatnonzero(quantities) + 1
    if not clients.size:
        return []
    data = _problem(network, clients, quantities, deadlines, day or network.shift)
    first = None
    if start is not None:
        visits = [np.searchsorted(clients, route).tolist() for route in start if route]
        first = pyvrp.Solution(data, visits)
    stop = MultipleCriteria([MaxIterations(iterations), MaxRuntime(max(seconds, 0))])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PenaltyBoundWarning)  # No routes found is an answer here.
        best = pyvrp.solve(data, stop, seed, collect_stats=False, initial_solution=first).best
    if not best.is_feasible():
        return None
    return [
        [int((clients if stop.is_client() else network.reloads)[stop.idx]) for stop in route][1:-1]
        for route in best.routes()
    ]


def _problem(
    network: Network,
    clients: IntArray,
    quantities: IntArray,
    deadlines: FloatArray | None,
    day: float,
) -> "ProblemData":
    """The day in PyVRP's form. Its locations are the reload points, and then the `clients`."""
    import pyvrp

    nodes, depots = np.concatenate([network.reloads, clients]), len(network.reloads)
    travel = network.travel[np.ix_(nodes, nodes)]
    is_whole = (travel % 1 == 0).all() and travel.max() <= _RESOLUTION
    vehicle = network.vehicle
    distances = travel if is_whole else np.rint(travel * _RESOLUTION / travel.max())
    fixed_cost = vehicle.fixed_cost * (1 if is_whole else _RESOLUTION / travel.max())

    # Times are measured against the shift. Without one, only the deadlines limit them.
    shares = np.ones(network.customers) if deadlines is None else deadlines
    span, end = network.shift, _RESOLUTION
    if deadlines is not None and day != network.shift:
        if not network.has_shifts:
            span, end = day * float(shares[shares < np.inf].max(initial=1)), _ENDLESS
        shares = shares * day / span
    durations = _ticks(travel * network.pace, span)
    stops = _ticks(network.stop_times[nodes], span).tolist()
    loading = stops[0]  # PyVRP charges it before the first trip too.
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in nodes],
        clients=[
            pyvrp.Client(
                at,
                delivery=[int(quantities[node - 1])],
                service_duration=stops[at],
                tw_late=loading + int(min(shares[node - 1] * _RESOLUTION, end)),
            )
            for at, node in enumerate(clients, depots)
        ],
        depots=[pyvrp.Depot(at, service_duration=loading) for at in range(depots)],
        vehicle_types=[
            pyvrp.VehicleType(
                min(vehicle.vehicles, len(clients)),
                capacity=[vehicle.capacity],
                fixed_cost=round(min(fixed_cost, _RESOLUTION**2)),
                tw_late=loading + end,
                reload_depots=list(range(depots)) if network.has_shifts else [],
            )
        ],
        distance_matrices=[distances.astype(np.int64)],  # type: ignore[list-item]
        duration_matrices=[durations.astype(np.int64)],  # type: ignore[list-item]
    )


def _ticks(times: FloatArray, shift: float) -> IntArray:
    """Times as PyVRP's integers. They are rounded up, so that what fits here fits the real shift.

    Anything longer than a shift is impossible anyway, so it is capped at two shifts.
    """
    return np.ceil(np.minimum(times * (_RESOLUTION / shift), 2 * _RESOLUTION)).astype(int)
