"""Improving the order of each trip's stops, and where the vehicles reload. Roads may be one-way."""

from irp_gym.core.routes import LEAST_GAIN
from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.compiling import inlined_step, inner_step
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import (
    Journal,
    LinkedPlan,
    add_reload,
    cheapest_reload,
    detour,
    is_vehicle,
    link,
    note,
    reload_place,
    tokens_of,
    unlink,
)

_LONGEST_SEGMENT = 3  # Or-opt moves up to so many stops together.


@inner_step
def shorten_day(fleet: Fleet, plan: LinkedPlan, day: int, stops: IntArray) -> None:
    """`stops` is room for the places of one trip, with the place at either end."""
    for token in tokens_of(fleet, plan, day):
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
def _move_reload(fleet: Fleet, plan: LinkedPlan, day: int, token: int) -> None:
    last, first = plan.place[day, plan.before[day, token]], plan.place[day, plan.after[day, token]]
    for number in range(len(fleet.travel) - fleet.customers):
        reload = reload_place(fleet, number)
        present = detour(fleet, last, plan.place[day, token], first)
        saved = present - detour(fleet, last, reload, first)
        if saved > 0:
            plan.place[day, token] = reload
            plan.time[day, plan.vehicle[day, token]] -= fleet.pace * saved


@inlined_step
def tidy_reloads(fleet: Fleet, plan: LinkedPlan, journal: Journal, day: int) -> float:
    """Drop each reload that is not needed, and move the others to the best places, within a move.

    Returns the cost that this saves.
    """
    saved = 0.0
    for token in tokens_of(fleet, plan, day):
        if is_vehicle(fleet, token) or not plan.trip[day, token]:
            continue
        behind, vehicle_type = (
            plan.before[day, token],
            plan.vehicle_type[day, plan.vehicle[day, token]],
        )
        here, there = plan.place[day, behind], plan.place[day, plan.after[day, token]]
        together = plan.load[day, plan.trip[day, behind]] + plan.load[day, token]
        is_needed = together > fleet.capacities[vehicle_type]
        now = (
            fleet.travel[here, plan.place[day, token]] + fleet.travel[plan.place[day, token], there]
        )
        then = fleet.by_a_reload[here, there] if is_needed else fleet.travel[here, there]
        if then < now or (then == now and not is_needed):
            note(journal, plan, day, token)
            unlink(fleet, plan, day, token)
            if is_needed:
                add_reload(
                    fleet, plan, journal, day, behind, cheapest_reload(fleet, plan, day, behind)
                )
            saved += fleet.travel_factors[vehicle_type] * (now - then)
    return saved


@inner_step
def _shorten(fleet: Fleet, stops: IntArray, legs: int) -> bool:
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
def _reverse_segments(fleet: Fleet, stops: IntArray, legs: int, least_gain: float) -> bool:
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
def _move_segments(fleet: Fleet, stops: IntArray, legs: int, least_gain: float) -> bool:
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
