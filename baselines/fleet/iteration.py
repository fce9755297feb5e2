"""Modified policy iteration, for tanks whose usage is independent.

Each round takes one Bellman step, from the value function V to TV, which gives a greedy policy.
Cheaper sweeps then move V towards that policy's own values.

Whatever V is, one Bellman step TV bounds the optimum. With `low` and `high` the least and the
greatest of TV - V, the discounted value lies within TV + α / (1 - α) * [low, high] (MacQueen),
and the long-run average cost within [low, high] (Odoni). The iteration stops when those bounds
are within `TOLERANCE` of each other, relative to the cost.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from baselines.fleet.bellman import TankMoves
from irp_gym.errors import TooLargeError
from irp_gym.fleet.base_model import BaseFleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

TOLERANCE = 1e-10
DAMPING = 0.9  # Sweeps move only this far, so that periodic policies settle too.

_MAX_ROUNDS = 500
_SWEEPS_A_ROUND = 300
_STATES_A_ROUND = 1_000_000  # Few states get more sweeps, which a long cycle of visits needs.
_MOST_SWEEPS_A_ROUND = 3_000
_ROUGH_EVALUATION = 100  # A policy that may still change is evaluated to the bounds' gap over this.
_FLOAT_NOISE = 1e-14  # Differences under this share of the values are floating-point error.
_LEAST_WEIGHT = 1e-9  # Stands for α / (1 - α) in a divisor, where the discount is 0.
_NEVER_FORGETS = "Use a discount if a tank is hardly ever used, and so keeps its initial level."


class Greedy(NamedTuple):
    """For each state, the index of the best stock and the cost of driving to bring it about.

    The search for those may have missed by `rounding`.
    """

    stocks: IntArray
    driving: FloatArray
    rounding: float = 0.0


class PolicyIteration:
    """The optimum. `search` is given the value of each stock, and finds the best in each state.

    Attributes
    ----------
    cost, bounds
        The optimal cost, and two numbers that it is sure to lie between.
    values, stock_values, stocks
        V, U, and the best stock in each state. All three are flat.
    first
        The index of the first morning's state.
    """

    def __init__(
        self, model: BaseFleetModel, usage: TankMoves, search: Callable[[FloatArray], Greedy]
    ) -> None:
        self._model, self._usage = model, usage
        self.first = int(np.ravel_multi_index(tuple(model.start), model.state_shape()))
        self.values, self.stocks = self._iterate(search)
        self.stock_values = self._stock_values(self.values)

    def _stock_values(self, values: FloatArray) -> FloatArray:
        return self._usage.costs + self._model.discount * self._usage.expect(values)

    def _iterate(self, search: Callable[[FloatArray], Greedy]) -> tuple[FloatArray, IntArray]:
        values: FloatArray = np.zeros(math.prod(self._model.state_shape()))
        previous_stocks: IntArray = np.zeros(0, int)
        for _ in range(_MAX_ROUNDS):
            stock_values = self._stock_values(values)
            stocks, driving, rounding = search(stock_values)
            improved = driving + stock_values[stocks]  # TV
            gap, tolerance = self._update_bounds(values, improved, rounding)
            if gap <= tolerance:
                initial_value = (not self._model.averaged) * self.cost
                return improved - improved[self.first] + initial_value, stocks
            # A policy that has stopped changing is likely the last, so it is evaluated in full.
            rough = 0 if np.array_equal(stocks, previous_stocks) else gap / _ROUGH_EVALUATION
            values = self._evaluate_policy(values, driving, stocks, max(rough, tolerance / 2))
            previous_stocks = stocks
        cure = _NEVER_FORGETS if self._model.averaged else "Use a discount further from 1."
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
        change, discount = improved - values, self._model.discount
        low, high = float(change.min()), float(change.max())
        if self._model.averaged:
            base, weight = 0.0, 1.0
        else:
            base, weight = float(improved[self.first]), discount / (1 - discount)
        self.cost = base + weight * (low + high) / 2
        self.bounds = (base + weight * low - (weight + 1) * rounding, base + weight * high)
        wanted = TOLERANCE * abs(self.cost) / max(weight, _LEAST_WEIGHT)
        attainable = 4 * rounding + _FLOAT_NOISE * float(np.abs(improved).max())
        return high - low, max(wanted, attainable)

    def _evaluate_policy(
        self, values: FloatArray, driving: FloatArray, stocks: IntArray, tolerance: float
    ) -> FloatArray:
        """Move `values`, up to a constant, towards those of the policy that chooses `stocks`."""
        costs, discount = driving + self._usage.costs[stocks], self._model.discount
        sweeps = max(min(_STATES_A_ROUND // len(values), _MOST_SWEEPS_A_ROUND), _SWEEPS_A_ROUND)
        for _ in range(sweeps):
            change = costs + discount * self._usage.expect(values).take(stocks) - values
            values = values + DAMPING * change
            if change.max() - change.min() <= tolerance:
                break
        return values - values[self.first]
