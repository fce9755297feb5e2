"""A fleet's control variate: each day's mean costs after the deliveries, and rough values.

Any values leave the estimate's mean as it was, and fair ones take off much of its noise. These are
each customer's alone, at a rough price for a visit, and with any cycle of usage pooled.
"""

import numpy as np

from baselines.fleet.bound.group import GroupProblem
from baselines.fleet.bound.grouping import GROUP_SIZES
from baselines.fleet.tank import CoarseTank, Tank, tanks_by_place
from baselines.yardsticks import Transitions
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray

_BELLMAN_STEPS = 8  # Rough values serve as well as exact ones.
_SHARE_OF_THE_ROUND_TRIP = 0.5  # A full load pays this. The visits' own prices make up the rest.


class FleetControl:
    """A `ControlVariate`. Its tables have all the customers' levels end to end."""

    def __init__(self, model: FleetModel) -> None:
        self._model, network = model, model.network
        there_and_back = np.sort((network.travel + network.travel.T)[1:], axis=1)
        visit_prices = there_and_back[:, 1]  # From the nearest other place.
        load_prices = _SHARE_OF_THE_ROUND_TRIP * network.round_trips / network.capacity
        values: list[FloatArray] = []
        expected: list[FloatArray] = []  # Rows for the mean costs by kind, and for α E[V].
        parts = []  # For each customer and place, which of the `expected` tables holds there.
        for at in range(network.customers):
            tank = Tank(model, at)
            coarse = CoarseTank(tank, GROUP_SIZES[1].steps)
            problem = GroupProblem([coarse], model)
            prices = np.array([visit_prices[at], load_prices[at] * tank.largest, 1])
            problem.solve(prices, 0, _BELLMAN_STEPS, stop=lambda: False)
            own = np.interp(tank.amounts, coarse.amounts, problem.values)
            values.append(own - own @ tank.start)
            days = tanks_by_place(model, at)
            numbers = {day: len(expected) + n for n, day in enumerate(dict.fromkeys(days))}
            expected += [
                np.vstack([day.costs_by_kind, model.discount * day.expect(values[-1])])
                for day in numbers
            ]
            parts.append(np.resize([numbers[day] for day in days], model.cycle))
        self._values, self._expected = np.concatenate(values), np.hstack(expected)
        self._starts = np.cumsum([0, *map(len, values)])[:-1]
        self._starts_by_place = np.cumsum([0, *(e.shape[1] for e in expected)])[np.transpose(parts)]

    def __call__(self, steps: Transitions) -> tuple[FloatArray, FloatArray]:
        assert steps.delivered is not None
        levels = self._model.tanks_of(steps.states)
        stocks = self._starts_by_place[self._model.places_of(steps.states)] + levels
        stocks += steps.delivered
        *tank_costs, tonight = (row.take(stocks).sum(axis=1) for row in self._expected)
        this_morning = self._values.take(self._starts + levels).sum(axis=1)
        return np.column_stack([steps.costs[:, 0], *tank_costs]), tonight - this_morning
