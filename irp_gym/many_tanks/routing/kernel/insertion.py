"""Cheapest insertion, which makes the cut on a day when the fleet cannot carry every request.

The customers are taken the most urgent first. Each goes where it gets most of its request, and of
those slots, where it adds least cost. Ties go to the first vehicle, trip and leg.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import inner_step
from irp_gym.many_tanks.routing.kernel.tables import Roads, Trips
from irp_gym.many_tanks.routing.kernel.trips import append_trip


class _Slot(NamedTuple):
    """Where a customer could go. Trip 0 is a new one, and `after` is the node before it."""

    amount: int
    extra_cost: float
    vehicle: int
    trip: int
    after: int
    vehicle_time: float


@inner_step
def insert_all(
    roads: Roads, queue: IntArray, amounts: IntArray, trips: Trips, busy: FloatArray
) -> tuple[int, int]:
    """Insert the nodes in `queue`, and cut their `amounts` to what they get.

    `busy` is room for each vehicle's time. Returns the numbers of vehicles and of trips. The trips
    are numbered from 1.
    """
    used, count = 0, 0
    trips.first_trip[0], busy[0] = 0, -roads.stop_times[0]  # The first trip needs no reload.
    for node in queue:
        slot = _best_slot(roads, trips, busy, used, node, amounts[node - 1])
        amounts[node - 1], trip = slot.amount, slot.trip
        if not slot.amount:
            continue
        if not trip:
            trip = count = count + 1
            trips.first_stop[trip], trips.load[trip] = 0, 0
            append_trip(trips, slot.vehicle, trip)
        if slot.after:
            trips.next_stop[node], trips.next_stop[slot.after] = trips.next_stop[slot.after], node
        else:
            trips.next_stop[node], trips.first_stop[trip] = trips.first_stop[trip], node
        trips.load[trip] += slot.amount
        busy[slot.vehicle] = slot.vehicle_time
        if slot.vehicle == used:
            used += 1
            trips.first_trip[used], busy[used] = 0, -roads.stop_times[0]
    return used, count


@inner_step
def _best_slot(
    roads: Roads, trips: Trips, busy: FloatArray, used: int, node: int, request: int
) -> _Slot:
    """The best slot on any trip, or on a new one. Its amount is 0 if there is none."""
    best = _Slot(0, 0.0, 0, 0, 0, 0.0)
    for vehicle in range(min(used + 1, roads.vehicles)):  # One idle vehicle stands for them all.
        trip = trips.first_trip[vehicle]
        may_start = roads.has_shifts or not trip
        while trip or may_start:
            amount = min(request, roads.capacity - (trips.load[trip] if trip else 0))
            if amount >= max(best.amount, 1):
                extra, after = _cheapest_leg(roads.travel, trips, trip, node)
                time = busy[vehicle] + roads.pace * extra + roads.stop_times[node]
                time += 0.0 if trip else roads.stop_times[0]
                extra += roads.vehicle_cost if vehicle == used else 0.0
                if time <= roads.shift and (amount > best.amount or extra < best.extra_cost):
                    best = _Slot(amount, extra, vehicle, trip, after, time)
            if not trip:
                break
            trip = trips.next_trip[trip]
    return best


@inner_step
def _cheapest_leg(travel: FloatArray, trips: Trips, trip: int, node: int) -> tuple[float, int]:
    """The least travel that `node` adds to the trip, and the node that it then follows."""
    before, following = 0, trips.first_stop[trip] if trip else 0
    least, best = np.inf, before
    while True:
        extra = travel[before, node] + travel[node, following] - travel[before, following]
        if extra < least:
            least, best = extra, before
        if not following:
            return least, best
        before, following = following, trips.next_stop[following]
