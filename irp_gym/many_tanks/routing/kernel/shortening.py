"""`irp_gym.core.routes.shorten`, compiled: reverse segments and move stops while either helps.

Leg k of a path joins its nodes k and k + 1. Of equal changes, a reversal wins, and then the first.

The search for the best change looks at every pair of positions on the path, and takes most of the
time of a busy day. So the costs are kept in the path's own order, and each row of pairs is first
only counted for those that beat the best so far. A processor does that several pairs at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from irp_gym.core.routes import LEAST_GAIN, MOST_TO_SHORTEN
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.compiling import allocating_step, inner_step
from irp_gym.many_tanks.routing.kernel.tables import Roads, Trips
from irp_gym.many_tanks.routing.kernel.trips import path_cost, write_stops

Path = NDArray[np.uint32]


class PathCosts(NamedTuple):
    """The costs along one path.

    Attributes
    ----------
    onward, back
        Entry (i, j) is the cost from position i to position j, and from j to i. The diagonals are
        infinite, which rules out moving a stop into one of its own legs.
    legs, turned
        Entry k is the cost of leg k, and what it adds to drive the first k legs backwards.
    """

    onward: FloatArray
    back: FloatArray
    legs: FloatArray
    turned: FloatArray


@allocating_step
def new_path_costs(customers: int) -> PathCosts:
    size = min(customers + 2, MOST_TO_SHORTEN)
    rows = np.empty((2 * size + 2, size))
    return PathCosts(rows[:size], rows[size:-2], rows[-2], rows[-1])


@inner_step
def shorten_trip(roads: Roads, trips: Trips, trip: int, costs: PathCosts) -> None:
    """Put the trip's stops in a better order."""
    size = write_stops(trips, trips.first_stop[trip], 1) + 1
    if not 3 < size <= MOST_TO_SHORTEN:
        return
    least_gain = LEAST_GAIN * (1 + path_cost(roads, trips, size))
    path, low, high = trips.path[:size], 0, size - 1
    while True:
        _look_up_costs(roads.travel, path, costs, low, high)
        reversal, first, last = _best_reversal(costs, size)
        move, stop, leg = _best_move(costs, size, reversal)
        if min(reversal, move) > -least_gain:
            break
        low, high = _reverse(path, first, last) if reversal <= move else _move(path, stop, leg)
    trips.first_stop[trip] = path[1]
    for at in range(1, size - 1):
        trips.next_stop[path[at]] = path[at + 1]


@inner_step
def _look_up_costs(travel: FloatArray, path: Path, costs: PathCosts, low: int, high: int) -> None:
    """Bring `costs` up to date, after the positions from `low` to `high` have changed."""
    for i in range(len(path)):
        start, end = (0, len(path)) if low <= i <= high else (low, high + 1)
        node, others = path[i], path[start:end]
        onward, back = costs.onward[i, start:end], costs.back[i, start:end]
        for j in range(len(others)):
            onward[j], back[j] = travel[node, others[j]], travel[others[j], node]
        costs.onward[i, i] = costs.back[i, i] = np.inf
    costs.turned[0] = 0.0
    for k in range(len(path) - 1):
        costs.legs[k] = costs.onward[k, k + 1]
        costs.turned[k + 1] = costs.turned[k] + (costs.back[k, k + 1] - costs.legs[k])


@inner_step
def _best_reversal(costs: PathCosts, size: int) -> tuple[float, int, int]:
    """The least change in cost from reversing a segment, and the positions of its two ends."""
    least, first, last = 0.0, 0, 0
    for i in range(size - 3):  # The segment begins after leg i, and ends before leg i + 2 + j.
        to_last, to_next = costs.onward[i, i + 2 :], costs.onward[i + 1, i + 3 :]
        legs, turned = costs.legs[i + 2 : size - 1], costs.turned[i + 2 :]
        cut, undone, better = costs.legs[i], costs.turned[i + 1], 0
        for j in range(len(legs)):
            better += to_last[j] + to_next[j] - cut - legs[j] + turned[j] - undone < least
        for j in range(len(legs) if better else 0):
            change = to_last[j] + to_next[j] - cut - legs[j] + turned[j] - undone
            if change < least:
                least, first, last = change, i + 1, i + 2 + j
    return least, first, last


@inner_step
def _best_move(costs: PathCosts, size: int, least: float) -> tuple[float, int, int]:
    """The least change in cost below `least` from moving a stop, its position, and its new leg."""
    best_stop, best_leg, legs = 0, 0, costs.legs[: size - 1]
    for stop in range(1, size - 1):
        arriving, leaving, better = costs.back[stop], costs.onward[stop, 1:], 0
        taken_out = costs.onward[stop - 1, stop + 1] - legs[stop - 1] - legs[stop]
        for j in range(len(legs)):
            better += taken_out + arriving[j] + leaving[j] - legs[j] < least
        for j in range(len(legs) if better else 0):
            change = taken_out + arriving[j] + leaving[j] - legs[j]
            if change < least:
                least, best_stop, best_leg = change, stop, j
    return least, best_stop, best_leg


@inner_step
def _reverse(path: Path, first: int, last: int) -> tuple[int, int]:
    """Reverse a segment, and return the first and the last position that changed."""
    for step in range((last - first + 1) // 2):
        path[first + step], path[last - step] = path[last - step], path[first + step]
    return first, last


@inner_step
def _move(path: Path, stop: int, leg: int) -> tuple[int, int]:
    """Move a stop into a leg, and return the first and the last position that changed."""
    node = path[stop]
    position, step = (leg, 1) if leg > stop else (leg + 1, -1)
    for at in range(stop, position, step):
        path[at] = path[at + step]
    path[position] = node
    return min(stop, position), max(stop, position)
