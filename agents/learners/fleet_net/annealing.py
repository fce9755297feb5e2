"""Planning one day by simulated annealing, so that its routes and its stock cost least together.

Most moves take some neighbours off the routes, and offer each of them a visit again. The first of
them would shy from paying for a trip alone, so the move *pretends* that travel is cheaper at first,
or even *insists* on the first visit, since filling one of two tanks that are in step gains little.
It may also *squeeze* their amounts, to get one more onto a full trip. Whether the move is kept
depends on its true cost. The other moves pass some product from one visit to another.

The moves are drawn by a generator that is seeded with the morning's levels, so the plan depends on
nothing else. Customers are numbered by their nodes, from 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.learners.fleet_net.curves import SURCHARGE, Curves
from agents.learners.fleet_net.valuing import (
    Valuation,
    change_if,
    keep,
    new_valuation,
    set_stock,
)
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import allocating_step, inlined_step, inner_step
from irp_gym.many_tanks.routing.moves.choosing import MOST_CHOSEN, choose_trip, next_uniform
from irp_gym.many_tanks.routing.moves.exchanging import choose_cheapest_types, try_exchange
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import (
    Journal,
    LinkedPlan,
    cancel_visit,
    detour,
    link,
    new_journal,
    note,
    undo,
    unlink,
)
from irp_gym.many_tanks.routing.moves.shortening import shorten_day
from irp_gym.many_tanks.routing.moves.slots import Slots, book_visit, find_slots, new_slots

DAY = 0  # The plan has no other.

_FURTHER_CUSTOMERS = 3  # The moves are counted as if so many more were in need.
# A customer's need is what a visit would save, as a share of this many units, from the least to 1.
_FULL_NEED, _LEAST_NEED = 0.5, 0.1
_JITTER = 0.5  # The neediest are offered a visit first, after up to this is added to each need.
_PRETENCE = 1.3  # The first of n customers may see as little as 1 / n of the travel, to this power.
_LEAST_SQUEEZED = 0.1  # Of the best amount.
_TEMPERATURE, _COOLING, _STAGES = 0.015, 8.0, 4  # It starts at this share of the curves' unit.
_MOST_NEIGHBOURS = 10
_RELOAD = 1.5  # In units. A dispatch is charged this for a fill that its trip has no space for.
_AMOUNTS_TRIED = 8  # For each tank, where stock has a cost.
# The shares of the moves that do each of these things.
_PASSING, _TAKING_A_TRIP, _PRETENDING, _INSISTING = 0.25, 0.06, 0.9, 0.3
_SQUEEZING, _EXCHANGING = 0.35, 0.3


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


class _Search(NamedTuple):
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
def plan_day(
    fleet: Fleet,
    rules: Rules,
    curves: Curves,
    levels: FloatArray,
    rooms: FloatArray,
    risks: FloatArray,
    plan: LinkedPlan,
) -> None:
    """Fill in an empty `plan`. `risks` are costs that a visit today prevents."""
    count, most = len(levels), MOST_CHOSEN + _MOST_NEIGHBOURS
    valuation, running_needs = new_valuation(curves, levels), np.zeros(count)
    search = _Search(
        *(fleet, rules, plan, new_journal(2 * most, 1), new_slots(1), valuation, levels),
        *(
            rooms.copy(),
            np.zeros(count),
            np.zeros(count),
            np.zeros(count + 1, np.int64),
            np.zeros(most),
            np.zeros(most),
        ),
        np.full(1, (levels * np.arange(1, count + 1)).sum(), np.uint64),
    )
    so_far = 0.0
    for at in range(count):
        search.surcharges[at] = curves.unit * valuation.values[at, SURCHARGE] - risks[at]
        search.needs[at] = _need(search, at + 1)
        running_needs[at] = so_far = so_far + search.needs[at]
    moves, stops = int(rules.effort * (so_far + _FURTHER_CUSTOMERS)), np.zeros(count + 2, np.int64)
    for stage in range(_STAGES):
        for move in range(stage * moves // _STAGES, (stage + 1) * moves // _STAGES):
            temperature = _TEMPERATURE * curves.unit / _COOLING ** (move / moves)
            _try_move(search, _draw_by(running_needs, _uniform(search)), temperature)
        shorten_day(fleet, plan, DAY, stops)
        choose_cheapest_types(fleet, plan, DAY)


@inner_step
def _need(search: _Search, customer: int) -> float:
    """Settle the customer's best amount. Return its need of a visit."""
    at, fleet, best = customer - 1, search.fleet, 0.0
    room, tried = search.wanted[at], _AMOUNTS_TRIED if search.rules.stock_has_a_cost else 1
    for part in range(tried, 0, -1):
        amount = np.ceil(room * part / tried)
        change = change_if(search.valuation, at, _stock_with(search, customer, amount))
        if change < best:
            best, search.wanted[at] = change, amount
    saving = -best - search.surcharges[at] - fleet.visit_costs[customer]
    return min(max(saving / _FULL_NEED / search.valuation.curves.unit, _LEAST_NEED), 1.0)


