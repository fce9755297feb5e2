"""A fleet's control variate. Its values are each customer's alone, at rough prices.

A cycle of usage brings no luck, so it is pooled. Conditions do, and the values then follow them.
"""

from functools import partial

import numpy as np

from baselines.fleet.tank import CoarseTank, Tank, tank_days
from baselines.many_tanks.bound.group import GroupProblem
from baselines.many_tanks.bound.grouping import GROUP_SIZES
from baselines.many_tanks.control import TankControl
from baselines.yardsticks import Transitions
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.cycles import once_each

_BELLMAN_STEPS = 8  # Rough values serve as well as exact ones.
_SHARE_OF_THE_ROUND_TRIP = 0.5  # A full load pays this. The visits' own prices make up the rest.


def mean_route_costs(model: FleetModel, steps: Transitions) -> FloatArray:
    """A column for each of the `route_kinds`. The waiting is its mean, given the routes."""
    costs = steps.costs[:, : len(model.route_kinds)].copy()
    if model.waiting:
        costs[:, -1] = mean_waiting_costs(model, steps).sum(axis=1)
    return costs


def mean_waiting_costs(model: FleetModel, steps: Transitions) -> FloatArray:
    """That mean at each customer, of shape (steps, customers)."""
    assert model.waiting is not None
    day_types, levels = model.parts_of(steps.states)
    arrivals = steps.arrivals
    if arrivals is None:
        assert steps.routes is not None
        arrivals = np.array([model.network.arrivals(routes) for routes in steps.routes])
    return model.waiting.expected(levels, arrivals, day_types)


class FleetControl(TankControl):
    _model: FleetModel

    def __init__(self, model: FleetModel) -> None:
        network, customers = model.network, range(model.network.customers)
        there_and_back = np.sort((network.travel + network.travel.T)[1:], axis=1)
        visit_prices = there_and_back[:, 1] + network.visit_costs[1:]  # From the nearest place.
        trip_costs = network.lone_visits - network.visit_costs[1 : len(customers) + 1]
        load_prices = _SHARE_OF_THE_ROUND_TRIP * trip_costs / network.largest_loads
        values, days = [], [tank_days(model, at) for at in customers]
        coarsened = partial(CoarseTank, steps=GROUP_SIZES[1].steps)
        for at in customers:
            fine = days[at] if model.day_chain.conditions > 1 else [Tank(model, at)]
            tank, (coarse, *later) = fine[0], once_each(coarsened, fine)
            problem = GroupProblem([coarse], model, [[each] for each in later])
            prices = np.array([visit_prices[at], load_prices[at] * tank.largest, 1])
            problem.solve(prices, 0, _BELLMAN_STEPS, stop=lambda: False)
            by_day = problem.values.reshape(len(fine), -1)
            values.append(np.array([np.interp(tank.amounts, coarse.amounts, v) for v in by_day]))
        super().__init__(model, days, values)

    def __call__(self, steps: Transitions) -> tuple[FloatArray, FloatArray]:
        costs, value_gained = super().__call__(steps)
        costs[:, : len(self._model.route_kinds)] = mean_route_costs(self._model, steps)
        return costs, value_gained

    def stocks(self, steps: Transitions) -> IntArray:
        assert steps.delivered is not None
        return self._model.stocked(steps.states, steps.delivered)
