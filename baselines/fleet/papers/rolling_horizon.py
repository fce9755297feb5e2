"""The rolling horizon of Jaillet et al., for tanks without gauges.

Each customer has a best interval d* between visits. A visit j days after the last one costs c_j
more than a visit after d* days (Equation 9). Each week, the policy selects the visits that fall
due within two weeks. It moves them between days, at those incremental costs, until the daily
loads are balanced, and then carries out the first week. Where d* is short a customer is due
several times, so its visits are assigned one after another.

The policy never reads a level. It knows the initial levels, what it has offered, and which tanks
have run empty, since those customers call.
"""

import numpy as np

from baselines.fleet.intervals import intervals
from baselines.fleet.planners.planner import DayPlan, Planner
from baselines.fleet.rules import ignoring_the_time_of_day
from baselines.many_tanks.balancing import HORIZON, balance, balanced_load
from irp_gym.core.routes import giant_tour
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.instances.cycles import WEEK
from irp_gym.tour.allocation import travel_shares

_MARGIN = 2.0  # Standard deviations of usage that are loaded beyond a customer's mean need.
_TINY = 1e-9  # Stands for 0 in a divisor.
_LONG_AGO = 10**6  # A cap in days, which keeps the last fill of an unused tank a valid integer.


class RollingHorizon(Planner):
    """Schedule two weeks of visits, carry out the first week, and schedule again.

    Attributes
    ----------
    usage, spread
        The mean and the standard deviation of each customer's daily usage, in grid steps.
    intervals
        Each customer's d*.
    """

    def __init__(self, model: FleetModel) -> None:
        super().__init__(model)
        self.caveat = ignoring_the_time_of_day(model)
        self.usage = np.maximum([distribution.mean for distribution in model.usage], _TINY)
        self.spread = np.sqrt([distribution.variance for distribution in model.usage])
        rates = model.tanks.rates()
        self._empty_day_costs = rates.stockout + rates.shortage * self.usage
        self._increments = []  # For each customer, c_j for j = 1, 2, ...
        self._usual_stocks = np.empty(len(self.usage))  # Just after a visit, every d* days.
        for customer, visit_cost in enumerate(_visit_costs(model)):
            daily, lengths, stocks = np.transpose(intervals(model, customer, visit_cost))
            self._usual_stocks[customer] = stocks[daily.argmin()]
            self._increments.append(lengths * (daily - daily.min()))
        self.intervals = np.array([costs.argmin() + 1 for costs in self._increments])
        self.reset()

    def reset(self) -> None:
        self._expected_levels = self.model.start.astype(float)
        self._days_unsure = np.zeros(len(self.usage))  # Since each tank was last thought full.
        self._week: list[BoolArray] = []  # Who is due on each day that is left of this week.

    def plan(self, levels: IntArray) -> DayPlan:
        empty = levels == 0
        self._expected_levels[empty] = 0
        if not self._week:
            self._week = list(self._schedule_visits()[:WEEK])
        due = self._week.pop(0) | empty
        day = self.route(self._quantities(due), self._expected_levels)
        self._advance_estimates(day.quantities)
        return day

    def _quantities(self, due: BoolArray) -> IntArray:
        """For each customer who is due, its expected room and a margin, scaled to fit the fleet."""
        room = self.model.capacities - self._expected_levels
        margin = _MARGIN * self.spread * np.sqrt(self._days_unsure)
        wanted = np.minimum(room + margin, self.model.largest) * due
        if wanted.sum() > (limit := self.model.network.daily_capacity):
            wanted *= limit / wanted.sum()
        return wanted.astype(int)

    def _advance_estimates(self, offered: IntArray) -> None:
        """Move the expected levels on by today's offers and a day of mean usage."""
        capacities = self.model.capacities
        filled = offered >= capacities - self._expected_levels
        stock = np.minimum(self._expected_levels + offered, capacities)
        self._days_unsure = np.where(filled, 0, self._days_unsure) + 1
        self._expected_levels = np.maximum(stock - self.usage, 0)

    def _schedule_visits(self) -> BoolArray:
        """Whether each customer is visited on each day, of shape (horizon, customers).

        Each pass gives a day to the next visit of every customer who falls due in the horizon.
        """
        days = np.arange(HORIZON)
        spare_load = np.full(HORIZON, balanced_load(self.model.network, self.usage.sum()))
        last_fill = self._implied_fill_days()
        earliest = np.zeros(len(last_fill), int)
        visits = np.zeros((HORIZON, len(last_fill)), bool)
        while True:
            due = np.flatnonzero(np.maximum(last_fill + self.intervals, earliest) < HORIZON)
            if not due.size:
                return visits
            gaps = days - last_fill[due, None]
            costs = np.array(list(map(self._incremental_costs, due.tolist(), gaps)))
            loads = np.clip(gaps * self.usage[due, None], 0, self.model.largest[due, None])
            chosen = balance(costs, days >= earliest[due, None], loads, spare_load)
            np.subtract.at(spare_load, chosen, loads[np.arange(len(due)), chosen])
            visits[chosen, due] = True
            last_fill[due], earliest[due] = chosen, chosen + 1

    def _implied_fill_days(self) -> IntArray:
        """The day, with today as 0, on which a visit would have left each expected level."""
        days_ago = np.rint((self._usual_stocks - self._expected_levels) / self.usage)
        return -days_ago.clip(-HORIZON, _LONG_AGO).astype(int)

    def _incremental_costs(self, customer: int, gaps: IntArray) -> FloatArray:
        """c_j for each gap j. Each day beyond the longest that a tank can last adds a stockout."""
        costs = self._increments[customer]
        empty_days = np.maximum(gaps - len(costs), 0)
        return (
            costs[np.clip(gaps, 1, len(costs)) - 1] + empty_days * self._empty_day_costs[customer]
        )


def _visit_costs(model: FleetModel) -> FloatArray:
    """The paper's b for each customer: what one visit is charged with.

    It is the larger of the customer's share of a route through everyone, and its delivery's share
    of a full vehicle's round trip. The cost of the call itself comes on top.
    """
    network, vehicle, count = model.network, model.network.vehicle, len(model.usage)
    nodes = np.array([0, *giant_tour(network.travel, count)])
    shares = travel_shares(network.travel[np.ix_(nodes, nodes)], count)[nodes[1:].argsort()]
    by_load = (network.round_trips + vehicle.fixed_cost) * model.largest / vehicle.capacity
    return np.maximum(shares, by_load) + network.visit_costs[1 : count + 1]