@inner_step
def _draw_by(running_sums: FloatArray, uniform: float) -> int:
    customer = 1
    while running_sums[customer - 1] < uniform * running_sums[-1]:
        customer += 1
    return customer


@inlined_step
def _try_move(search: _Search, centre: int, temperature: float) -> None:
    search.journal.size[0] = 0
    may_pass = search.rules.chooses_amounts and search.plan.trip[DAY, centre]
    if may_pass and _uniform(search) < _PASSING:
        count, change = _pass_product(search, centre)
    else:
        count = _choose(search, centre)
        change = _offer_visits_again(search, count)
    if change > -temperature * np.log(1 - _uniform(search)):
        undo(search.fleet, search.plan, search.journal)
        for at in range(count):
            if search.valuation.stock[search.chosen[at] - 1] != search.stock_before[at]:
                set_stock(search.valuation, search.chosen[at] - 1, search.stock_before[at])


@inlined_step
def _choose(search: _Search, centre: int) -> int:
    """The centre and its nearest neighbours, and at times a whole trip. Return how many."""
    fleet, plan, chosen, count, trip = search.fleet, search.plan, search.chosen, 0, 0
    if _uniform(search) < _TAKING_A_TRIP:
        start = _below(search, fleet.customers)
        for step in range(fleet.customers):
            member = 1 + (start + step) % fleet.customers
            if plan.trip[DAY, member]:
                count = choose_trip(fleet, plan, DAY, member, chosen)
                trip = plan.trip[DAY, member] if count else 0
                break
    for rank in range(1 + _below(search, min(_MOST_NEIGHBOURS, fleet.customers))):
        neighbour = fleet.neighbours[centre, rank]
        if search.wanted[neighbour - 1] >= 1 and not (trip and plan.trip[DAY, neighbour] == trip):
            chosen[count], count = neighbour, count + 1
    _put_in_order(search, count)
    for at in range(count):
        search.stock_before[at] = search.valuation.stock[chosen[at] - 1]
    return count


@inlined_step
def _put_in_order(search: _Search, count: int) -> None:
    chosen, keys = search.chosen, search.keys
    for at in range(count):
        customer = chosen[at]
        key = search.needs[customer - 1] + _JITTER * _uniform(search)
        while at and keys[at - 1] < key:
            chosen[at], keys[at], at = chosen[at - 1], keys[at - 1], at - 1
        chosen[at], keys[at] = customer, key


@inlined_step
def _offer_visits_again(search: _Search, count: int) -> float:
    """Return what that adds to the cost."""
    fleet, plan, chosen, change = search.fleet, search.plan, search.chosen, 0.0
    for customer in chosen[:count]:
        if plan.trip[DAY, customer]:
            change -= cancel_visit(fleet, plan, search.journal, DAY, customer)
            change += _restock(search, customer, 0.0) - search.surcharges[customer - 1]
    if count and len(fleet.capacities) > 1 and _uniform(search) < _EXCHANGING:
        other = _below(search, fleet.vehicles)
        change += try_exchange(fleet, plan, search.journal, DAY, chosen[0], other)
    discount = (
        1 - (count + 1) ** -(_PRETENCE * _uniform(search))
        if _uniform(search) < _PRETENDING
        else 0.0
    )
    squeezes = search.rules.chooses_amounts and _uniform(search) < _SQUEEZING
    share = 1 - (1 - _LEAST_SQUEEZED) * _uniform(search) ** 1.5 if squeezes else 1.0
    insists = discount > 0 and count > 1 and _uniform(search) < _INSISTING
    for at in range(count):
        travel_factor = 1 - discount * (1 - (at + 1) / count)
        change += _offer_visit(search, chosen[at], share, travel_factor, insists and not at)
    for at in range(count - 2 if discount else -1, -1, -1):
        change += _drop_if_dear(search, chosen[at])
    for customer in chosen[: count * squeezes]:
        if plan.trip[DAY, customer]:
            missing = search.wanted[customer - 1] - plan.load[DAY, customer]
            change += _add_to_visit(search, customer, min(missing, _space_for(search, customer)))
    return change


