"""Simulated annealing on a plan, by ruin and recreation.

A *move* cancels every visit of a few customers, and schedules them again one by one. The first to
come back finds no trips nearby, and would shy from paying for one alone. So most moves *pretend*
that each day's travel is cheaper, by a random factor that fades as the customers come back. Whether
the move is kept depends on its true cost.
"""

from typing import NamedTuple

import numpy as np

from baselines.many_tanks.look_ahead.scheduling import (
    Morning,
    Path,
    book_visits,
    find_path,
    new_path,
)
from baselines.many_tanks.look_ahead.tables import LOAD_PRICES, Stretches
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import allocating_step, inlined_step, inner_step
from irp_gym.many_tanks.routing.moves.choosing import MOST_CHOSEN, choose_neighbours, choose_trip
from irp_gym.many_tanks.routing.moves.exchanging import choose_cheapest_types, try_exchange
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import (
    Journal,
    LinkedPlan,
    cancel_visit,
    new_journal,
    undo,
)
from irp_gym.many_tanks.routing.moves.shortening import shorten_day
from irp_gym.many_tanks.routing.moves.slots import Slots, find_slots, new_slots

_COOLING = 30.0  # The temperature ends this many times lower than it began.
_STAGES = 4  # The trips are shortened after each.
_MOST_NEIGHBOURS = 10
# The shares of the moves that take a whole trip, that pretend, and that put a price on the load.
_WHOLE_TRIP_SHARE = 0.1
_PRETENDING_SHARE = 0.8
_PRICED_SHARE = 0.3
_EXCHANGING_SHARE = 0.3  # In a mixed fleet, so many let two vehicles exchange their routes.
_PRICES = len(LOAD_PRICES)


class Search(NamedTuple):
    """All that a move reads and writes.

    Attributes
    ----------
    tank_costs, new_tank_costs
        By node, the cost of each customer's stretches in the plan, and in the move being tried.
    chosen
        The customers of that move come first.
    discounts
        For each day, the share of its travel cost that the move pretends to be let off.
    """

    fleet: Fleet
    stretches: Stretches
    morning: Morning
    plan: LinkedPlan
    journal: Journal
    slots: Slots
    path: Path
    tank_costs: FloatArray
    new_tank_costs: FloatArray
    chosen: IntArray
    discounts: FloatArray


@allocating_step
def anneal(
    fleet: Fleet,
    stretches: Stretches,
    morning: Morning,
    plan: LinkedPlan,
    moves: int,
    temperature: float,
) -> None:
    """Bring the `plan` up to date with the `morning`'s levels, and then try so many `moves`."""
    count, days = fleet.customers, len(morning.weights)
    journal = new_journal(MOST_CHOSEN, days)
    costs, chosen = np.zeros((2, count + 1)), np.arange(1, count + 1)
    work = new_slots(days), new_path(days), costs[0], costs[1], chosen, np.zeros(days)
    search = Search(fleet, stretches, morning, plan, journal, *work)
    _shuffle(chosen, count)
    for at in range(count):
        customer, journal.size[0] = chosen[at], 0
        _take_out(search, customer)
        _put_back(search, customer, 0, 0.0)
        search.tank_costs[customer] = search.new_tank_costs[customer]
    stops = np.zeros(count + 2, np.int64)
    for stage in range(_STAGES):
        for move in range(stage * moves // _STAGES, (stage + 1) * moves // _STAGES):
            _try_move(search, temperature / _COOLING ** (move / moves))
        for day in range(days):
            shorten_day(fleet, plan, day, stops)
            choose_cheapest_types(fleet, plan, day)


@inlined_step
def _try_move(search: Search, temperature: float) -> None:
    count, change, search.journal.size[0] = _choose(search), 0.0, 0
    _shuffle(search.chosen, count)
    for at in range(count):
        change -= _take_out(search, search.chosen[at])
    if len(search.fleet.capacities) > 1 and _uniform() < _EXCHANGING_SHARE:
        change += _exchange_types(search)
    price = 1 + _below(_PRICES - 1) if _uniform() < _PRICED_SHARE else 0
    pretends = _uniform() < _PRETENDING_SHARE
    for day in range(len(search.discounts)):
        search.discounts[day] = 1 - count ** -_uniform() if pretends else 0.0
    allowed = -temperature * np.log(1 - _uniform())
    for at in range(count):
        if at == count - 1 and _below(2):
            price = 0  # The last one may as well use the space that the others have left.
        change += _put_back(search, search.chosen[at], price, 1 - (at + 1) / count)
        if change > allowed:  # Putting the others back can only add to it.
            undo(search.fleet, search.plan, search.journal)
            return
    for at in range(count):
        search.tank_costs[search.chosen[at]] = search.new_tank_costs[search.chosen[at]]


@inlined_step
def _choose(search: Search) -> int:
    """Choose a random customer and its nearest neighbours, or else its trip. Return how many."""
    fleet, plan = search.fleet, search.plan
    centre, day = 1 + _below(fleet.customers), _below(len(search.discounts))
    count = 0
    if _uniform() < _WHOLE_TRIP_SHARE:
        count = choose_trip(fleet, plan, day, centre, search.chosen)
    if not count:
        count = 1 + _below(min(_MOST_NEIGHBOURS, fleet.customers))
        choose_neighbours(fleet, centre, count, search.chosen)
    return count


@inlined_step
def _exchange_types(search: Search) -> float:
    """On a random day, give a nearby route to a random vehicle. Return what that adds."""
    fleet, day = search.fleet, _below(len(search.discounts))
    near, other = search.chosen[0], _below(fleet.vehicles)
    added = try_exchange(fleet, search.plan, search.journal, day, near, other)
    return search.morning.weights[day] * added


@inlined_step
def _take_out(search: Search, customer: int) -> float:
    """Cancel all of a customer's visits, and return what that takes off the plan's cost."""
    fleet, plan, weights = search.fleet, search.plan, search.morning.weights
    saved = search.tank_costs[customer]
    for day in range(len(weights)):
        if plan.trip[day, customer]:
            saved += weights[day] * cancel_visit(fleet, plan, search.journal, day, customer)
    return saved


@inlined_step
def _put_back(search: Search, customer: int, price: int, pretence: float) -> float:
    """Schedule it under a load `price` and a share of the discounts. Return what it adds."""
    fleet, plan, slots, path = search.fleet, search.plan, search.slots, search.path
    for day in range(len(search.discounts)):
        find_slots(fleet, plan, slots, day, customer, search.stretches.capacities[customer])
        slots.factor[day] = 1 - pretence * search.discounts[day]
    search.new_tank_costs[customer] = find_path(
        search.stretches, search.morning, slots, path, customer, price
    )
    travel = book_visits(fleet, search.morning, plan, search.journal, slots, path, customer)
    return search.new_tank_costs[customer] + travel


@inner_step
def _uniform() -> float:
    return np.random.random()  # noqa: NPY002


@inner_step
def _below(count: int) -> int:
    return int(_uniform() * count)


@inner_step
def _shuffle(items: IntArray, count: int) -> None:
    for at in range(count - 1, 0, -1):
        other = _below(at + 1)
        items[at], items[other] = items[other], items[at]
