"""A policy's cost to go, for tanks whose usage is independent.

With the policy's driving cost c and stock z in each state, and the discount α, the values solve

    V(x) = E[ c + U(z) ] - g,      U(z) = E[ the tanks' costs + α V(what is left of z) ],

where g is 0, or for α = 1 the long-run average. As in `iteration`, a sweep is a lap of any cycle.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from baselines.fleet.bellman import TankMoves
from baselines.fleet.chain import Choices, Deliver, check_choices, choices_in, joined
from baselines.fleet.evaluator import deliver
from baselines.fleet.iteration import DAMPING
from baselines.fleet.solver import FleetSolution
from baselines.policy import NoExactAnswer, PolicyQueries
from baselines.results import Values
from irp_gym.fleet.base_model import BaseFleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray, chunks
from irp_gym.helpers.progress import report_progress, share_settled

_TOLERANCE = 1e-12  # A sweep changes the values by the same amount, to this share of their size.
_MOST_DAYS, _FEWEST_LAPS = 200_000, 100
_UNSETTLED = "its values did not settle, as happens if its long-run average depends on the state"


class ChainValues(Values):
    """V and Q of the policy that `ask` queries, from its choices in every state."""

    def __init__(
        self, solution: Any, deliver: Deliver, ask: PolicyQueries, discount: float
    ) -> None:
        """The `solution` has a `model` and its `moves`."""
        self.model: BaseFleetModel = solution.model
        self._moves: Sequence[TankMoves] = solution.moves
        self._deliver, self._discount = deliver, discount
        self._days = self._ask_everywhere(ask)
        values, self._gain = self._settle()
        by_place, by_stock = [], []
        for place in reversed(range(self.model.cycle)):
            values, stock_values = self._day(place, values)
            by_place.append(values := values - self._gain)
            by_stock.append(stock_values)
        self._values = np.reshape(by_place[::-1], self.model.state_shape())
        self._stock_values = np.concatenate(by_stock[::-1])

    def _ask_everywhere(self, ask: PolicyQueries) -> list[Choices]:
        model, days, count = self.model, [], 0
        for place in range(model.cycle):
            found = []
            for some in chunks(np.arange(math.prod(model.tank_shape)), ask.chunk):
                stocks_a_day = len(self._moves[place].costs)
                found.append(choices_in(model, self._deliver, ask, place, some, stocks_a_day))
                check_choices(count := count + len(found[-1].stocks))
            days.append(joined(found))
        return days

    def _day(self, place: int, tomorrow: FloatArray) -> tuple[FloatArray, FloatArray]:
        """V + g and U at a place in the cycle, from V at the next."""
        usage, day = self._moves[place], self._days[place]
        stock_values = usage.costs + self._discount * usage.expect(tomorrow)
        costs = day.probabilities * (day.driving.sum(axis=1) + stock_values[day.stocks])
        return np.bincount(day.states, costs, len(tomorrow)).astype(float), stock_values

    def _settle(self) -> tuple[FloatArray, float]:
        """V at the cycle's first place, and g."""
        model, days = self.model, self.model.cycle
        values = np.zeros(math.prod(model.tank_shape))
        first = np.ravel_multi_index(tuple(model.start), model.tank_shape)
        for _ in range(max(_MOST_DAYS // days, _FEWEST_LAPS)):
            lapped: FloatArray = values
            for place in reversed(range(days)):
                lapped = self._day(place, lapped)[0]
            change = lapped - values
            error, size = float(np.ptp(change)), float(np.abs(lapped).max())
            report_progress(share_settled(size, error, _TOLERANCE * size), "finding the values")
            if error <= _TOLERANCE * size:
                if self._discount == 1:
                    return values, float(change[first]) / days
                return values + change[first] / (1 - self._discount**days), 0.0
            values += DAMPING * (change - change[first])
        raise NoExactAnswer(_UNSETTLED)

    def of_states(self, states: IntArray) -> FloatArray:
        return self._values[tuple(states.T)]

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        stocks, driving, _ = self._deliver(states, offers)
        return driving.sum(axis=1) + self._stock_values[stocks] - self._gain


def policy_values(solution: FleetSolution, ask: PolicyQueries, discount: float) -> ChainValues:
    return ChainValues(solution, partial(deliver, solution.model), ask, discount)