@inner_step
def _offer_visit(
    search: _Search, customer: int, share: float, travel_factor: float, insists: bool
) -> float:
    """Visit with a `share` of its best amount, if that seems to pay or the move `insists`.

    Return what it adds.
    """
    fleet, slots, at = search.fleet, search.slots, customer - 1
    wanted, surcharge = np.ceil(share * search.wanted[at]), search.surcharges[at]
    in_full = surcharge + change_if(search.valuation, at, _stock_with(search, customer, wanted))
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
            keep(search.valuation, at, _stock_with(search, customer, amount))
        else:
            set_stock(search.valuation, at, _stock_with(search, customer, amount))
    return added


@inner_step
def _drop_if_dear(search: _Search, customer: int) -> float:
    """Cancel a visit that costs more than it is worth. Return what that adds."""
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
def _pass_product(search: _Search, taker: int) -> tuple[int, float]:
    """Change what a visit brings. If there is no space for more, another visit gives it up."""
    fleet, plan, loads = search.fleet, search.plan, search.plan.load[DAY]
    room = search.rules.fullest[taker - 1] - search.valuation.stock[taker - 1]
    giver = taker
    for _ in range(1 + _below(search, 8)):
        giver = plan.after[DAY, giver]
        if giver > fleet.customers:
            giver = plan.after[DAY, plan.trip[DAY, taker]]
    if fleet.supplies[DAY] - loads[0] < 1 and _below(search, 2):
        giver = 1 + _below(search, fleet.customers)
    search.chosen[0], search.stock_before[0] = taker, search.valuation.stock[taker - 1]
    search.chosen[1], search.stock_before[1] = giver, search.valuation.stock[giver - 1]
    more, change = np.ceil(_uniform(search) ** 2 * room), 0.0
    if plan.trip[DAY, giver] and (giver == taker or more > _space_for(search, taker)):
        less = np.ceil(_uniform(search) ** 2 * loads[giver]) if giver == taker else more
        change += _add_to_visit(search, giver, -min(less, loads[giver] - 1))
    if giver != taker or _below(search, 2):
        change += _add_to_visit(search, taker, min(more, _space_for(search, taker)))
    return 2, change


@inlined_step
def _space_for(search: _Search, customer: int) -> float:
    """What is left on a visited customer's trip, and of the supply."""
    fleet, plan = search.fleet, search.plan
    capacity = fleet.capacities[plan.vehicle_type[DAY, plan.vehicle[DAY, customer]]]
    on_the_trip = capacity - plan.load[DAY, plan.trip[DAY, customer]]
    return min(on_the_trip, fleet.supplies[DAY] - plan.load[DAY, 0])


@inner_step
def _add_to_visit(search: _Search, customer: int, more: float) -> float:
    if not more:
        return 0.0
    fleet, plan = search.fleet, search.plan
    behind, amount = plan.before[DAY, customer], plan.load[DAY, customer] + more
    note(search.journal, plan, DAY, customer)
    unlink(fleet, plan, DAY, customer)
    note(search.journal, plan, DAY, customer)
    link(fleet, plan, DAY, customer, behind, amount)
    return _restock(search, customer, amount)


@inlined_step
def _restock(search: _Search, customer: int, amount: float) -> float:
    stock = _stock_with(search, customer, amount)
    change = change_if(search.valuation, customer - 1, stock)
    keep(search.valuation, customer - 1, stock)
    return change


@inlined_step
def _stock_with(search: _Search, customer: int, amount: float) -> float:
    if amount and search.rules.always_fills:
        return search.rules.fullest[customer - 1]
    return search.levels[customer - 1] + amount


@inlined_step
def _uniform(search: _Search) -> float:
    return next_uniform(search.random)


@inlined_step
def _below(search: _Search, count: int) -> int:
    return int(_uniform(search) * count)
