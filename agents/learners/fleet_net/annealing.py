"""Planning one day by simulated annealing, so that its routes and its stock cost least together.

Most moves take some neighbours off the routes, and offer each of them a visit again. The first of
them would shy from paying for a trip alone, so the move *pretends* that travel is cheaper at first,
or even *insists* on the first visit, since filling one of two tanks that are in step gains little.
It may also *squeeze* their amounts, to get one more onto a full trip. Whether the move is kept
depends on its true cost. The other moves pass some product from one visit to another.

The moves are drawn by a generator that is seeded with the morning's levels, so the plan depends on
nothing else.
"""

import numpy as np

from agents.learners.fleet_net.curves import SURCHARGE, Curves
from agents.learners.fleet_net.day import (
    DAY,
    MOST_NEIGHBOURS,
    Rules,
    Search,
    add_to_visit,
    drop_if_dear,
    new_search,
    offer_visit,
    restock,
    space_for,
    stock_with,
)
from agents.learners.fleet_net.valuing import (
    change_if,
    set_stock,
)
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.compiling import allocating_step, inlined_step, inner_step
from irp_gym.many_tanks.routing.moves.choosing import choose_trip, next_uniform
from irp_gym.many_tanks.routing.moves.exchanging import choose_cheapest_types, try_exchange
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import (
    LinkedPlan,
    cancel_visit,
    undo,
)
from irp_gym.many_tanks.routing.moves.shortening import shorten_day

_FURTHER_CUSTOMERS = 3  # The moves are counted as if so many more were in need.
# A customer's need is what a visit would save, as a share of this many units, from the least to 1.
_FULL_NEED, _LEAST_NEED = 0.5, 0.1
_JITTER = 0.5  # The neediest are offered a visit first, after up to this is added to each need.
_PRETENCE = 1.3  # The first of n customers may see as little as 1 / n of the travel, to this power.
_LEAST_SQUEEZED = 0.1  # Of the best amount.
_TEMPERATURE, _COOLING, _STAGES = 0.015, 8.0, 4  # It starts at this share of the curves' unit.
_FARTHEST_GIVER = 8  # Product is passed from up to so many stops further along the trip.
_AMOUNTS_TRIED = 8  # For each tank, where stock has a cost.
# The shares of the moves that do each of these things.
_PASSING, _TAKING_A_TRIP, _PRETENDING, _INSISTING = 0.25, 0.06, 0.9, 0.3
_SQUEEZING, _EXCHANGING = 0.35, 0.3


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
    search, count = new_search(fleet, rules, curves, levels, rooms, plan), len(levels)
    running_needs, so_far = np.zeros(count), 0.0
    for at in range(count):
        search.surcharges[at] = curves.unit * search.valuation.values[at, SURCHARGE] - risks[at]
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
def _need(search: Search, customer: int) -> float:
    """Settle the customer's best amount. Return its need of a visit."""
    at, fleet, best = customer - 1, search.fleet, 0.0
    room, tried = search.wanted[at], _AMOUNTS_TRIED if search.rules.stock_has_a_cost else 1
    for part in range(tried, 0, -1):
        amount = np.ceil(room * part / tried)
        change = change_if(search.valuation, at, stock_with(search, customer, amount))
        if change < best:
            best, search.wanted[at] = change, amount
    saving = -best - search.surcharges[at] - fleet.visit_costs[customer]
    need = saving / _FULL_NEED / search.valuation.curves.unit
    return min(need, 1.0) if need > _LEAST_NEED else _LEAST_NEED  # Also if it is not a number.


@inner_step
def _draw_by(running_sums: FloatArray, uniform: float) -> int:
    customer = 1
    while running_sums[customer - 1] < uniform * running_sums[-1]:
        customer += 1
    return customer


