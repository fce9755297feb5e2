"""The order of visits (Berman and Larson, Theorem 2).

An order lists the customers by their present positions, from 0. `TourInstance.reordered` makes
it an instance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.tables import Table
from baselines.tour.solver import check_limits, home_values, values_before
from irp_gym.core.env import model_of
from irp_gym.core.routes import route_cost, shorten
from irp_gym.helpers.arrays import FloatArray
from irp_gym.tour.model import TourModel

MAX_STOPS_FOR_EVERY_ORDER = 7
_SEARCH_STAGES = 100_000  # The search ends after solving this many stops, so it repeats exactly.
_LONGEST_MOVE = 30  # A move changes at most this many stops, which limits the neighbourhood.
_LEAST_IMPROVEMENT = 1e-9  # Anything smaller is rounding.

Visits = tuple[int, ...]


@dataclass(frozen=True)
class Order:
    """An order in which to visit a tour's customers, with its costs.

    Attributes
    ----------
    visits
        The customers by their present positions, counted from 0. Pass this to
        `TourInstance.reordered` to get the tour in this order.
    expected_cost
        The optimal expected cost of the tour in this order.
    travel_cost
        The cost of driving the route. It is 0 if the instance has no roads.
    """

    visits: Visits
    expected_cost: float
    travel_cost: float

    @property
    def total(self) -> float:
        """The expected cost plus the travel cost."""
        return self.expected_cost + self.travel_cost


@dataclass(frozen=True)
class Orders:
    """The result of `compare_orders`: five orders of one tour, each of which is an `Order`.

    Attributes
    ----------
    given, reverse
        The instance's own route, and the same route backwards.
    falling, rising
        The customers sorted by their shortfall rate CE. Without dump sites, side constraints or
        pump-back, Berman and Larson's Theorem 2 makes these the best and the worst order for
        expected cost.
    cheapest
        The order with the least sum of travel cost and expected cost.
    proven
        Whether every order was accounted for. If not, `cheapest` is the best that a local search
        found.
    """

    given: Order
    reverse: Order
    falling: Order
    rising: Order
    cheapest: Order
    proven: bool

    def table(self) -> Table:
        """Return the five orders as a table to print. It numbers the stops from 1."""
        named = {
            "as given": self.given,
            "reversed": self.reverse,
            "falling CE": self.falling,
            "rising CE": self.rising,
            "cheapest" if self.proven else "best found": self.cheapest,
        }
        rows = []
        for name, order in named.items():
            stops = " ".join(str(at + 1) for at in order.visits)
            rows.append([name, order.expected_cost, order.travel_cost, order.total, stops])
        return Table(
            "Orders of visits",
            {"order": "", "expected": ",.3f", "travel": ",.3f", "total": ",.3f", "stops": ""},
            rows,
            [
                "Without dump sites, side constraints or pump-back, falling CE has the least "
                "expected cost and rising CE the greatest (Theorem 2)."
            ],
        )


def compare_orders(env: gym.Env[Any, Any]) -> Orders:
    """Find how the order of the visits changes the cost of a tour.

    It solves the tour in both directions, and with the customers sorted by falling and by rising
    shortfall rate CE, which is the cost of each gallon left unfilled. Those are the two orders of
    Berman and Larson's Theorem 2. It also seeks the order with the least sum of travel cost and
    expected cost. It tries every order of up to 7 stops, and beyond that it uses a local search
    unless the theorem gives the answer.

    Parameters
    ----------
    env
        A tour environment.

    Returns
    -------
    Orders
        The five orders with their costs.

    Examples
    --------
    >>> import baselines
    >>> import irp_gym
    >>> orders = baselines.tour.compare_orders(irp_gym.make("scarce-5"))
    >>> for order in (orders.given, orders.falling, orders.rising):
    ...     print(order.visits, round(order.expected_cost, 2))
    (0, 1, 2, 3, 4) 206.61
    (2, 4, 1, 3, 0) 200.46
    (0, 3, 1, 4, 2) 207.24
    """
    model = model_of(env, TourModel)
    check_limits(model)
    search = _OrderSearch(model)
    given = tuple(range(len(model.stops)))
    falling = tuple(sorted(given, key=lambda at: -model.stops[at].rate))
    orders = [search.price(visits) for visits in (given, given[::-1], falling, falling[::-1])]
    theorem_holds = not (model.dumps or model.minimums.any() or model.pump_back)
    if theorem_holds and not model.instance.has_roads:
        cheapest, proven = orders[2], True
    elif len(given) <= MAX_STOPS_FOR_EVERY_ORDER:
        cheapest, proven = min(search.every_order(), key=lambda order: order.total), True
    else:
        starts = [*orders, search.price(search.shortest(given))]
        cheapest, proven = search.improve(min(starts, key=lambda order: order.total)), False
    return Orders(orders[0], orders[1], orders[2], orders[3], cheapest, proven)


class _OrderSearch:
    """Prices orders of one tour. `stages` counts the stops that `price` has solved."""

    def __init__(self, model: TourModel) -> None:
        self.model, self.stages = model, 0
        size = len(model.stops) + 1
        self.travel = (
            model.instance.travel() if model.instance.has_roads else np.zeros((size, size))
        )
        self.home_from = cache(self._home_from)

    def _home_from(self, last: int) -> FloatArray:
        """The terminal cost when `last` is the last stop, where the detours start."""
        if not self.model.dumps:
            return home_values(self.model)
        order = [*(at for at in range(len(self.model.stops)) if at != last), last]
        return home_values(TourModel(self.model.instance.reordered(order)))

    def travel_cost(self, visits: Visits) -> float:
        return route_cost(self.travel, [at + 1 for at in visits])

    def price(self, visits: Visits) -> Order:
        self.stages += len(visits)
        stops = [self.model.stops[at] for at in visits]
        values = values_before(self.model, stops, self.home_from(visits[-1]))
        return Order(visits, float(values[-1]), self.travel_cost(visits))

    def every_order(self, ending: Visits = (), values: FloatArray | None = None) -> Iterator[Order]:
        """All orders with this ending, whose value function is computed only once."""
        left = [at for at in range(len(self.model.stops)) if at not in ending]
        if values is not None and not left:
            yield Order(ending, float(values[-1]), self.travel_cost(ending))
        for at in left:
            after = self.home_from(at) if values is None else values
            before = values_before(self.model, [self.model.stops[at]], after)
            yield from self.every_order((at, *ending), before)

    def shortest(self, visits: Visits) -> Visits:
        """A short route, by 2-opt on travel alone."""
        return tuple(node - 1 for node in shorten([at + 1 for at in visits], self.travel))

    def improve(self, best: Order) -> Order:
        """Take improving moves, trying first those that add the least travel."""
        while self.stages < _SEARCH_STAGES:
            for visits in sorted(set(_neighbours(best.visits)), key=self.travel_cost):
                if (order := self.price(visits)).total < best.total - _LEAST_IMPROVEMENT:
                    best = order
                    break
                if self.stages >= _SEARCH_STAGES:
                    break
            else:
                break
        return best


def _neighbours(visits: Visits) -> Iterator[Visits]:
    """The reverse, and the orders with a run of consecutive stops reversed or rotated by one."""
    yield visits[::-1]
    for first, last in combinations(range(len(visits) + 1), 2):
        if 2 <= last - first <= _LONGEST_MOVE:
            middle = visits[first:last]
            for changed in (middle[::-1], middle[1:] + middle[:1], middle[-1:] + middle[:-1]):
                yield visits[:first] + changed + visits[last:]
