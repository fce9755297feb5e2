"""A control variate for a dispatch whose optimum is not known.

A day's *surprise* is by how much its usage turned out dearer than was to be expected after the
visits: in emergencies, and in the value of the tanks' next states. Its mean is 0 under any policy.
For a long-run average, the day's change in the tanks' value is added to its cost too, so that an
episode cannot live off the full tanks that it begins with. The values are each tank's alone.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from baselines.dispatch.lone_tank import LoneDay, all_lone_days
from baselines.dispatch.prices import visit_prices
from baselines.yardsticks import Transitions
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray


class Surprises:
    """Gives the surprise of each of some steps."""

    def __init__(self, model: DispatchModel, tanks: Sequence[Sequence[LoneDay]]) -> None:
        """`tanks` has each tank at each place in its own cycle."""
        self._model = model
        values: list[FloatArray] = []
        waiting: list[FloatArray] = []
        for days in tanks:
            own = [day.values - day.values[day.belief.fresh] for day in days]
            values += own
            waiting += map(LoneDay.cost_of_waiting, days, [*own[1:], own[0]])
        self._values, self._if_not_visited = np.concatenate(values), np.concatenate(waiting)

    @classmethod
    def of(cls, model: DispatchModel) -> Self:
        return cls(model, all_lone_days(model, visit_prices(model.without_cycle)))

    def __call__(self, steps: Transitions) -> FloatArray:
        assert steps.offers is not None
        visited = self._model.plan(steps.states, steps.offers).visited
        return self.of_days(steps.states, visited, steps.costs[:, -1], steps.next_states)

    def of_days(
        self, states: IntArray, visited: BoolArray, emergencies: FloatArray, next_states: IntArray
    ) -> FloatArray:
        model = self._model
        left = self._values[model.entries(next_states)].sum(axis=1)
        expected = (self._if_not_visited[model.entries(states)] * ~visited).sum(axis=1)
        surprises = emergencies + model.discount * left - expected
        if model.averaged:
            return surprises - left + self._values[model.entries(states)].sum(axis=1)
        return surprises
