"""Improving the order of each trip's stops, and where the vehicles reload. Roads may be one-way."""

from baselines.many_tanks.look_ahead.plan import LinkedPlan, detour, link, reload_place, unlink
from irp_gym.core.routes import LEAST_GAIN
from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.compiling import inner_step
from irp_gym.many_tanks.routing.kernel.tables import Roads

_LONGEST_SEGMENT = 3  # Or-opt moves up to so many stops together.


@inner_step
def shorten_day(fleet: Roads, plan: LinkedPlan, day: int, stops: IntArray) -> None:
    """`stops` is room for the places of one trip, with the place at either end."""
    for token in range(fleet.customers + 1, plan.trip.shape[1]):
        if not plan.trip[day, token]:
            continue
        size, node, stops[0] = 1, plan.after[day, token], plan.place[day, token]
        while node <= fleet.customers:
            stops[size] = node
            size, node = size + 1, plan.after[day, node]
        stops[size] = plan.place[day, node]
        if size > 2 and _shorten(fleet, stops, size):
            for at in range(1, size):
                unlink(fleet, plan, day, stops[at])
            for at in range(size - 1, 0, -1):
                link(fleet, plan, day, stops[at], token, plan.load[day, stops[at]])
        if token != plan.vehicle[day, token]:
            _move_reload(fleet, plan, day, token)


@inner_step
def _move_reload(fleet: Roads, plan: LinkedPlan, day: int, token: int) -> None:
    last, first = plan.place[day, plan.before[day, token]], plan.place[day, plan.after[day, token]]
    for number in range(len(fleet.travel) - fleet.customers):
        reload = reload_place(fleet, number)
        present = detour(fleet, last, plan.place[day, token], first)
        saved = present - detour(fleet, last, reload, first)
        if saved > 0:
            plan.place[day, token] = reload
            plan.time[day, plan.vehicle[day, token]] -= fleet.pace * saved


@inner_step
def _shorten(fleet: Roads, stops: IntArray, legs: int) -> bool:
    """Go on with 2-opt and Or-opt until neither helps. Say whether anything changed."""
    least_gain, has_changed = 0.0, False
    for at in range(legs):
        least_gain += LEAST_GAIN * fleet.travel[stops[at], stops[at + 1]]
    while _reverse_segments(fleet, stops, legs, least_gain) | _move_segments(
        fleet, stops, legs, least_gain
    ):
        has_changed = True
    return has_changed


@inner_step
def _reverse(stops: IntArray, first: int, last: int) -> None:
    while first < last:
        stops[first], stops[last] = stops[last], stops[first]
        first, last = first + 1, last - 1


@inner_step
def _reverse_segments(fleet: Roads, stops: IntArray, legs: int, least_gain: float) -> bool:
    travel, has_changed = fleet.travel, False
    for first in range(1, legs - 1):
        turning = 0.0  # What it adds to drive the segment itself backwards.
        for last in range(first + 1, legs):
            turning += travel[stops[last], stops[last - 1]] - travel[stops[last - 1], stops[last]]
            behind, ahead = stops[first - 1], stops[last + 1]
            old = travel[behind, stops[first]] + travel[stops[last], ahead]
            new = travel[behind, stops[last]] + travel[stops[first], ahead] + turning
            if new < old - least_gain:
                _reverse(stops, first, last)
                turning, has_changed = -turning, True
    return has_changed


@inner_step
def _move_segments(fleet: Roads, stops: IntArray, legs: int, least_gain: float) -> bool:
    travel, has_changed = fleet.travel, False
    for first in range(1, legs):
        for last in range(first, min(first + _LONGEST_SEGMENT, legs)):
            head, tail, behind, ahead = stops[first], stops[last], stops[first - 1], stops[last + 1]
            saved = travel[behind, head] + travel[tail, ahead] - travel[behind, ahead]
            for leg in range(legs):
                here, there = stops[leg], stops[leg + 1]
                added = travel[here, head] + travel[tail, there] - travel[here, there]
                if added < saved - least_gain and not first - 1 <= leg <= last:
                    if leg < first:
                        _swap_runs(stops, leg + 1, first, last)
                    else:
                        _swap_runs(stops, first, last + 1, leg)
                    has_changed = True
                    break
    return has_changed


@inner_step
def _swap_runs(stops: IntArray, first: int, middle: int, last: int) -> None:
    """Let the stops from `middle` to `last` come before those from `first`."""
    _reverse(stops, first, middle - 1)
    _reverse(stops, middle, last)
    _reverse(stops, first, last)
