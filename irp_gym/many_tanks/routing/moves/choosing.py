"""Choosing the customers of a move. Each function lists them at the start of `chosen`."""

from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.compiling import inlined_step
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import LinkedPlan

MOST_CHOSEN = 30


@inlined_step
def choose_neighbours(fleet: Fleet, centre: int, count: int, chosen: IntArray) -> None:
    """So many customers around the `centre`, itself included."""
    for at in range(count):
        chosen[at] = fleet.neighbours[centre, at]


@inlined_step
def choose_trip(fleet: Fleet, plan: LinkedPlan, day: int, centre: int, chosen: IntArray) -> int:
    """The customers on the `centre`'s trip. Return how many, or 0 if there are none or too many."""
    if not plan.trip[day, centre]:
        return 0
    count, node = 0, plan.after[day, plan.trip[day, centre]]
    while node <= fleet.customers:
        chosen[count] = node
        count, node = count + 1, plan.after[day, node]
    return count if count <= MOST_CHOSEN else 0
