"""Improving a day's routes by simulated annealing. A move takes neighbours out and puts them back.

Customers are numbered from the most urgent. Of two plans, the better is the one that gives more to
the first customer whom they treat differently. If they deliver the same, it is the cheaper.

The moves are drawn by a generator that starts from the same state every day, so the routes depend
on the requests and their order alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from irp_gym.core.routes import LEAST_GAIN
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import allocating_step, inlined_step, inner_step
from irp_gym.many_tanks.routing.kernel.trips import insert_in_order
from irp_gym.many_tanks.routing.moves.choosing import choose_neighbours, next_uniform
from irp_gym.many_tanks.routing.moves.exchanging import choose_cheapest_types, try_exchange
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import (
    Journal,
    LinkedPlan,
    cancel_visit,
    copy_day,
    empty_plan,
    new_journal,
    tokens_of,
    undo,
)
from irp_gym.many_tanks.routing.moves.shortening import shorten_day, tidy_reloads
from irp_gym.many_tanks.routing.search.inserting import TODAY, insert

MOST_NEIGHBOURS = 24
"""The most customers in one move."""

# A day's effort is counted in insertions: so many for each stop, and so many more. These settings
# make the search take about nine times as long as the savings. Seeded episodes depend on them.
_INSERTIONS_A_STOP, _FURTHER_INSERTIONS = 11, 250
_INSERTIONS_A_PAIR = 4  # A day of a few stops has few orders to try.
_INSERTIONS_ON_ONE_TRIP = 2  # For each stop, if only their order is open.
_EFFORT_WITH_SHIFTS = 0.65  # Each insertion then takes longer.
_EFFORT_IF_MIXED = 3.0
# A move takes up to so many customers, and this share of the day's besides. It takes at least the
# last share of that.
_NEIGHBOURS, _FURTHER_SHARE, _LEAST_SHARE = 14, 0.2, 0.25
_TEMPERATURE = 3.0  # At the start, in mean legs.
_JITTER = 0.3  # What the customers come back in order of is changed by up to this share.
_EXCHANGING_SHARE = 0.6  # Of a mixed fleet's moves, which let two vehicles exchange their routes.
_NOBODY = 2**31


class _Search(NamedTuple):
    """All that a move reads and writes. Its customers come first in `chosen`.

    `wanted`, `loads_before` and the `keys` to sort by have an entry for each customer's node.
    """

    fleet: Fleet
    plan: LinkedPlan
    journal: Journal
    wanted: FloatArray
    chosen: IntArray
    loads_before: FloatArray
    keys: FloatArray
    random_state: NDArray[np.uint64]


@allocating_step
def improve(fleet: Fleet, plan: LinkedPlan, wanted: FloatArray) -> None:
    """Bring the `plan`'s loads as near as can be to those `wanted`, and make its routes cheap."""
    count, best = fleet.customers, empty_plan(fleet, 1)
    nodes, numbers = np.zeros(count + 2, np.uint32), np.zeros((2, count + 1))
    work = new_journal(MOST_NEIGHBOURS + count, 1), wanted, nodes, numbers[0], numbers[1]
    search = _Search(fleet, plan, *work, np.ones(1, np.uint64))
    _serve_the_rest(search)
    _anneal(search, best, _insertions_for(search), _mean_leg(fleet, plan))
    shorten_day(fleet, plan, TODAY, np.zeros(count + 2, np.int64))
    choose_cheapest_types(fleet, plan, TODAY)
    _serve_the_rest(search)


@inlined_step
def load_of(plan: LinkedPlan, customer: int) -> float:
    return plan.load[TODAY, customer] if plan.trip[TODAY, customer] else 0.0


@inner_step
def _serve_the_rest(search: _Search) -> None:
    """Look for more space for each customer who has been cut, the most urgent first."""
    for customer in range(1, search.fleet.customers + 1):
        if load_of(search.plan, customer) < search.wanted[customer]:
            search.chosen[0] = customer
            _try_move(search, 1, 0.0)


@inner_step
def _anneal(search: _Search, best: LinkedPlan, budget: float, mean_leg: float) -> None:
    """Try the day's moves, and end with the `best` plan that any of them led to."""
    fleet, plan, spent, excess = search.fleet, search.plan, 0, 0.0
    copy_day(plan, best, TODAY)
    while spent < budget:
        count = _choose(search)
        # The more of the plan a move rebuilds, the less help it needs to leave a local optimum.
        temperature = _TEMPERATURE * mean_leg * (1 - spent / budget)
        temperature *= 1 - count / fleet.customers
        excess += _try_move(search, count, temperature * _uniform(search))
        if excess < -LEAST_GAIN * mean_leg:
            excess = 0.0
            copy_day(plan, best, TODAY)
        spent += count
    copy_day(best, plan, TODAY)


