"""The optimum of a small fleet, by modified policy iteration.

Whatever V is, one Bellman step TV bounds the optimum. With `low` and `high` the least and the
greatest of TV - V, the discounted value lies within TV + α / (1 - α) * [low, high] (MacQueen),
and the long-run average cost within [low, high] (Odoni). The iteration stops when those bounds
are within `TOLERANCE` of each other, relative to the cost.
"""

import math
from typing import Any

import numpy as np

from baselines.fleet.bellman import DeliverySearch, UsageOperator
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
_MAX_SWEEPS = 300
_CURE = (
    "Use a coarser `unit`, or plan with the policies `adp`, `two-phase` or `rolling-horizon`, "
    "which `evaluate` simulates."
)


class FleetSolution(Solution):
    """The optimum of a fleet.

    Attributes
    ----------
    cost
        The discounted cost from the initial levels, or the long-run average per day.
    bounds
        The true optimum lies between these two.
    values
        An axis for each customer's level, in grid steps. For the average objective these are
        relative values, which are 0 at the initial levels.
    stock_values
        In the same form: the expected cost from just after the deliveries.
    """

    def __init__(self, model: FleetModel) -> None:
        self.model, shape = model, model.state_shape()
        check_size("states of the fleet", math.prod(shape), MAX_STATES, _CURE)
        check_size("grid steps in one tank", max(shape) - 1, MAX_TANK_STEPS, _CURE)
        if not isinstance(router := model.router, ExactRouter):
            limit = f"at most {MAX_CUSTOMERS} customers and no satellites"
            raise TooLargeError(f"the exact solver takes {limit}. {_CURE}")
        deliveries = DeliverySearch(model, router)
        work = max(math.prod(shape), 2000) * deliveries.passes
        check_size("states × ways to share the loads", work, MAX_WORK, _CURE)
        self.usage = UsageOperator(model)
        self.first = int(np.ravel_multi_index(tuple(model.start), shape))
        values, stocks = self._iterate(deliveries, router)
        self.values = values.reshape(shape)
        self.stock_values = self._after(values).reshape(shape)
        self.values.flags.writeable = False
        self.policy = OptimalPolicy(model, stocks.reshape(shape))

    def _after(self, values: FloatArray) -> FloatArray:
        return self.usage.costs + self.model.discount * self.usage.expect(values)

    def _iterate(
        self, deliveries: DeliverySearch, router: ExactRouter
    ) -> tuple[FloatArray, IntArray]:
        model, shape = self.model, deliveries.shape
        levels = np.indices(shape, np.int16).reshape(len(shape), -1).T
        values: FloatArray = np.zeros(len(levels))
        previous: IntArray = np.zeros(0, int)
        for _ in range(_MAX_ROUNDS):
            after = self._after(values)
            stocks = deliveries.best(after)
            travel = router.costs(levels[stocks] - levels)
            better = travel + after[stocks]
            low, high = float((better - values).min()), float((better - values).max())
            rounding = 2 * deliveries.step
            if model.averaged:
                base, weight = 0.0, 1.0
            else:
                base, weight = float(better[self.first]), model.discount / (1 - model.discount)
            self.cost = base + weight * (low + high) / 2
            self.bounds = (base + weight * low - (weight + 1) * rounding, base + weight * high)
            floor = 4 * rounding + 1e-14 * float(np.abs(better).max())
            enough = max(TOLERANCE * abs(self.cost) / max(weight, 1e-9), floor)
            if high - low <= enough:
                return better - better[self.first] + (not model.averaged) * self.cost, stocks
            # A policy that has stopped changing is likely the last, so it is followed to the end.
            rough = 0 if np.array_equal(stocks, previous) else (high - low) / 100
            values, previous = self._follow(values, travel, stocks, max(rough, enough / 2)), stocks
        raise TooLargeError(
            f"the optimum did not settle within the limit of {_MAX_ROUNDS} rounds: it lies between "
            f"{self.bounds[0]:g} and {self.bounds[1]:g}. Use a discount further from 1."
        )

    def _follow(
        self, values: FloatArray, travel: FloatArray, stocks: IntArray, enough: float
    ) -> FloatArray:
        """Move `values` towards those of one policy, up to a constant."""
        costs = travel + self.usage.costs[stocks]
        for _ in range(_MAX_SWEEPS):
            change = costs + self.model.discount * self.usage.expect(values).take(stocks) - values
            values = values + DAMPING * change
            if change.max() - change.min() <= enough:
                break
        return values - values[self.first]

    def table(self) -> Table:
        model, unit = self.model, self.model.instance.unit
        (today,) = self.policy.offers(model.start[None])
        rows = zip(model.instance.names(), model.start * unit, today * unit, strict=True)
        what = "average cost per day" if model.averaged else "discounted cost"
        error = max(self.cost - self.bounds[0], self.bounds[1] - self.cost)
        return Table(
            f"Optimal {what}: {self.cost:,.3f}",
            {"customer": "", "level": "s", "deliver today": "s"},
            [[name, amount(level), amount(given)] for name, level, given in rows],
            [f"The error is at most {error:.1e}, over {self.values.size:,} states."],
        )

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"bounds": self.bounds}


class OptimalPolicy(Policy[FleetModel]):
    def __init__(self, model: FleetModel, stocks: IntArray) -> None:
        super().__init__(model)
        self._stocks = stocks

    def offers(self, states: IntArray) -> IntArray:
        stocks = np.unravel_index(self._stocks[tuple(states.T)], self._stocks.shape)
        return np.stack(stocks, axis=1) - states
