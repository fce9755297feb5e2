"""Writing out trips and routes, and adding up their cost and time.

A *path* is the first `size` nodes of `trips.path`: a route with the depot at both ends.
"""

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import allocating_step, inner_step
from irp_gym.many_tanks.routing.kernel.tables import Roads, Trips

_LANES = 8  # NumPy keeps this many running sums.
_BLOCK = 128  # It halves any array that is longer than this.


@allocating_step
def new_trips(customers: int) -> Trips:
    """Room for any day. There are never more trips, or vehicles in use, than customers."""
    links = np.zeros((6, customers + 1), np.int64)
    longest = 2 * customers + 1  # With a reload after every customer but the last.
    return Trips(
        links[0],
        links[1],
        links[2],
        links[3],
        links[4],
        links[5],
        np.zeros(longest, np.uint32),
        np.zeros(longest),
    )


@inner_step
def append_trip(trips: Trips, vehicle: int, trip: int) -> None:
    """Make `trip` the last of the vehicle's day."""
    if trips.first_trip[vehicle]:
        trips.next_trip[trips.last_trip[vehicle]] = trip
    else:
        trips.first_trip[vehicle] = trip
    trips.last_trip[vehicle], trips.next_trip[trip] = trip, 0


@inner_step
def write_stops(trips: Trips, node: int, at: int) -> int:
    """Write the stops from `node` on into the path from position `at`. Return the next one."""
    while node:
        trips.path[at], node = node, trips.next_stop[node]
        at += 1
    trips.path[at] = 0
    return at


@inner_step
def write_route(roads: Roads, trips: Trips, vehicle: int) -> int:
    """Make the path the vehicle's trips, with the cheapest reloads between. Return its size."""
    trip = trips.first_trip[vehicle]
    at = write_stops(trips, trips.first_stop[trip], 1)
    while trips.next_trip[trip]:
        trip = trips.next_trip[trip]
        trips.path[at] = _cheapest_reload(roads, trips.path[at - 1], trips.first_stop[trip])
        at = write_stops(trips, trips.first_stop[trip], at + 1)
    return at + 1


@inner_step
def _cheapest_reload(roads: Roads, before: int, after: int) -> int:
    travel = roads.travel
    best, least = 0, travel[before, 0] + travel[0, after]
    for satellite in range(len(roads.followers), len(travel)):
        cost = travel[before, satellite] + travel[satellite, after]
        if cost < least:
            best, least = satellite, cost
    return best


@inner_step
def path_cost(roads: Roads, trips: Trips, size: int) -> float:
    for leg in range(size - 1):
        trips.terms[leg] = roads.travel[trips.path[leg], trips.path[leg + 1]]
    return numpy_sum(trips.terms, size - 1)


@inner_step
def path_time(roads: Roads, trips: Trips, size: int) -> float:
    driving = roads.pace * path_cost(roads, trips, size)
    for stop in range(size - 2):
        trips.terms[stop] = roads.stop_times[trips.path[stop + 1]]
    return driving + numpy_sum(trips.terms, size - 2)


@inner_step
def numpy_sum(terms: FloatArray, count: int) -> float:
    """The first `count` terms, added in the order of `np.sum`. The terms are overwritten.

    Two trips of the same length may differ in the last bit of their times, and that bit decides
    which gets a vehicle first. NumPy halves the terms again and again, and adds the halves' sums.
    Here that tree is walked from its deepest level up, and each sum replaces its first term.
    """
    if count <= _BLOCK:
        return _block_sum(terms, 0, count)
    levels = 1
    while (_BLOCK - 2 * _LANES) << levels < count:
        levels += 1
    for level in range(levels, -1, -1):
        for branch in range(1 << level):
            start, length = _part_of_tree(count, level, branch)
            if length > _BLOCK:
                terms[start] += terms[start + _first_half(length)]
            elif length:
                terms[start] = _block_sum(terms, start, length)
    return terms[0]


@inner_step
def _first_half(length: int) -> int:
    return length // 2 - length // 2 % _LANES


@inner_step
def _part_of_tree(count: int, level: int, branch: int) -> tuple[int, int]:
    """The start and length of the part that the bits of `branch` lead to. It may be empty."""
    start, length = 0, count
    for bit in range(level - 1, -1, -1):
        if length <= _BLOCK:
            return 0, 0
        half = _first_half(length)
        start, length = (start + half, length - half) if branch >> bit & 1 else (start, half)
    return start, length


@inner_step
def _block_sum(terms: FloatArray, start: int, length: int) -> float:
    total, in_lanes = 0.0, length - length % _LANES
    if in_lanes:
        lanes = terms[start:]
        for at in range(_LANES, in_lanes):
            lanes[at % _LANES] += lanes[at]
        total = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
        total += (lanes[4] + lanes[5]) + (lanes[6] + lanes[7])
    for at in range(start + in_lanes, start + length):
        total += terms[at]
    return total


@inner_step
def insert_in_order(queue: IntArray, length: int, item: int, keys: FloatArray) -> None:
    """Add `item` to a queue that is sorted by `keys[item]`, after any that tie with it."""
    while length and keys[queue[length - 1]] > keys[item]:
        queue[length] = queue[length - 1]
        length -= 1
    queue[length] = item
