"""Modified policy iteration, for tanks whose usage is independent.

Each round takes one Bellman step, from the value function V to TV, which gives a greedy policy.
Cheaper sweeps then move V towards that policy's own values.

Whatever V is, one Bellman step TV bounds the optimum. With `low` and `high` the least and the
greatest of TV - V, the discounted value lies within TV + α / (1 - α) * [low, high] (MacQueen),
and the long-run average cost within [low, high] (Odoni). The iteration stops when those bounds
are within `TOLERANCE` of each other, relative to the cost.

If usage has a cycle of L days, T is a *lap*: a Bellman step for each of those days, from the last
back to the first. V is then the values at the cycle's first place, α becomes α^L, and the bounds on
an average are for L days. A step of one day at a time would take some L² steps to settle.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from baselines.fleet.bellman import TankMoves
from baselines.fleet.leaping import MAX_STATES_TO_LEAP, SWEEPS_BEFORE_A_LEAP, leap
from irp_gym.errors import TooLargeError
from irp_gym.fleet.base_model import BaseFleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.progress import report_progress, share_settled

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

    The search for those may have missed by `rounding`.
    """

    stocks: IntArray
    driving: FloatArray
    rounding: float = 0.0


class PolicyIteration:
    """The optimum, given the `moves` and a search for each place in the cycle.

    A search is given the value of each stock, and finds the best in each state.

    Attributes
    ----------
    cost, bounds
        The optimal cost, and two numbers that it is sure to lie between.
    values, stock_values, stocks
        V, U, and the best stock in each state. Each has a flat row for each place.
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
        self.first = int(np.ravel_multi_index(tuple(model.start), model.tank_shape))
        at_the_start, policy = self._iterate()
        self.stocks = np.array([day.stocks for day in policy])
        self.values = np.tile(at_the_start, (model.cycle, 1))
        self.stock_values = np.empty((model.cycle, len(moves[0].costs)))
        for place, (stocks, driving, _) in reversed(list(enumerate(policy))):
            after = self._stock_values(place, self.values[(place + 1) % model.cycle])
            self.stock_values[place] = after
            if place:
                self.values[place] = driving + after[stocks] - model.averaged * self.cost

    def _stock_values(self, place: int, tomorrow: FloatArray) -> FloatArray:
        usage = self._moves[place]
        return usage.costs + self._model.discount * usage.expect(tomorrow)

    def _lap(self, values: FloatArray) -> tuple[FloatArray, list[Greedy]]:
        """TV, and the greedy policy at each place."""
        policy = []
        for place, search in reversed(list(enumerate(self._searches))):
            report_progress(self._share_done, _STAGE)
            stock_values = self._stock_values(place, values)
            policy.append(day := search(stock_values))
            values = day.driving + stock_values[day.stocks]
        return values, policy[::-1]

    def _iterate(self) -> tuple[FloatArray, list[Greedy]]:
        values: FloatArray = np.zeros(math.prod(self._model.tank_shape))
        previous_stocks: IntArray = np.zeros(0, int)
        first_gap = 0.0
        for _ in range(_MAX_ROUNDS):
            improved, policy = self._lap(values)
            rounding = sum(day.rounding for day in policy)
            gap, tolerance = self._update_bounds(values, improved, rounding)
            if gap <= tolerance:
                initial_value = (not self._model.averaged) * self.cost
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
        change, discount, days = improved - values, self._model.discount, self._model.cycle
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
        days = [
            (usage, stocks, driving + usage.costs[stocks])
            for usage, (stocks, driving, _) in zip(self._moves, policy, strict=True)
        ]

        def lap_earlier(later: FloatArray, with_costs: bool = True) -> FloatArray:
            report_progress(self._share_done, _STAGE)
            for usage, stocks, costs in reversed(days):
                later = self._model.discount * usage.expect(later).take(stocks)
                if with_costs:
                    later += costs
            return later

        for _ in range(max(SWEEPS_BEFORE_A_LEAP // len(days), _FEWEST_LAPS_A_ROUND)):
            change = lap_earlier(values) - values
            values = values + DAMPING * change
            if (gap := np.ptp(change)) <= tolerance:
                break
        if gap > tolerance and len(values) <= MAX_STATES_TO_LEAP:
            # Taking off the first state's value keeps the equations regular, even with no discount.
            change = lap_earlier(values) - values
            leapt = values + leap(
                lambda x: lap_earlier(x, with_costs=False) - x[self.first],
                change - change[self.first],
                tolerance / gap / 10,
            )
            # The leap fails if the policy's long-run cost depends on the state.
            if np.ptp(lap_earlier(leapt) - leapt) < gap:
                values = leapt
        return values - values[self.first]