@inlined_step
def _try_move(search: Search, centre: int, temperature: float) -> None:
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
def _choose(search: Search, centre: int) -> int:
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
    for rank in range(1 + _below(search, min(MOST_NEIGHBOURS, fleet.customers))):
        neighbour = fleet.neighbours[centre, rank]
        if search.wanted[neighbour - 1] >= 1 and not (trip and plan.trip[DAY, neighbour] == trip):
            chosen[count], count = neighbour, count + 1
    _put_in_order(search, count)
    for at in range(count):
        search.stock_before[at] = search.valuation.stock[chosen[at] - 1]
    return count


@inlined_step
def _put_in_order(search: Search, count: int) -> None:
    chosen, keys = search.chosen, search.keys
    for at in range(count):
        customer = chosen[at]
        key = search.needs[customer - 1] + _JITTER * _uniform(search)
        while at and keys[at - 1] < key:
            chosen[at], keys[at], at = chosen[at - 1], keys[at - 1], at - 1
        chosen[at], keys[at] = customer, key


@inlined_step
def _offer_visits_again(search: Search, count: int) -> float:
    """Cancel the visits of the chosen, and offer each one again. Return what that adds."""
    fleet, plan, chosen, change = search.fleet, search.plan, search.chosen, 0.0
    for customer in chosen[:count]:
        if plan.trip[DAY, customer]:
            change -= cancel_visit(fleet, plan, search.journal, DAY, customer)
            change += restock(search, customer, 0.0) - search.surcharges[customer - 1]
    if count and len(fleet.capacities) > 1 and _uniform(search) < _EXCHANGING:
        other = _below(search, fleet.vehicles)
        change += try_exchange(fleet, plan, search.journal, DAY, chosen[0], other)
    pretends = _uniform(search) < _PRETENDING
    discount = 1 - (count + 1) ** -(_PRETENCE * _uniform(search)) if pretends else 0.0
    squeezes = search.rules.chooses_amounts and _uniform(search) < _SQUEEZING
    share = 1 - (1 - _LEAST_SQUEEZED) * _uniform(search) ** 1.5 if squeezes else 1.0
    insists = pretends and count > 1 and _uniform(search) < _INSISTING
    for at in range(count):
        travel_factor = 1 - discount * (1 - (at + 1) / count)
        change += offer_visit(search, chosen[at], share, travel_factor, insists and not at)
    for at in range(count - 2 if pretends else -1, -1, -1):  # The last one paid in full.
        change += drop_if_dear(search, chosen[at])
    for customer in chosen[: count * squeezes]:
        if plan.trip[DAY, customer]:
            missing = search.wanted[customer - 1] - plan.load[DAY, customer]
            change += add_to_visit(search, customer, min(missing, space_for(search, customer)))
    return change


@inlined_step
def _pass_product(search: Search, taker: int) -> tuple[int, float]:
    """Change what a visit brings. If there is no space for more, another visit gives it up."""
    fleet, plan, loads = search.fleet, search.plan, search.plan.load[DAY]
    room = search.rules.fullest[taker - 1] - search.valuation.stock[taker - 1]
    giver = taker
    for _ in range(1 + _below(search, _FARTHEST_GIVER)):
        giver = plan.after[DAY, giver]
        if giver > fleet.customers:
            giver = plan.after[DAY, plan.trip[DAY, taker]]
    if fleet.supplies[DAY] - loads[0] < 1 and _below(search, 2):
        giver = 1 + _below(search, fleet.customers)
    search.chosen[0], search.stock_before[0] = taker, search.valuation.stock[taker - 1]
    search.chosen[1], search.stock_before[1] = giver, search.valuation.stock[giver - 1]
    more, change = np.ceil(_uniform(search) ** 2 * room), 0.0
    if plan.trip[DAY, giver] and (giver == taker or more > space_for(search, taker)):
        less = np.ceil(_uniform(search) ** 2 * loads[giver]) if giver == taker else more
        change += add_to_visit(search, giver, -min(less, loads[giver] - 1))
    if giver != taker or _below(search, 2):
        change += add_to_visit(search, taker, min(more, space_for(search, taker)))
    return 2, change


@inlined_step
def _uniform(search: Search) -> float:
    return next_uniform(search.random)


@inlined_step
def _below(search: Search, count: int) -> int:
    return int(_uniform(search) * count)
