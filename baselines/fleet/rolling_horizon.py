"""The rolling horizon of Jaillet et al., for tanks without gauges.

Each week: select the visits that fall due within two weeks by each customer's d*; move them
between days, at their incremental costs c_j (Equation 9), until the daily loads are balanced;
and carry out the first week. Where d* is short a customer is due several times, so its visits are
assigned one after another.

The policy never reads a level. It knows the initial levels, what it has offered, and which tanks
have run empty, since those customers call.
"""

import numpy as np

from baselines.fleet.planner import DayPlan, Planner
from baselines.fleet.rules import daily_costs
from baselines.planning.program import Program
from irp_gym.core.routes import giant_tour
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray, IntArray
from irp_gym.tour.allocation import travel_shares

_WEEK, _HORIZON = 7, 14
_PEAK = 1.3  # A day may carry this much more than the mean before it counts as unbalanced.
_MARGIN = 2.0  # Standard deviations of usage that are loaded beyond a customer's mean need.


class RollingHorizon(Planner):
    """`intervals` holds each customer's d*."""

    def __init__(self, model: FleetModel) -> None:
        super().__init__(model)
        network, count = model.network, len(model.usage)
        self.usage = np.maximum([law.mean for law in model.usage], 1e-9)
        self.spread = np.sqrt([law.variance for law in model.usage])
        # b: the customer's share of a route through everyone, or of a full load's round trip.
        nodes = np.array([0, *giant_tour(network.travel, count)])
        shares = travel_shares(network.travel[np.ix_(nodes, nodes)], count)[nodes[1:].argsort()]
        radial = network.round_trips * model.largest / network.capacity
        self._increments = []
        for customer, visit_cost in enumerate(np.maximum(shares, radial)):
            rates, lengths = daily_costs(model, customer, visit_cost)
            self._increments.append(lengths * (rates - rates.min()))
        self.intervals = np.array([costs.argmin() + 1 for costs in self._increments])
        self.reset()

    def reset(self) -> None:
        self._expected = self.model.start.astype(float)  # The level that it believes in.
        self._days_unsure = np.zeros(len(self.usage))
        self._week: list[AnyArray] = []

    def plan(self, levels: IntArray) -> DayPlan:
        model, empty = self.model, levels == 0
        self._expected[empty] = 0
        if not self._week:
            self._week = list(self._assign()[:_WEEK])
        due = self._week.pop(0) | empty
        need = model.capacities - self._expected
        wanted = np.minimum(
            need + _MARGIN * self.spread * np.sqrt(self._days_unsure), model.largest
        )
        wanted, limit = wanted * due, model.network.vehicles * model.network.capacity
        if not model.network.has_shifts and wanted.sum() > limit:
            wanted *= limit / wanted.sum()
        day = self.route(wanted.astype(int), self._expected)
        stock = np.minimum(self._expected + day.quantities, model.capacities)
        self._days_unsure = np.where(day.quantities >= need, 0, self._days_unsure) + 1
        self._expected = np.maximum(stock - self.usage, 0)
        return day

    def _assign(self) -> BoolArray:
        """Whether each customer is visited on each of the next 14 days."""
        model, days = self.model, np.arange(_HORIZON)
        fleet_load = (
            np.inf if model.network.has_shifts else model.network.vehicles * model.network.capacity
        )
        free = np.full(
            _HORIZON, min(max(_PEAK * self.usage.sum(), model.network.capacity), fleet_load)
        )
        # The day of each last fill, or of the one that would have left the expected level.
        filled = (
            -np.rint((model.largest - self._expected) / self.usage)
            .clip(-_HORIZON, 10**6)
            .astype(int)
        )
        earliest, visits = np.zeros(len(filled), int), np.zeros((_HORIZON, len(filled)), bool)
        while (
            due := np.flatnonzero(np.maximum(filled + self.intervals, earliest) < _HORIZON)
        ).size:
            gaps = days - filled[due, None]
            costs = np.array(
                [self._increment(i, gap) for i, gap in zip(due.tolist(), gaps, strict=True)]
            )
            loads = np.clip(gaps * self.usage[due, None], 0, model.largest[due, None])
            chosen = _balance(costs, days >= earliest[due, None], loads, free)
            np.subtract.at(free, chosen, loads[np.arange(len(due)), chosen])
            visits[chosen, due], filled[due], earliest[due] = True, chosen, chosen + 1
        return visits

    def _increment(self, customer: int, gaps: IntArray) -> FloatArray:
        """c_j for each gap j. Past the longest that a tank can last, lateness costs on."""
        costs, model = self._increments[customer], self.model
        empty_day = (
            model.stockout_costs[customer] + model.shortage_rates[customer] * self.usage[customer]
        )
        return (
            costs[np.clip(gaps, 1, len(costs)) - 1] + np.maximum(gaps - len(costs), 0) * empty_day
        )


def _balance(
    costs: FloatArray, allowed: BoolArray, loads: FloatArray, free: FloatArray
) -> IntArray:
    """A day for each visit, from the assignment problem's relaxation, which is nearly whole."""
    program = Program()
    chosen = program.variables(costs, upper=1.0 * allowed)
    program.add(program.constraints(1, np.ones((len(costs), 1))), chosen)
    days = program.constraints(-np.inf, np.maximum(free, 0))
    program.add(days, chosen, loads)
    overload_cost = (costs.max(axis=1).mean() + 1) / max(loads.mean(), 1e-9) / _HORIZON
    program.add(days, program.variables(np.full(len(free), overload_cost)), -1)
    values = program.solve().values
    assert values is not None  # Any day may be overloaded, at a price.
    return values[chosen].argmax(axis=1)
