"""The two-phase method of Campbell et al. (§6.1), on a rolling horizon."""

import numpy as np

from baselines.fleet.planner import DayPlan, Planner
from baselines.planning.clusters import EVERY_SUBSET, Tanks, choose_clusters, routes_within
from baselines.planning.phase_one import CostTerms, deadlines, schedule
from baselines.planning.program import QUICK, Limits
from irp_gym.errors import InputError
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import AnyArray, IntArray

_LIMITS = Limits(gap=0.02, nodes=30)


class TwoPhase(Planner):
    """Plan with mean usage and a safety stock; carry out the first days; plan again.

    Parameters
    ----------
    days, weeks
        The horizon: single days, and then aggregated weeks.
    every
        The paper's k: how many days of each plan are carried out.
    safety
        The safety stock, in standard deviations of a day's usage.
    """

    def __init__(
        self, model: FleetModel, days: int = 3, weeks: int = 1, every: int = 1, safety: float = 1.5
    ) -> None:
        super().__init__(model)
        if not 1 <= every <= days or weeks < 0 or safety < 0:
            raise InputError("every must be from 1 to days; weeks and safety are not negative.")
        self.has_memory = every > 1
        self.periods, self.every = [1] * days + [7] * weeks, every
        usage = np.minimum([law.mean for law in model.usage], model.capacities)
        spread = np.sqrt([law.variance for law in model.usage])
        floors = np.minimum(safety * spread, model.capacities - usage)
        self.tanks = Tanks(model.start, floors, model.capacities, usage)
        shortage = model.shortage_rates + model.stockout_costs / np.maximum(usage, 1)
        self.terms = CostTerms(model.holding_rates, shortage)
        self.clusters = choose_clusters(model.network, self.tanks, _LIMITS)
        self.reset()

    def reset(self) -> None:
        self._ahead: list[AnyArray] = []

    def plan(self, levels: IntArray) -> DayPlan:
        network, tanks = self.model.network, self.tanks._replace(levels=levels)
        if not self._ahead:
            routes = [r for each in self.clusters for r in routes_within(network, tanks, each)]
            found = schedule(network, tanks, routes, self.periods, self.terms, _LIMITS, **QUICK)
            self._ahead = list(found.quantities[: self.every]) if found else [0.0 * levels]
        wanted = np.minimum(np.rint(self._ahead.pop(0)).astype(int), self.model.room(levels))
        # Phase I does not pay for stops along a route, so it makes some that can well wait.
        can_wait = levels - tanks.floors >= 2 * tanks.usage
        if len(levels) > EVERY_SUBSET:
            wanted[can_wait] = 0
        day = self.route(wanted, levels, deadlines(tanks) if network.has_shifts else None)
        return self._top_up(day, levels)

    def _top_up(self, day: DayPlan, levels: IntArray) -> DayPlan:
        """Use spare load where holding it costs less than the visit that it puts off (§5)."""
        model, quantities = self.model, day.quantities.copy()
        usage, room = np.maximum(self.tanks.usage, 1e-9), model.room(levels)
        for route in day.routes:
            visit_cost = model.network.cost([route]) / len(route)
            economic = np.sqrt(2 * visit_cost * usage / np.maximum(model.holding_rates, 1e-12))
            extra = np.maximum(np.minimum(economic, room) - quantities, 0)
            for trip in model.network.trips(route):
                at = np.array(trip) - 1
                spare = model.network.capacity - quantities[at].sum()
                quantities[at] += (extra[at] * min(spare / max(extra[at].sum(), 1), 1)).astype(int)
        return DayPlan(quantities, day.routes)
