"""The cost to go of the d-day rule under a gauge.

The rule remembers the tank's age, which the observation hides. So its values are found for each age
and level, and then averaged over the ages that the rule may be at, given the day and the level.
"""

from itertools import islice

import numpy as np

from baselines.refill.cycles import ages_by_day
from baselines.results import Values
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, IntArray, stack_columns
from irp_gym.instances.schema import COARSER
from irp_gym.refill.ages import ages_in_a_cycle
from irp_gym.refill.model import RefillModel

MAX_STATES = 200_000_000
_UNMET = 1e-200  # The weight of every age, which counts only at a level that the rule never meets.


class CountingValues(Values):
    """V and Q of the rule that visits on the day `interval` after each fill."""

    def __init__(self, model: RefillModel, interval: int, discount: float) -> None:
        self.model, ages = model, min(interval, model.horizon + 1)
        size = max(model.horizon, model.cycle) * ages * (model.full + 1)
        check_size("days × ages × levels of the tank", size, MAX_STATES, COARSER)
        by_age = list(islice(ages_in_a_cycle(model.days), ages))
        levels = np.stack([age.levels for age in by_age], axis=1)  # By day, age and level.
        risks = np.column_stack([age.stockout_risk for age in by_age])
        chances = [mass for mass, *_ in islice(ages_by_day(risks, ages), model.horizon)]

        self._values, self._waiting = np.zeros((2, model.horizon + 1, model.full + 1))
        self._visiting = np.zeros(model.horizon + 1)
        self.visited, after = [], np.zeros((ages, model.full + 1))
        for day in reversed(range(model.horizon)):
            waiting, self._visiting[day] = self._wait_or_visit(day, discount * after)
            after = np.vstack([waiting[:-1], np.full(model.full + 1, self._visiting[day])])
            joint = chances[day][:, None] * levels[day % model.cycle]
            self._values[day] = np.average(after, axis=0, weights=joint + _UNMET)
            self._waiting[day] = np.average(waiting, axis=0, weights=joint + _UNMET)
            met = np.flatnonzero(visits := joint.sum(axis=0))
            self.visited.insert(0, (stack_columns(day, met), visits[met]))

    def _wait_or_visit(self, day: int, after: FloatArray) -> tuple[FloatArray, float]:
        """Q for waiting at each age and level, and for a visit. A visit that is due stays due."""
        instance, today, fresh = self.model.instance, self.model.on(day), after[0, -1]
        lasting = np.array([today.mean_after_drain(each) for each in (*after[1:], after[-1])])
        emergency = today.stockout_risk * (instance.emergency_cost + fresh)
        return emergency + lasting, instance.visit_cost + fresh

    def of_states(self, states: IntArray) -> FloatArray:
        return self._values[tuple(states.T)]

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        return np.where(offers[:, 0], self._visiting[states[:, 0]], self._waiting[tuple(states.T)])