@allocating_step
def _mean_leg(fleet: Fleet, plan: LinkedPlan) -> float:
    travel = 0.0
    for customer in range(1, fleet.customers + 1):
        if plan.trip[TODAY, customer]:
            travel += fleet.travel[customer, plan.place[TODAY, plan.after[TODAY, customer]]]
    return float(fleet.travel_factors.min()) * travel / fleet.customers


@allocating_step
def _insertions_for(search: _Search) -> float:
    """How many times the day's moves may put a customer back."""
    fleet, plan, trips = search.fleet, search.plan, 0
    for token in tokens_of(fleet, plan, TODAY):
        if plan.trip[TODAY, token] and plan.after[TODAY, token] <= fleet.customers:
            trips += 1
    stops, is_mixed = fleet.customers, len(fleet.capacities) > 1
    if trips == 1 and not is_mixed and plan.load[TODAY, 0] == search.wanted.sum():
        return _INSERTIONS_ON_ONE_TRIP * stops
    usual = min(_INSERTIONS_A_STOP * stops + _FURTHER_INSERTIONS, _INSERTIONS_A_PAIR * stops**2)
    effort = _EFFORT_WITH_SHIFTS if fleet.has_shifts else 1.0
    return usual * effort * (_EFFORT_IF_MIXED if is_mixed else 1.0)


@inlined_step
def _choose(search: _Search) -> int:
    """Choose some neighbours, in an order that brings the awkward back first. Return how many."""
    fleet, chosen, keys = search.fleet, search.chosen, search.keys
    centre = 1 + int(_uniform(search) * fleet.customers)
    most = min(_NEIGHBOURS + _FURTHER_SHARE * fleet.customers, MOST_NEIGHBOURS, fleet.customers)
    count = int(np.ceil(most * (1 - (1 - _LEAST_SHARE) * _uniform(search))))
    choose_neighbours(fleet, centre, count, chosen)
    order = int(_uniform(search) * 3)  # By amount, by distance from the depot, or from the centre.
    for at in range(count):
        customer = chosen[at]
        size = (search.wanted[customer], fleet.travel[0, customer], float(at))[order]
        keys[customer] = -size * (1 + _JITTER * _uniform(search))
        insert_in_order(chosen, at, customer, keys)
    return count


@inner_step
def _try_move(search: _Search, count: int, allowed: float) -> float:
    """Keep the move if it delivers better, or the same at no more than the `allowed` extra cost.

    Returns the change in the plan's cost, which is minus infinity if it delivers better.
    """
    fleet, plan, journal = search.fleet, search.plan, search.journal
    change, first_cut, journal.size[0] = 0.0, _NOBODY, 0
    for customer in search.chosen[:count]:
        search.loads_before[customer] = load_of(plan, customer)
        if search.loads_before[customer] < search.wanted[customer]:
            first_cut = min(first_cut, customer)
        if plan.trip[TODAY, customer]:
            change -= cancel_visit(fleet, plan, journal, TODAY, customer)
    if len(fleet.capacities) > 1 and count > 1 and _uniform(search) < _EXCHANGING_SHARE:
        other = int(_uniform(search) * fleet.vehicles)
        change += try_exchange(fleet, plan, journal, TODAY, search.chosen[0], other)

    first_changed, gets_more = _NOBODY, False
    for customer in search.chosen[:count]:
        change += insert(fleet, plan, journal, customer, search.wanted[customer])
        gain = load_of(plan, customer) - search.loads_before[customer]
        if gain != 0 and customer < first_changed:
            first_changed, gets_more = customer, gain > 0
        # Only a more urgent customer who was cut could make up for a loss.
        if first_changed < first_cut or (first_cut == _NOBODY and change > allowed):
            undo(fleet, plan, journal)
            return 0.0
    change -= tidy_reloads(fleet, plan, journal, TODAY)

    is_accepted = change <= allowed if first_changed == _NOBODY else gets_more
    if is_accepted and not _is_over_a_shift(fleet, plan):
        return -np.inf if gets_more else change
    undo(fleet, plan, journal)
    return 0.0


@inlined_step
def _is_over_a_shift(fleet: Fleet, plan: LinkedPlan) -> bool:
    """Without the triangle inequality, a route can grow longer by losing a stop."""
    latest = 0.0
    for vehicle in range(fleet.customers + 1, fleet.customers + fleet.vehicles + 1):
        latest = max(latest, plan.time[TODAY, vehicle])
    return latest > fleet.shift


@inlined_step
def _uniform(search: _Search) -> float:
    return next_uniform(search.random_state)
