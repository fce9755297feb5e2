"""The day that is being planned, and the changes to one visit of which the moves are made.

Each change keeps the routes and the valuation in step, and returns what it adds to their cost.
Customers are numbered by their nodes, from 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.learners.fleet_net.curves import Curves
from agents.learners.fleet_net.valuing import (
    Valuation,
    change_if,
    keep,
    new_valuation,
    set_stock,
)
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import allocating_step, inlined_step, inner_step
from irp_gym.many_tanks.routing.moves.choosing import MOST_CHOSEN
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import (
    Journal,
    LinkedPlan,
    cancel_visit,
    detour,
    link,
    new_journal,
    note,
    unlink,
)
from irp_gym.many_tanks.routing.moves.slots import Slots, book_visit, find_slots, new_slots

DAY = 0  # The plan has no other.
MOST_NEIGHBOURS = 10  # In one move, which may take a whole trip too.

_RELOAD = 1.5  # In units. A dispatch is charged this for a fill that its trip has no space for.


class Rules(NamedTuple):
    """What is the same every morning.

    Attributes
    ----------
    fullest, always_fills
        The most stock that each tank can have, and whether a visit leaves that whatever it brings.
    chooses_amounts, stock_has_a_cost
        Whether a visit may bring less than there is space for, and whether it may want to anyway.
    effort
        The moves for each customer that is in need.
    """

    fullest: FloatArray
    always_fills: bool
    chooses_amounts: bool
    stock_has_a_cost: bool
    effort: float


class Search(NamedTuple):
    """All that a move reads and writes.

    Attributes
    ----------
    levels, wanted, surcharges, needs
        For each customer, from 0: its level, its best amount, what a visit adds, and its need.
    chosen, stock_before, keys
        The move's customers come first, each with its stock before the move and its key to sort by.
    """

    fleet: Fleet
    rules: Rules
    plan: LinkedPlan
    journal: Journal
    slots: Slots
    valuation: Valuation
    levels: FloatArray
    wanted: FloatArray
    surcharges: FloatArray
    needs: FloatArray
    chosen: IntArray
    stock_before: FloatArray
    keys: FloatArray
    random: NDArray[np.uint64]


@allocating_step
def new_search(
    fleet: Fleet,
    rules: Rules,
    curves: Curves,
    levels: FloatArray,
    rooms: FloatArray,
    plan: LinkedPlan,
) -> Search:
    count, most = len(levels), MOST_CHOSEN + MOST_NEIGHBOURS
    routing = plan, new_journal(2 * most, 1), new_slots(1)
    by_customer = levels, rooms.copy(), np.zeros(count), np.zeros(count)
    of_a_move = np.zeros(count + 1, np.int64), np.zeros(most), np.zeros(most)
    seed = np.full(1, (levels * np.arange(1, count + 1)).sum(), np.uint64)
    valuation = new_valuation(curves, levels)
    return Search(fleet, rules, *routing, valuation, *by_customer, *of_a_move, seed)


@inner_step
def offer_visit(
    search: Search, customer: int, share: float, travel_factor: float, insists: bool
) -> float:
    """Visit with a `share` of its best amount, if that seems to pay or the move `insists`."""
    fleet, slots, at = search.fleet, search.slots, customer - 1
    wanted, surcharge = np.ceil(share * search.wanted[at]), search.surcharges[at]
    in_full = surcharge + change_if(search.valuation, at, stock_with(search, customer, wanted))
    if in_full + fleet.visit_costs[customer] >= 0 and not insists:
        return 0.0
    find_slots(fleet, search.plan, slots, DAY, customer, wanted)
    best, best_slot, added, looked_at = np.inf if insists else 0.0, -1, 0.0, wanted
    for slot in range(slots.found[DAY]):
        travel, change = slots.cost[DAY, slot], in_full
        amount = np.floor(slots.space[DAY, slot])
        if amount < wanted and travel_factor * travel + in_full < best:
            if search.rules.always_fills:
                change += _RELOAD * search.valuation.curves.unit
            else:
                change = surcharge + change_if(search.valuation, at, search.levels[at] + amount)
                looked_at = amount
        if travel_factor * travel + change < best:
            best, best_slot, added = travel_factor * travel + change, slot, travel + change
    if best_slot >= 0:
        amount = np.floor(slots.space[DAY, best_slot])
        book_visit(fleet, search.plan, search.journal, slots, DAY, best_slot, customer, amount)
        if amount == looked_at:
            keep(search.valuation, at, stock_with(search, customer, amount))
        else:
            set_stock(search.valuation, at, stock_with(search, customer, amount))
    return added


@inner_step
def drop_if_dear(search: Search, customer: int) -> float:
    """Cancel a visit that costs more than it is worth."""
    fleet, plan, at = search.fleet, search.plan, customer - 1
    if not plan.trip[DAY, customer]:
        return 0.0
    behind, ahead = plan.before[DAY, customer], plan.after[DAY, customer]
    travel = detour(fleet, plan.place[DAY, behind], customer, plan.place[DAY, ahead])
    loss = change_if(search.valuation, at, search.levels[at]) - search.surcharges[at]
    if loss >= travel + fleet.visit_costs[customer]:
        return 0.0
    keep(search.valuation, at, search.levels[at])
    return loss - cancel_visit(fleet, plan, search.journal, DAY, customer)


@inlined_step
def space_for(search: Search, customer: int) -> float:
    """What is left on a visited customer's trip, and of the supply."""
    fleet, plan = search.fleet, search.plan
    capacity = fleet.capacities[plan.vehicle_type[DAY, plan.vehicle[DAY, customer]]]
    on_the_trip = capacity - plan.load[DAY, plan.trip[DAY, customer]]
    return min(on_the_trip, fleet.supplies[DAY] - plan.load[DAY, 0])


@inner_step
def add_to_visit(search: Search, customer: int, more: float) -> float:
    if not more:
        return 0.0
    fleet, plan = search.fleet, search.plan
    behind, amount = plan.before[DAY, customer], plan.load[DAY, customer] + more
    note(search.journal, plan, DAY, customer)
    unlink(fleet, plan, DAY, customer)
    note(search.journal, plan, DAY, customer)
    link(fleet, plan, DAY, customer, behind, amount)
    return restock(search, customer, amount)


@inlined_step
def restock(search: Search, customer: int, amount: float) -> float:
    stock = stock_with(search, customer, amount)
    change = change_if(search.valuation, customer - 1, stock)
    keep(search.valuation, customer - 1, stock)
    return change


@inlined_step
def stock_with(search: Search, customer: int, amount: float) -> float:
    if amount and search.rules.always_fills:
        return search.rules.fullest[customer - 1]
    return search.levels[customer - 1] + amount
