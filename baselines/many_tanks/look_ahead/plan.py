"""A plan's routes as linked lists, with a journal by which a move is undone.

Each day has a ring of nodes for each vehicle. Nodes 1 to n are the customers, and the higher ones
are *tokens*, each of which begins a trip. A vehicle's own token stands at the depot and is always
in its ring. The others are reloads, and are linked in when they are needed.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import inlined_step
from irp_gym.many_tanks.routing.kernel.tables import Roads
from irp_gym.many_tanks.routing.network import Routes


class LinkedPlan(NamedTuple):
    """Each array has the shape (days, nodes).

    Attributes
    ----------
    after, before, place
        A node's neighbours in its ring, and where it is in the `Network`.
    trip, vehicle
        The tokens of its trip and its vehicle. The trip is 0 if the node is in no ring.
    load
        What a customer is expected to get, or what a token's trip carries in all.
    time
        For a vehicle's token, how long its route takes.
    """

    after: IntArray
    before: IntArray
    place: IntArray
    trip: IntArray
    vehicle: IntArray
    load: FloatArray
    time: FloatArray

    @classmethod
    def empty(cls, fleet: Roads, days: int) -> "LinkedPlan":
        tokens = fleet.vehicles + (fleet.customers if fleet.has_shifts else 0)
        nodes = np.tile(np.arange(1 + fleet.customers + tokens, dtype=np.uint32), (days, 1))
        is_vehicle = (nodes > fleet.customers) & (nodes <= fleet.customers + fleet.vehicles)
        place, own = np.where(nodes <= fleet.customers, nodes, 0), np.where(is_vehicle, nodes, 0)
        return cls(nodes, nodes.copy(), place, own, own.copy(), *np.zeros((2, *nodes.shape)))

    def tomorrow(self, fleet: Roads) -> "LinkedPlan":
        """The same plan without its first day, and with an empty day at its end."""
        pairs = zip(self, LinkedPlan.empty(fleet, 1), strict=True)
        return LinkedPlan(*(np.vstack([own[1:], empty]) for own, empty in pairs))

    def routes(self, fleet: Roads, day: int) -> Routes:
        after, place, routes = self.after[day].tolist(), self.place[day].tolist(), []
        for vehicle in range(fleet.customers + 1, fleet.customers + fleet.vehicles + 1):
            route, node = [], vehicle
            while (node := after[node]) != vehicle:
                route.append(place[node])
            routes.append(route)
        return [route for route in routes if route]


class Journal(NamedTuple):
    """The changes since a move began. Each of the first `size[0]` has a row in the other arrays.

    A row of `links` is the day, the node, its place, and the node that it was after: 0 if the
    change put it in.
    """

    size: IntArray
    links: IntArray
    loads: FloatArray


@inlined_step
def detour(fleet: Roads, first: int, middle: int, last: int) -> float:
    """What it adds to drive from one place to another by way of a third."""
    return fleet.travel[first, middle] + fleet.travel[middle, last] - fleet.travel[first, last]


@inlined_step
def reload_place(fleet: Roads, number: int) -> int:
    """The places to reload are the depot, with the number 0, and then the satellites."""
    return fleet.customers + number if number else 0


@inlined_step
def link(fleet: Roads, plan: LinkedPlan, day: int, node: int, behind: int, load: float) -> float:
    """Put a node into a ring, and return the travel that it adds. A token must follow a trip."""
    ahead, place = plan.after[day, behind], plan.place[day, node]
    plan.before[day, node], plan.after[day, node] = behind, ahead
    plan.after[day, behind] = plan.before[day, ahead] = node
    plan.vehicle[day, node], plan.load[day, node] = plan.vehicle[day, behind], load
    if node <= fleet.customers:
        plan.trip[day, node] = plan.trip[day, behind]
        plan.load[day, plan.trip[day, node]] += load
    else:
        plan.trip[day, node] = node
    added = detour(fleet, plan.place[day, behind], place, plan.place[day, ahead])
    plan.time[day, plan.vehicle[day, node]] += fleet.pace * added + fleet.stop_times[place]
    return added


@inlined_step
def unlink(fleet: Roads, plan: LinkedPlan, day: int, node: int) -> float:
    """Take a node out of its ring, and return the travel that this saves."""
    behind, ahead, place = plan.before[day, node], plan.after[day, node], plan.place[day, node]
    plan.after[day, behind], plan.before[day, ahead] = ahead, behind
    if node <= fleet.customers:
        plan.load[day, plan.trip[day, node]] -= plan.load[day, node]
    plan.trip[day, node] = 0
    saved = detour(fleet, plan.place[day, behind], place, plan.place[day, ahead])
    plan.time[day, plan.vehicle[day, node]] -= fleet.pace * saved + fleet.stop_times[place]
    return saved


@inlined_step
def note(journal: Journal, plan: LinkedPlan, day: int, node: int) -> None:
    """Record a node as it is, before it is put in or taken out."""
    at = journal.size[0]
    journal.links[at, 0], journal.links[at, 1] = day, node
    journal.links[at, 2] = plan.place[day, node]
    journal.links[at, 3] = plan.before[day, node] if plan.trip[day, node] else 0
    journal.loads[at] = plan.load[day, node]
    journal.size[0] = at + 1


@inlined_step
def undo(fleet: Roads, plan: LinkedPlan, journal: Journal) -> None:
    for at in range(journal.size[0] - 1, -1, -1):
        day, node, behind = journal.links[at, 0], journal.links[at, 1], journal.links[at, 3]
        if behind:
            plan.place[day, node] = journal.links[at, 2]
            link(fleet, plan, day, node, behind, journal.loads[at])
        else:
            unlink(fleet, plan, day, node)


@inlined_step
def cancel_visit(
    fleet: Roads, plan: LinkedPlan, journal: Journal, day: int, customer: int
) -> float:
    """Take a customer off a day, with the reload that only it needed. Return the cost saved."""
    trip, vehicle = plan.trip[day, customer], plan.vehicle[day, customer]
    note(journal, plan, day, customer)
    saved = unlink(fleet, plan, day, customer) + fleet.visit_costs[customer]
    if trip != vehicle and plan.after[day, trip] > fleet.customers:
        note(journal, plan, day, trip)
        saved += unlink(fleet, plan, day, trip)
    if plan.after[day, vehicle] == vehicle:
        saved += fleet.vehicle_cost
    return saved
