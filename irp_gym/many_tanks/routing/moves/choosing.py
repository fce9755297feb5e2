"""Choosing the customers of a move, which are then listed at the start of `chosen`."""

import numpy as np
from numpy.typing import NDArray

from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.compiling import inlined_step
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import LinkedPlan

MOST_CHOSEN = 30


@inlined_step
def next_uniform(state: NDArray[np.uint64]) -> float:
    """A number in [0, 1), from the high bits of Knuth's 64-bit congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state[0] >> np.uint64(32)) / 2**32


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
