"""Clarke and Wright's savings: begin with a trip for each customer, and join trips end to start.

Joining the trip that ends at i, its *tail*, to the one that starts at j, its *head*, saves

    travel[i, 0] + travel[0, j] - travel[i, j].

Pairs are tried from the greatest saving down, with ties by i and then j. Savings do not depend on
the day, so each tail only steps along its row of `Roads.followers`, and a knockout tournament
among the tails gives the next pair. A trip has the number of its head.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import allocating_step, inner_step
from irp_gym.many_tanks.routing.kernel.tables import Roads, Trips
from irp_gym.many_tanks.routing.kernel.trips import (
    append_trip,
    insert_in_order,
    path_time,
    write_route,
    write_stops,
)

_NO_HEAD = 2**62  # As a load, it marks a node that starts no trip: nothing fits beside it.
_ROUNDING = 1e-9  # Far more than the relative error of a trip's time, worked out from its parts.


class Joining(NamedTuple):
    """The state of the joining. Node 0 stands for no tail, and its saving is minus infinity.

    Attributes
    ----------
    other_end
        For a head its tail, and for a tail its head.
    time
        For each head, the time that its trip takes.
    tried, partner, saving
        For each tail's next pair: its position in `followers`, its head, and what it saves.
    winners
        The tournament. Entry k is the better tail of entries 2k and 2k + 1.
    seat
        Each tail's own entry in the tournament.
    """

    other_end: IntArray
    time: FloatArray
    tried: IntArray
    partner: IntArray
    saving: FloatArray
    winners: IntArray
    seat: IntArray


@allocating_step
def new_joining(customers: int) -> Joining:
    links, numbers = np.zeros((4, customers + 1), np.int64), np.zeros((2, customers + 1))
    winners = np.zeros(4 * customers, np.int64)
    return Joining(links[0], numbers[0], links[1], links[2], numbers[1], winners, links[3])


@inner_step
def join_trips(
    roads: Roads, request: IntArray, trips: Trips, state: Joining, heads: IntArray
) -> int:
    """Build trips that carry all of `request`. List them in `heads`, and return their number."""
    count = _start_alone(roads, request, trips, state, heads)
    _start_tournament(roads, trips, state, heads[:count])
    while count > 1 and state.saving[state.winners[1]] > -np.inf:
        tail = state.winners[1]
        head, saving = state.partner[tail], state.saving[tail]
        if _can_load(roads, trips, state.other_end[tail], head):
            if _is_too_dear(roads, saving, count):
                break
            if not roads.has_shifts or _fits_shift(roads, trips, state, tail, head):
                _join(trips, state, tail, head)
                count -= 1
        if not trips.next_stop[tail]:
            _find_pair(roads, trips, state, tail, state.tried[tail] + 1)
        _replay_matches(state, state.seat[tail] // 2)
    count = 0
    for node in range(1, len(request) + 1):
        if trips.load[node] != _NO_HEAD:
            heads[count], count = node, count + 1
    return count


@inner_step
def _is_too_dear(roads: Roads, saving: float, trips: int) -> bool:
    """Without shifts, a join also frees a vehicle. That saves its cost, and may be needed."""
    if roads.has_shifts:
        return saving < 0
    return saving + roads.vehicle_cost < 0 and trips <= roads.vehicles


@inner_step
def _start_alone(
    roads: Roads, request: IntArray, trips: Trips, state: Joining, heads: IntArray
) -> int:
    count = 0
    for node in range(1, len(request) + 1):
        trips.load[node] = request[node - 1] or _NO_HEAD
        if request[node - 1]:
            trips.first_stop[node], trips.next_stop[node], state.other_end[node] = node, 0, node
            round_trip = roads.travel[0, node] + roads.travel[node, 0]
            state.time[node] = roads.pace * round_trip + roads.stop_times[node]
            heads[count], count = node, count + 1
    return count


@inner_step
def _start_tournament(roads: Roads, trips: Trips, state: Joining, tails: IntArray) -> None:
    seats, state.saving[0] = 1, -np.inf
    while seats < len(tails):
        seats *= 2
    for at in range(seats):
        state.winners[seats + at] = tails[at] if at < len(tails) else 0
    for at in range(len(tails)):
        state.seat[tails[at]] = seats + at
        _find_pair(roads, trips, state, tails[at], 0)
    for match in range(seats - 1, 0, -1):
        _play(state, match)


@inner_step
def _play(state: Joining, match: int) -> None:
    left, right = state.winners[2 * match], state.winners[2 * match + 1]
    state.winners[match] = right if state.saving[right] > state.saving[left] else left


@inner_step
def _replay_matches(state: Joining, match: int) -> None:
    while match:
        _play(state, match)
        match //= 2


@inner_step
def _can_load(roads: Roads, trips: Trips, own_head: int, head: int) -> bool:
    """Whether `head` starts another trip, and one vehicle can carry both. A no is for good."""
    return trips.load[own_head] + trips.load[head] <= roads.capacity and head != own_head


@inner_step
def _find_pair(roads: Roads, trips: Trips, state: Joining, tail: int, start: int) -> None:
    """Step along the tail's followers, from position `start`, to the first that it might join."""
    followers, own_head, travel = roads.followers[tail], state.other_end[tail], roads.travel
    for position in range(np.uint32(start), np.uint32(len(followers))):
        head = followers[position]
        if _can_load(roads, trips, own_head, head):
            state.tried[tail], state.partner[tail] = position, head
            state.saving[tail] = travel[tail, 0] + travel[0, head] - travel[tail, head]
            return
    state.saving[tail] = -np.inf


