"""The optimum of a small fleet, by modified policy iteration.

Each round takes one Bellman step, from the value function V to TV, which gives a greedy policy.
Cheaper sweeps then move V towards that policy's own values.

Whatever V is, one Bellman step TV bounds the optimum. With `low` and `high` the least and the
greatest of TV - V, the discounted value lies within TV + α / (1 - α) * [low, high] (MacQueen),
and the long-run average cost within [low, high] (Odoni). The iteration stops when those bounds
are within `TOLERANCE` of each other, relative to the cost.
"""

import math
from typing import Any

import numpy as np

from baselines.fleet.bellman import DeliverySearch, UsageOperator
from baselines.fleet.visits import VisitSearch
from baselines.policy import Policy
from baselines.results import Solution
from baselines.tables import Table
from irp_gym.errors import TooLargeError, check_size
from irp_gym.fleet.exact_routing import MAX_CUSTOMERS, ExactRouter
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.text import amount

TOLERANCE = 1e-10
MAX_STATES = 4_000_000
MAX_TANK_STEPS = 2_000
MAX_WORK = 20_000_000_000
DAMPING = 0.9  # Sweeps move only this far, so that periodic policies settle too.

_MAX_ROUNDS = 500
_MAX_SWEEPS = 300  # Of policy evaluation, in one round.
_ROUGH_EVALUATION = 100  # A policy that may still change is evaluated to the bounds' gap over this.
_FLOAT_NOISE = 1e-14  # Differences under this share of the values are floating-point error.
_LEAST_WEIGHT = 1e-9  # Stands for α / (1 - α) in a divisor, where the discount is 0.
_OVERHEAD_STATES = 2000  # A pass over fewer states counts as this many, for NumPy's overhead.
_WAYS_ON = "`irp bound` gives a lower bound, and `look-ahead` or `adp` plans for any size."
_CURE = f"Use a coarser `unit`. Otherwise, {_WAYS_ON}"
_NEVER_FORGETS = "Use a discount if a tank is hardly ever used, and so keeps its initial level."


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
        average objective these are relative values, which are 0 at the initial levels.
    stock_values
        U, in the same shape: the expected cost from just after the deliveries.
    first
        The index of the initial levels among the flattened states.
    """

    def __init__(self, model: FleetModel) -> None:
        self.model, shape = model, model.state_shape()
        deliveries, router = search_within_limits(model)
        self.usage = UsageOperator(model)
        self.first = int(np.ravel_multi_index(tuple(model.start), shape))
        values, stocks = self._iterate(deliveries, router)
        self.values = values.reshape(shape)
        self.stock_values = self._stock_values(values).reshape(shape)
        self.values.flags.writeable = False
        if isinstance(deliveries, VisitSearch):
            self.policy = OptimalVisits(model, deliveries.visits_for(stocks).reshape(*shape, -1))
        else:
            self.policy = OptimalPolicy(model, stocks.reshape(shape))

    def _stock_values(self, values: FloatArray) -> FloatArray:
        return self.usage.costs + self.model.discount * self.usage.expect(values)

    def _iterate(
        self, deliveries: DeliverySearch | VisitSearch, router: ExactRouter
    ) -> tuple[FloatArray, IntArray]:
        """The optimal values, and the index of the best stock in each state. Both are flat."""
        shape = deliveries.shape
        levels = np.indices(shape, np.int16).reshape(len(shape), -1).T
        values: FloatArray = np.zeros(len(levels))
        previous_stocks: IntArray = np.zeros(0, int)
        for _ in range(_MAX_ROUNDS):
            stock_values = self._stock_values(values)
            stocks = deliveries.best(stock_values)
            travel = router.costs(levels[stocks] - levels)
            improved = travel + stock_values[stocks]  # TV
            gap, tolerance = self._update_bounds(values, improved, 2 * deliveries.step)
            if gap <= tolerance:
                initial_value = (not self.model.averaged) * self.cost
                return improved - improved[self.first] + initial_value, stocks
            # A policy that has stopped changing is likely the last, so it is evaluated in full.
            rough = 0 if np.array_equal(stocks, previous_stocks) else gap / _ROUGH_EVALUATION
            values = self._evaluate_policy(values, travel, stocks, max(rough, tolerance / 2))
            previous_stocks = stocks
        cure = _NEVER_FORGETS if self.model.averaged else "Use a discount further from 1."
        raise TooLargeError(
            f"the optimum did not settle within the limit of {_MAX_ROUNDS} rounds: it lies between "
            f"{self.bounds[0]:g} and {self.bounds[1]:g}. {cure}"
        )

    def _update_bounds(
        self, values: FloatArray, improved: FloatArray, rounding: float
    ) -> tuple[float, float]:
        """Set `cost` and `bounds` from V and TV, where TV may be too high by `rounding`.

        Returns the gap `high - low`, and the gap that is small enough to stop at.
        """
        change, discount = improved - values, self.model.discount
        low, high = float(change.min()), float(change.max())
        if self.model.averaged:
            base, weight = 0.0, 1.0
        else:
            base, weight = float(improved[self.first]), discount / (1 - discount)
        self.cost = base + weight * (low + high) / 2
        self.bounds = (base + weight * low - (weight + 1) * rounding, base + weight * high)
        wanted = TOLERANCE * abs(self.cost) / max(weight, _LEAST_WEIGHT)
        attainable = 4 * rounding + _FLOAT_NOISE * float(np.abs(improved).max())
        return high - low, max(wanted, attainable)

    def _evaluate_policy(
        self, values: FloatArray, travel: FloatArray, stocks: IntArray, tolerance: float
    ) -> FloatArray:
        """Move `values`, up to a constant, towards those of the policy that chooses `stocks`."""
        costs = travel + self.usage.costs[stocks]
        for _ in range(_MAX_SWEEPS):
            change = costs + self.model.discount * self.usage.expect(values).take(stocks) - values
            values = values + DAMPING * change
            if change.max() - change.min() <= tolerance:
                break
        return values - values[self.first]

    def table(self) -> Table:
        model, unit = self.model, self.model.instance.unit
        (today,), _ = model.deliver(model.start[None], self.policy.offers(model.start[None]))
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
    check_size("grid steps in one tank", max(shape) - 1, MAX_TANK_STEPS, _CURE)
    if not isinstance(router := model.router, ExactRouter):
        limit = f"at most {MAX_CUSTOMERS} customers and no satellites"
        raise TooLargeError(f"the exact solver takes {limit}. {_WAYS_ON}")
    deliveries = VisitSearch(model) if model.visits else DeliverySearch(model, router)
    work = max(math.prod(shape), _OVERHEAD_STATES) * deliveries.passes
    check_size("states × ways to share the loads", work, MAX_WORK, _CURE)
    return deliveries, router


class OptimalPolicy(Policy[FleetModel]):
    """Deliver up to the best stock, whose flat index `stocks` holds for each state."""

    def __init__(self, model: FleetModel, stocks: IntArray) -> None:
        super().__init__(model)
        self._stocks = stocks

    def offers(self, states: IntArray) -> IntArray:
        stocks = np.unravel_index(self._stocks[tuple(states.T)], self._stocks.shape)
        return np.stack(stocks, axis=1) - states


class OptimalVisits(Policy[FleetModel]):
    """`visits` has an axis for each customer's level, and then the visits in that state."""

    def __init__(self, model: FleetModel, visits: IntArray) -> None:
        super().__init__(model)
        self._visits = visits

    def offers(self, states: IntArray) -> IntArray:
        return self._visits[tuple(states.T)].astype(np.int64)
