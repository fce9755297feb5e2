"""Visit and detour costs from the road network (Berman and Larson, §3.1.2 and §5.2).

In `travel`, the depot is node 0, the customers follow in visiting order, then the dump sites.
"""

import numpy as np

from irp_gym.core.routes import route_cost
from irp_gym.helpers.arrays import FloatArray


def travel_shares(travel: FloatArray, stops: int) -> FloatArray:
    """Each customer's share of the route's cost, then each dump site's own round trip.

    The customers are first laid on a line by their distance from the depot, and each stretch of
    the line is split among those at or beyond its end. The rest of the real route is then split
    in proportion to what each saves by sharing. The shares add up to the route's cost.
    """
    round_trips = travel[0, 1:] + travel[1:, 0]
    alone = round_trips[:stops]
    nearest_first = np.argsort(alone, kind="stable")
    stretches = np.diff(alone[nearest_first], prepend=0)
    on_line = np.empty(stops)
    on_line[nearest_first] = np.cumsum(stretches / np.arange(stops, 0, -1))
    savings = alone - on_line
    weights = savings / savings.sum() if savings.sum() > 0 else np.full(stops, 1 / stops)
    detour = route_cost(travel, range(1, stops + 1)) - alone.max()
    return np.concatenate([on_line + weights * detour, round_trips[stops:]])


def detour_costs(travel: FloatArray, stops: int) -> FloatArray:
    """The extra travel of going home by way of each dump site."""
    sites = slice(stops + 1, None)
    return np.maximum(travel[stops, sites] + travel[sites, 0] - travel[stops, 0], 0)
