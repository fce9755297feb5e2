"""Modified policy iteration, for tanks whose usage is independent.

Each round takes one Bellman step, from the value function V to TV, which gives a greedy policy.
Cheaper sweeps then move V towards that policy's own values.

Whatever V is, one Bellman step TV bounds the optimum. With `low` and `high` the least and the
greatest of TV - V, the discounted value lies within TV + α / (1 - α) * [low, high] (MacQueen),
and the long-run average cost within [low, high] (Odoni). The iteration stops when those bounds
are within `TOLERANCE` of each other, relative to the cost.

T is a lap of the model's `day_chain`. For a cycle of L days, V is the values on its first day, α
becomes α^L, and the bounds on an average are for L days.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from baselines.many_tanks.leaping import MAX_STATES_TO_LEAP, SWEEPS_BEFORE_A_LEAP, leap
from baselines.many_tanks.process import TankMoves
from irp_gym.errors import TooLargeError
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.progress import report_progress, share_settled
from irp_gym.instances.days import DayStep
from irp_gym.many_tanks.model import BaseFleetModel

TOLERANCE = 1e-10
DAMPING = 0.9  # Sweeps move only this far, so that periodic policies settle too.
_STAGE = "solving for the optimum"

_MAX_ROUNDS = 500
_FEWEST_LAPS_A_ROUND = 10
_ROUGH_EVALUATION = 100  # A policy that may still change is evaluated to the bounds' gap over this.
_FLOAT_NOISE = 1e-14  # Differences under this share of the values are floating-point error.
_LEAST_WEIGHT = 1e-9  # Stands for α / (1 - α) in a divisor, where the discount is 0.
_NEVER_FORGETS = "Use a discount if a tank is hardly ever used, and so keeps its initial level."


class Greedy(NamedTuple):
    """For each state, the index of the best stock and the cost of driving to bring it about.

    The search for those may have missed by `rounding`. A search among sets of visits also gives the
    `sets` that it chose.
    """

    stocks: IntArray
    driving: FloatArray
    rounding: float = 0.0
    sets: IntArray | None = None


class PolicyIteration:
    """The optimum, given the `moves` and a search for each day type.

    A search is given the value of each stock, and finds the best in each state.

    Attributes
    ----------
    cost, bounds
        The optimal cost, and two numbers that it is sure to lie between.
    values, stock_values, stocks
        V, U, and the best stock in each state. Each has a flat row for each day type.
    policy
        What each day type's search found.
    gain
        The cost of a day in the long run, for the average objective, and else 0.
    first
        The index of the first morning's state.
    """

    def __init__(
        self,
        model: BaseFleetModel,
        moves: Sequence[TankMoves],
        searches: Sequence[Callable[[FloatArray], Greedy]],
    ) -> None:
        self._model, self._moves, self._searches = model, moves, searches
        self._share_done = 0.0
        self.first = model.first_number
        on_the_first_day, self.policy = self._iterate()
        self.gain = self.cost if model.averaged else 0.0
        self.stocks = np.array([day.stocks for day in self.policy])
        self.values = np.empty(self.stocks.shape)
        self.stock_values = np.empty((len(moves), len(moves[0].costs)))
        model.day_chain.lap_back(on_the_first_day, self._record_values)
        self.values.ravel()[: len(on_the_first_day)] = on_the_first_day

    def _stock_values(self, day_type: int, tomorrow: FloatArray) -> FloatArray:
        usage = self._moves[day_type]
        return usage.costs + self._model.discount * usage.expect(tomorrow)

    def _record_values(self, day_type: int, tomorrow: FloatArray) -> FloatArray:
        day, after = self.policy[day_type], self._stock_values(day_type, tomorrow)
        self.stock_values[day_type] = after
        self.values[day_type] = day.driving + after[day.stocks] - self.gain
        return self.values[day_type]

    def _lap(self, values: FloatArray) -> tuple[FloatArray, list[Greedy]]:
        """TV, and the greedy policy on each day type."""
        policy: dict[int, Greedy] = {}

        def bellman_step(day_type: int, tomorrow: FloatArray) -> FloatArray:
            report_progress(self._share_done, _STAGE)
            stock_values = self._stock_values(day_type, tomorrow)
            policy[day_type] = day = self._searches[day_type](stock_values)
            return day.driving + stock_values[day.stocks]

        improved = self._model.day_chain.lap_back(values, bellman_step)
        return improved, [policy[day_type] for day_type in sorted(policy)]

    def _iterate(self) -> tuple[FloatArray, list[Greedy]]:
        model = self._model
        values: FloatArray = np.zeros(model.day_chain.conditions * math.prod(model.tank_shape))
        previous_stocks: IntArray = np.zeros(0, int)
        first_gap = 0.0
        for _ in range(_MAX_ROUNDS):
            improved, policy = self._lap(values)
            rounding = sum(day.rounding for day in policy)
            gap, tolerance = self._update_bounds(values, improved, rounding)
            if gap <= tolerance:
                initial_value = 0.0 if model.averaged else self.cost
                return improved - improved[self.first] + initial_value, policy
            first_gap = first_gap or gap
            self._share_done = max(self._share_done, share_settled(first_gap, gap, tolerance))
            # A policy that has stopped changing is likely the last, so it is evaluated in full.
            stocks = np.concatenate([day.stocks for day in policy])
            rough = 0 if np.array_equal(stocks, previous_stocks) else gap / _ROUGH_EVALUATION
            values = self._evaluate_policy(values, policy, max(rough, tolerance / 2))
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

        Returns the gap `high - low`, and the gap that is small enough to stop at. That goes by the
        weight of one day, so that the values are as precise at the cycle's end as at its start.
        """
        change = improved - values
        discount, days = self._model.discount, self._model.day_chain.cycle
        low, high = float(change.min()), float(change.max())
        if self._model.averaged:
            base, weight, days_weight = 0.0, 1 / days, 1.0
        else:
            base, weight = float(improved[self.first]), discount**days / (1 - discount**days)
            days_weight = discount / (1 - discount)
        self.cost = base + weight * (low + high) / 2
        self.bounds = (base + weight * low - (weight + 1) * rounding, base + weight * high)
        wanted = TOLERANCE * abs(self.cost) / max(days_weight, _LEAST_WEIGHT)
        attainable = 4 * rounding + days * _FLOAT_NOISE * float(np.abs(improved).max())
        return high - low, max(wanted, attainable)

    def _evaluate_policy(
        self, values: FloatArray, policy: list[Greedy], tolerance: float
    ) -> FloatArray:
        """Move `values`, up to a constant, towards those of the `policy`."""
        chain, discount = self._model.day_chain, self._model.discount
        pairs = zip(self._moves, policy, strict=True)
        costs = [day.driving + usage.costs[day.stocks] for usage, day in pairs]

        def without_costs(day_type: int, tomorrow: FloatArray) -> FloatArray:
            return discount * self._moves[day_type].expect(tomorrow).take(policy[day_type].stocks)

        def with_costs(day_type: int, tomorrow: FloatArray) -> FloatArray:
            values = without_costs(day_type, tomorrow)
            values += costs[day_type]  # In place, since the states may be millions.
            return values

        def lap_earlier(later: FloatArray, step: DayStep = with_costs) -> FloatArray:
            report_progress(self._share_done, _STAGE)
            return chain.lap_back(later, step)

        for _ in range(max(SWEEPS_BEFORE_A_LEAP // chain.cycle, _FEWEST_LAPS_A_ROUND)):
            change = lap_earlier(values) - values
            values = values + DAMPING * change
            if (gap := np.ptp(change)) <= tolerance:
                break
        if gap > tolerance and len(values) <= MAX_STATES_TO_LEAP:
            # Taking off the first state's value keeps the equations regular, even with no discount.
            change = lap_earlier(values) - values
            leapt = values + leap(
                lambda x: lap_earlier(x, without_costs) - x[self.first],
                change - change[self.first],
                tolerance / gap / 10,
            )
            # The leap fails if the policy's long-run cost depends on the state.
            if np.ptp(lap_earlier(leapt) - leapt) < gap:
                values = leapt
        return values - values[self.first]
