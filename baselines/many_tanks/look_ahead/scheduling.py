"""One customer's cheapest sequence of visits, as a shortest path.

The path's nodes are the mornings, and its arcs are stretches. An arc also chooses one of its first
day's slots, and so how much there is space to bring.
"""

from typing import NamedTuple

import numpy as np

from baselines.many_tanks.look_ahead.tables import COST, LEFT, OUTLOOK, Stretches
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import allocating_step, inlined_step
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import Journal, LinkedPlan
from irp_gym.many_tanks.routing.moves.slots import Slots, book_visit

_NO_VISIT = -1
_LEAST_LOAD = 0.5  # In grid steps. A visit that is expected to bring less is not planned.


class Morning(NamedTuple):
    """What today's plan starts from.

    Attributes
    ----------
    first
        For each customer, from 0, its stretches from this morning, if today brings no visit. They
        have the form of one stock's in `Stretches.tables`, with one kind of each sort.
    weights
        The discount of each day that is planned.
    goes_on
        1 if there are days after the plan, and else 0.
    """

    first: FloatArray
    weights: FloatArray
    goes_on: int


class Path(NamedTuple):
    """For each morning, the best way found to get there, and the last visit on that way.

    Attributes
    ----------
    tank_cost, spent, score
        The cost of its stretches; the same with its travel; and that with the outlook from its
        expected `level`. Ways are compared by the last.
    """

    tank_cost: FloatArray
    spent: FloatArray
    score: FloatArray
    level: FloatArray
    last_day: IntArray
    last_slot: IntArray
    last_load: FloatArray


@allocating_step
def new_path(days: int) -> Path:
    whole, real = np.zeros((2, days + 1), np.int64), np.zeros((5, days + 1))
    return Path(real[0], real[1], real[2], real[3], whole[0], whole[1], real[4])


@inlined_step
def _stretch(
    stretches: Stretches, customer: int, kind: int, days: int, stock: float
) -> tuple[float, float, float]:
    """A stretch's cost, the level that it leaves, and its outlook, by interpolation."""
    point = stock * stretches.points_a_step[customer]
    below = int(point)
    low = stretches.tables[stretches.starts[customer] + below, kind, days]
    high = stretches.tables[stretches.starts[customer] + below + 1, kind, days]
    share = point - below
    return (
        low[COST] + share * (high[COST] - low[COST]),
        low[LEFT] + share * (high[LEFT] - low[LEFT]),
        low[OUTLOOK] + share * (high[OUTLOOK] - low[OUTLOOK]),
    )


@inlined_step
def find_path(
    stretches: Stretches, morning: Morning, slots: Slots, path: Path, customer: int, price: int
) -> float:
    """Fill in the `path`, with stocks for the load price of that number. Return its tank cost."""
    days = len(morning.weights)
    for end in range(days + 1):  # The first stretch begins with no visit.
        is_last = 1 if morning.goes_on and end == days else 0
        first = morning.first[customer - 1, is_last, end]
        cost, left, outlook = first[COST], first[LEFT], first[OUTLOOK]
        path.tank_cost[end], path.spent[end], path.level[end] = cost, cost, left
        path.score[end], path.last_day[end] = outlook if end < days else cost, _NO_VISIT
    for day in range(days):
        level, weight = path.level[day], morning.weights[day]
        for slot in range(slots.found[day]):
            spent = path.spent[day] + weight * slots.factor[day] * slots.cost[day, slot]
            space = slots.space[day, slot] if day else np.floor(slots.space[day, slot])
            for end in range(day + 1, days + 1):
                if spent >= min(path.score[end], path.score[days]):
                    continue
                kind = stretches.kinds[end] + (1 if morning.goes_on and end == days else 0)
                length = end - day
                load = min(stretches.targets[customer, kind, length, price] - level, space)
                if load < _LEAST_LOAD:
                    continue
                cost, left, outlook = _stretch(stretches, customer, kind, length, level + load)
                score = spent + weight * (outlook if end < days else cost)
                if score < path.score[end]:
                    path.tank_cost[end] = path.tank_cost[day] + weight * cost
                    path.spent[end] = spent + weight * cost
                    path.score[end], path.level[end] = score, left
                    path.last_day[end], path.last_slot[end], path.last_load[end] = day, slot, load
    return path.tank_cost[days]


@inlined_step
def book_visits(
    fleet: Fleet,
    morning: Morning,
    plan: LinkedPlan,
    journal: Journal,
    slots: Slots,
    path: Path,
    customer: int,
) -> float:
    """Put the `path`'s visits into the plan, and return what they add to its routes."""
    end, travel = len(morning.weights), 0.0
    while path.last_day[end] != _NO_VISIT:
        day, slot = path.last_day[end], path.last_slot[end]
        book_visit(fleet, plan, journal, slots, day, slot, customer, path.last_load[end])
        end, travel = day, travel + morning.weights[day] * slots.cost[day, slot]
    return travel
