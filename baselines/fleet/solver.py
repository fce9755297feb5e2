"""The optimum of a small fleet, by modified policy iteration."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from baselines.fleet.bellman import DeliverySearch, TankMoves, UsageOperator, moves_by_place
from baselines.fleet.iteration import Greedy, PolicyIteration
from baselines.fleet.visits import VisitSearch
from baselines.policy import Policy
from baselines.results import Solution
from baselines.tables import Table
from irp_gym.errors import TooLargeError, check_size
from irp_gym.fleet.exact_routing import MAX_CUSTOMERS, ExactRouter
from irp_gym.fleet.model import FleetModel
from irp_gym.fleet.network import Routes
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.text import amount

MAX_STATES = 4_000_000
MAX_TANK_STEPS = 2_000
MAX_MATRIX_CELLS = 100_000_000  # In all the tanks' transition matrices.
MAX_WORK = 20_000_000_000

_OVERHEAD_STATES = 2000  # A pass over fewer states counts as this many, for NumPy's overhead.
_WAYS_ON = "`irp bound` gives a lower bound, and `look-ahead` or `adp` plans for any size."
_CURE = f"A few customers may fit with a coarser `unit`. Otherwise, {_WAYS_ON}"


class FleetSolution(Solution):
    """The optimum of a fleet. With `actions="visits"`, it is the optimum among such policies.

    Attributes
    ----------
    cost
        The discounted cost from the initial levels, or the long-run average per day.
    bounds
        The true optimum lies between these two.
    values
        The value function V, with an axis for each customer's level in grid steps. For the
        average objective these are relative values, which are 0 at the initial levels. If usage has
        a cycle, the place in it is one more axis, which comes first.
    stock_values
        U, in the same shape: the expected cost from just after the deliveries.
    first
        The index of the initial levels among the flattened states.
    """

    def __init__(self, model: FleetModel) -> None:
        self.model, shape = model, model.state_shape()
        deliveries, router = search_within_limits(model)
        levels = np.indices(model.tank_shape, np.int16).reshape(len(model.start), -1).T

        def search(stock_values: FloatArray) -> Greedy:
            stocks = deliveries.best(stock_values)
            return Greedy(stocks, router.costs(levels[stocks] - levels), 2 * deliveries.step)

        found = PolicyIteration(model, self.moves, [search] * model.cycle)
        self.cost, self.bounds = found.cost, found.bounds
        self.first, stocks = found.first, found.stocks
        self.values = found.values.reshape(shape)
        self.stock_values = found.stock_values.reshape(shape)
        self.values.flags.writeable = False
        if isinstance(deliveries, VisitSearch):
            visits = np.array([deliveries.visits_for(each) for each in stocks])
            self.policy = OptimalVisits(model, visits.reshape(*shape, -1))
        else:
            self.policy = OptimalPolicy(model, stocks.reshape(shape))

    @cached_property
    def moves(self) -> list[TankMoves]:
        """What the usage does at each place in the cycle."""
        return moves_by_place(self.model)

    @cached_property
    def usage(self) -> UsageOperator:
        return UsageOperator(self.model)

    def of_states(self, states: IntArray) -> FloatArray:
        return self.values[tuple(states.T)]

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        delivered, travel = self.model.deliver(self.model.tanks_of(states), offers)
        return travel + self.after_deliveries(states, delivered)

    def of_routes(self, state: IntArray, offer: IntArray, routes: Routes) -> float:
        delivered = self.model.deliver_by(routes, self.model.tanks_of(state), offer)
        return self.model.network.cost(routes) + float(self.after_deliveries(state, delivered))

    def after_deliveries(self, states: IntArray, delivered: IntArray) -> FloatArray:
        """Q without the travel."""
        stocks = self.model.stocked(states, delivered)
        return self.stock_values[tuple(stocks.T)] - self.model.averaged * self.cost

    def table(self) -> Table:
        model, unit = self.model, self.model.instance.unit
        (today,), _ = model.deliver(model.start[None], self.policy.offers(model.first_state[None]))
        rows = zip(model.instance.names(), model.start * unit, today * unit, strict=True)
        return Table(
            self._title(),
            {"customer": "", "level": "s", "deliver today": "s"},
            [[name, amount(level), amount(given)] for name, level, given in rows],
            [f"The error is at most {self._error():.1e}, over {self.values.size:,} states."],
        )

    def _title(self) -> str:
        what = "average cost per day" if self.model.averaged else "discounted cost"
        among = " of policies that only choose visits" if self.model.visits else ""
        return f"Optimal {what}{among}: {self.cost:,.3f}"

    def _error(self) -> float:
        return max(self.cost - self.bounds[0], self.bounds[1] - self.cost)

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"bounds": self.bounds}


def has_few_states(model: FleetModel) -> bool:
    """Whether the whole fleet's states can be listed, with the best routes in each."""
    return isinstance(model.router, ExactRouter) and math.prod(model.state_shape()) <= MAX_STATES


def search_within_limits(model: FleetModel) -> tuple[DeliverySearch | VisitSearch, ExactRouter]:
    """The solver's search for deliveries and its router, or else a `TooLargeError`."""
    shape = model.state_shape()
    check_size("states of the fleet", math.prod(shape), MAX_STATES, _CURE)
    check_size("grid steps in one tank", max(model.resolution), MAX_TANK_STEPS, _CURE)
    distinct_days = [len(set(usage.days)) for usage in model.cycles]
    cells = int(np.square(model.tank_shape) @ distinct_days)
    check_size("grid steps squared × days that differ", cells, MAX_MATRIX_CELLS, _CURE)
    if not isinstance(router := model.router, ExactRouter):
        limit = f"at most {MAX_CUSTOMERS} customers and no satellites"
        raise TooLargeError(f"the exact solver takes {limit}. {_WAYS_ON}")
    deliveries = VisitSearch(model) if model.visits else DeliverySearch(model, router)
    work = max(math.prod(shape), _OVERHEAD_STATES * model.cycle) * deliveries.passes
    check_size("states × ways to share the loads", work, MAX_WORK, _CURE)
    return deliveries, router


class OptimalPolicy(Policy[FleetModel]):
    """Deliver up to the best stock, whose flat index `stocks` holds for each state."""

    def __init__(self, model: FleetModel, stocks: IntArray) -> None:
        super().__init__(model)
        self._stocks = stocks

    def offers(self, states: IntArray) -> IntArray:
        stocks = np.unravel_index(self._stocks[tuple(states.T)], self.model.tank_shape)
        return np.stack(stocks, axis=1) - self.model.tanks_of(states)


class OptimalVisits(Policy[FleetModel]):
    """`visits` has an axis for each customer's level, and then the visits in that state."""

    def __init__(self, model: FleetModel, visits: IntArray) -> None:
        super().__init__(model)
        self._visits = visits

    def offers(self, states: IntArray) -> IntArray:
        return self._visits[tuple(states.T)].astype(np.int64)


keep_old_names(__name__)