@inner_step
def _fits_shift(roads: Roads, trips: Trips, state: Joining, tail: int, head: int) -> bool:
    """Whether the joined trip would fit a shift. If so, its time is recorded."""
    own_head, saved = state.other_end[tail], roads.pace * state.saving[tail]
    apart = state.time[own_head] + state.time[head]
    if apart - saved > roads.shift + _ROUNDING * (apart + abs(saved)):
        return False  # Most pairs fail here, which spares writing them out.
    size = write_stops(trips, head, write_stops(trips, own_head, 1)) + 1
    time = path_time(roads, trips, size)
    if time > roads.shift:
        return False
    state.time[own_head] = time
    return True


@inner_step
def _join(trips: Trips, state: Joining, tail: int, head: int) -> None:
    first, last = state.other_end[tail], state.other_end[head]
    trips.next_stop[tail], state.saving[tail] = head, -np.inf
    state.other_end[first], state.other_end[last] = last, first
    trips.load[first] += trips.load[head]
    trips.load[head] = _NO_HEAD


@inner_step
def fill_shifts(roads: Roads, trips: Trips, heads: IntArray, keys: FloatArray) -> int:
    """Give each trip, the longest first, to the first vehicle that has time for it.

    Returns the number of vehicles used, or -1 if a trip is left over. `keys` is room to sort by.
    """
    for at in range(len(heads)):
        size = write_stops(trips, trips.first_stop[heads[at]], 1) + 1
        keys[heads[at]] = -path_time(roads, trips, size)
        insert_in_order(heads, at, heads[at], keys)
    used = 0
    for trip in heads:
        vehicle, trips.first_trip[used] = 0, 0
        while not _add_if_it_fits(roads, trips, vehicle, trip):
            vehicle += 1
            if vehicle > used or vehicle == roads.vehicles:
                return -1
        used = max(used, vehicle + 1)
    return used


@inner_step
def _add_if_it_fits(roads: Roads, trips: Trips, vehicle: int, trip: int) -> bool:
    last = trips.last_trip[vehicle] if trips.first_trip[vehicle] else 0
    append_trip(trips, vehicle, trip)
    if path_time(roads, trips, write_route(roads, trips, vehicle)) <= roads.shift:
        return True
    trips.last_trip[vehicle], trips.next_trip[last] = last, 0
    return False
