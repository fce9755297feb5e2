"""The two-phase method of Campbell et al. (§6.1), on a rolling horizon.

Phase I is an integer program that chooses each day's quantities, as if usage were steady. Phase
II finds the routes for one day of those. Both are in `baselines.planning`.
"""

from numbers import Integral, Real

import numpy as np

from baselines.fleet.planners.planner import DayPlan, Planner
from baselines.planning.clusters import EVERY_SUBSET, SteadyTanks, choose_clusters, routes_within
from baselines.planning.phase_one import CostTerms, deadlines, schedule
from baselines.planning.program import QUICK, Limits
from baselines.policy import ignoring
from irp_gym.core.model import check_switches
from irp_gym.errors import InputError
from irp_gym.fleet.model import BASIC_COSTS, FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.cycles import WEEK
from irp_gym.many_tanks.routing.network import ROUTE_COSTS

# A program is solved every day, so it stops early. No limit is a time, so that runs repeat.
_LIMITS = Limits(gap=0.02, nodes=30)
_CAN_WAIT_DAYS = 2  # A customer with this many days' usage above its safety stock is not urgent.
_LEAST_USAGE = 1e-9  # These two stand for 0 in the economic order quantity.
_LEAST_HOLDING_RATE = 1e-12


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
    windows
        Whether routes keep the paper's time windows, which needs a `day_length` or shifts.
    """

    def __init__(
        self,
        model: FleetModel,
        days: int = 3,
        weeks: int = 1,
        every: int = 1,
        safety: float = 1.5,
        windows: bool = True,
    ) -> None:
        super().__init__(model)
        _check_settings(days, weeks, every, safety)
        check_switches(windows=windows)
        self.has_memory, self.windows = every > 1, windows
        self.periods, self.every = [1] * days + [WEEK] * weeks, every
        usage = np.minimum([distribution.mean for distribution in model.usage], model.capacities)
        spread = np.sqrt([distribution.variance for distribution in model.usage])
        floors = np.minimum(safety * spread, model.capacities - usage)
        self.tanks = SteadyTanks(model.start, floors, model.capacities, usage)
        weighed = (*ROUTE_COSTS, *BASIC_COSTS, *(["waiting"] if windows else []))
        self.caveat = ignoring(model, all_but=weighed)
        rates = model.tanks.rates()
        shortage = rates.shortage + rates.stockout / np.maximum(usage, 1)
        self.terms = CostTerms(rates.full / model.capacities, shortage)
        self.clusters = choose_clusters(model.network, self.tanks, _LIMITS)
        self.reset()

    def reset(self) -> None:
        self._ahead: list[FloatArray] = []

    def plan(self, levels: IntArray) -> DayPlan:
        tanks = self.tanks._replace(levels=levels)
        if not self._ahead:
            self._ahead = self._phase_one(tanks)
        wanted = np.minimum(np.rint(self._ahead.pop(0)).astype(int), self.model.room(levels))
        # Phase I does not pay for stops along a route, so it makes some that can well wait.
        can_wait = levels - tanks.floors >= _CAN_WAIT_DAYS * tanks.usage
        if len(levels) > EVERY_SUBSET:
            wanted[can_wait] = 0
        return self._top_up(self.route(wanted, levels, self._deadlines(tanks)), levels)

    def _deadlines(self, tanks: SteadyTanks) -> FloatArray | None:
        """The windows' ends. With only shifts, a shift stands for the day."""
        if self.windows and self.model.waiting:
            return np.where(tanks.levels > 0, deadlines(tanks), 0.0)  # An empty tank is waiting.
        return deadlines(tanks) if self.windows and self.model.network.has_shifts else None

    def _phase_one(self, tanks: SteadyTanks) -> list[FloatArray]:
        """The quantities for each day up to the next plan, or one idle day if none are found."""
        network = self.model.network
        routes = [route for each in self.clusters for route in routes_within(network, tanks, each)]
        found = schedule(network, tanks, routes, self.periods, self.terms, _LIMITS, **QUICK)
        return list(found.quantities[: self.every]) if found else [0.0 * tanks.levels]

    def _top_up(self, day: DayPlan, levels: IntArray) -> DayPlan:
        """Use spare load where holding it costs less than the visit that it puts off (§5).

        Each delivery is raised towards its economic order quantity, as far as its trip has space.
        """
        model, quantities = self.model, day.quantities.copy()
        usage, room = np.maximum(self.tanks.usage, _LEAST_USAGE), model.room(levels)
        holding = np.maximum(self.terms.holding, _LEAST_HOLDING_RATE)
        for route in day.routes:
            visit_cost = model.network.cost([route]) / len(route)
            economic = np.sqrt(2 * visit_cost * usage / holding)
            extra = np.maximum(np.minimum(economic, room) - quantities, 0)
            for trip in model.network.trips(route):
                at = np.array(trip) - 1
                spare = model.network.vehicle.capacity - quantities[at].sum()
                share = min(spare / max(extra[at].sum(), 1), 1)
                quantities[at] += (extra[at] * share).astype(int)
        return DayPlan(quantities, day.routes)


def _check_settings(days: int, weeks: int, every: int, safety: float) -> None:
    for name, value, least in [("days", days, 1), ("weeks", weeks, 0), ("every", every, 1)]:
        if not (isinstance(value, Integral) and value >= least):
            raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    if every > days:
        raise InputError(f"every must be from 1 to days, which is {days}, not {every}.")
    if not (isinstance(safety, Real) and safety >= 0):
        raise InputError(f"safety must be a number from 0 up, not {safety!r}.")
