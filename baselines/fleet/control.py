"""A control variate for a fleet whose optimum is not known.

A day's *surprise* is by how much its usage turned out dearer than was to be expected after the
deliveries: in stockouts, shortage and holding, and in the value of what is left in the tanks. Its
mean is 0 under any policy, whatever values are used. So taking it off the cost leaves the mean as
it was, and with fair values it takes off much of the noise.

For a long-run average, the day's change in the tanks' value is added to its cost too. That has a
long-run mean of 0, and it keeps an episode from living off the stock that it began with.

The values are each customer's alone, at a rough price for a visit, and with any cycle of usage
pooled.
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


class Surprises:
    """Gives the surprise of each of some steps."""

    def __init__(self, model: FleetModel) -> None:
        self._model, self._discount, network = model, model.discount, model.network
        there_and_back = np.sort((network.travel + network.travel.T)[1:], axis=1)
        visit_prices = there_and_back[:, 1]  # From the nearest other place.
        load_prices = _SHARE_OF_THE_ROUND_TRIP * network.round_trips / network.capacity
        values: list[FloatArray] = []
        expected: list[FloatArray] = []
        parts = []  # For each customer and place, which of the `expected` tables holds there.
        for at in range(network.customers):
            tank = Tank(model, at)
            coarse = CoarseTank(tank, GROUP_SIZES[1].steps)
            problem = GroupProblem([coarse], model)
            prices = np.array([visit_prices[at], load_prices[at] * tank.largest, 1])
            problem.solve(prices, 0, _BELLMAN_STEPS, stop=lambda: False)
            values.append(np.interp(tank.amounts, coarse.amounts, problem.values))
            days = tanks_by_place(model, at)
            numbers = {day: len(expected) + n for n, day in enumerate(dict.fromkeys(days))}
            expected += [day.costs + self._discount * day.expect(values[-1]) for day in numbers]
            parts.append(np.resize([numbers[day] for day in days], model.cycle))
        self._values, self._expected = np.concatenate(values), np.concatenate(expected)
        self._starts = np.cumsum([0, *map(len, values)])[:-1]
        self._starts_by_place = np.cumsum([0, *map(len, expected)])[np.transpose(parts)]

    def __call__(self, steps: Transitions) -> FloatArray:
        assert steps.delivered is not None
        tank_costs = steps.costs[:, 1:].sum(axis=1)  # All but the travel.
        levels, next_levels = map(self._model.tanks_of, (steps.states, steps.next_states))
        left = self._values[self._starts + next_levels].sum(axis=1)
        starts = self._starts_by_place[self._model.places_of(steps.states)]
        expected = self._expected[starts + levels + steps.delivered].sum(axis=1)
        surprises = tank_costs + self._discount * left - expected
        if self._discount < 1:
            return surprises
        return surprises - left + self._values[self._starts + levels].sum(axis=1)
