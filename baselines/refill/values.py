"""A policy's cost to go on a refill problem, by backward induction over the days."""

from functools import partial

import numpy as np

from baselines.policy import PolicyQueries
from baselines.refill.counting import CountingValues
from baselines.refill.evaluator import counting_rule
from baselines.refill.solver import RefillSolution
from baselines.results import Values
from baselines.results.values import mean_over_offers
from irp_gym.helpers.arrays import FloatArray, IntArray, stack_columns


def policy_values(solution: RefillSolution, ask: PolicyQueries, discount: float) -> Values:
    if rule := counting_rule(ask, solution.model):
        return CountingValues(solution.model, rule.days, discount)
    return PolicyValues(solution, ask, discount)


class PolicyValues(Values):
    """Its table of V has the form of the solution's `values`."""

    def __init__(self, solution: RefillSolution, ask: PolicyQueries, discount: float) -> None:
        self.model = solution.model
        self._table: FloatArray = np.zeros(solution.values.shape)
        self._q = partial(solution.offer_costs, self._table, discount)
        shown = np.arange(len(self._table[0]))
        for day in reversed(range(self.model.horizon)):
            self._table[day] = mean_over_offers(ask, stack_columns(day, shown), self._q)

    def of_states(self, states: IntArray) -> FloatArray:
        return self._table[states[:, 0], states[:, 1].clip(max=self._table.shape[1] - 1)]

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        return self._q(states, offers)
