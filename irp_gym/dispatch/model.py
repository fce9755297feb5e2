"""The dispatch problem's costs and transitions.

Amounts are whole grid steps. A state has a number for each customer: its level if it has a gauge,
and else the days since its last fill. The day type comes before those. An offer is 1 for a visit.
Arrays have the customers on their last axis.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from irp_gym.core.model import check_switches
from irp_gym.core.service import Service
from irp_gym.core.vector import UniformDraws
from irp_gym.dispatch.beliefs import MAX_AGE, Belief, beliefs_over_a_cycle
from irp_gym.dispatch.driving import Detours
from irp_gym.dispatch.features import DISPATCH_FEATURES
from irp_gym.dispatch.instance import DispatchInstance
from irp_gym.dispatch.routing import DayRoutes, choose_router
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray, Steps
from irp_gym.instances.schema import COARSER
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.kernel.tables import unpack_routes
from irp_gym.many_tanks.routing.network import Routes
from irp_gym.refill.model import HiddenLevels, drains_of, tank_day, tank_service

MAX_WORK = 1_000_000_000  # Of following each tank's level from one fill to its stockout.
_OVERHEAD_STEPS = 1_000  # A tank counts as so many steps larger, for NumPy's overhead.
MAX_LOADS_IN_A_TANK = 1_000  # Each is a reload in the routes that `info` lists.
MAX_TANK_STATES = 40_000_000  # In all tanks together. Each takes 40 bytes.
_FEWER = "Use fewer customers, or a shorter cycle."


class Days(NamedTuple):
    """What came of a day in each of some copies. `delivered` leaves out emergency deliveries."""

    levels: IntArray
    ages: IntArray
    plan: DayRoutes
    delivered: IntArray
    ran_dry: BoolArray
    costs: list[FloatArray]


class DispatchModel(BaseFleetModel):
    """A distributor on its grid.

    Attributes
    ----------
    instance
        It has the gauges that are in play, which the option `gauge` may have changed.
    beliefs, beliefs_by_day
        What is known of each tank: on the first day, and on each day type of its own cycle.
    fresh
        Each tank's number just after a fill.
    starts
        Where each tank's part begins, in a table that has all tanks' states end to end. A part has
        the tank's states for each day of its own cycle. See `entries`.
    """

    cost_kinds = ("travel", "detour", "emergency")
    stockout_kinds = ("emergency",)
    instance: DispatchInstance
    visits = visits_prevent_stockouts = True
    feature_names = DISPATCH_FEATURES

    def __init__(
        self,
        instance: DispatchInstance,
        largest_offer: int | None = None,
        *,
        gauge: bool | None = None,
        features: str = "basic",
        slots: int | None = None,
        routing: str | None = None,
    ) -> None:
        if gauge is not None:
            check_switches(gauge=gauge)
            instance = instance.with_gauges([gauge] * len(instance.customers))
        super().__init__(instance, slots, features)
        self.options = {"gauge": gauge, "features": features}
        self.options |= {"routing": routing} if routing else {}
        self._set_up_tanks()
        self.routers = [
            choose_router(each, self.capacities, routing) for each in self.limits.networks
        ]
        self.router = self.routers[0]
        self.router_name = self.router.name
        self.detours = Detours(self.network)
        self.highest = np.ones(self.slots, int)

    def _set_up_tanks(self) -> None:
        customers = self.instance.customers
        self.gauges = np.array([customer.gauge for customer in customers])
        self.emergency_costs = np.array([customer.emergency_cost for customer in customers], float)
        self._own_cycles = np.array([len(each) for each in self.cycles])
        self._check_tank_sizes()
        self.beliefs_by_day = [self._beliefs_about(at) for at in range(len(customers))]
        self.beliefs = self.beliefs_on(0)
        self.fresh = np.array([belief.fresh for belief in self.beliefs])
        self._last_states = np.array([belief.size - 1 for belief in self.beliefs])
        self.resolution = tuple(self._last_states.tolist())
        self.starts = np.cumsum([0, *((self._last_states + 1) * self._own_cycles)[:-1]])
        day_types = np.arange(self.day_chain.size)[:, None]
        self._starts_by_day = self.starts + day_types % self._own_cycles * (self._last_states + 1)
        every = [belief for own in self.beliefs_by_day for belief in own]
        self._risks = np.concatenate([belief.stockout_risk for belief in every])
        self._mean_levels = np.concatenate([belief.mean_level for belief in every])
        planned = [b.tank.full - np.rint(b.mean_room).clip(min=1) for b in every]
        self._planned_levels = np.concatenate(planned).astype(np.int64)
        self.start = self.fresh.copy()
        for at, each in enumerate(customers):
            if each.initial_level is not None:
                self.start[at] = self.tank_after(at, self.instance.steps(each.initial_level), 0, 0)
            elif each.days_since_fill:
                self.start[at] = self.tank_after(at, None, each.days_since_fill, 0)

    def tank_after(self, customer: int, level: int | None, days: int, day_type: int) -> int:
        """Without a gauge, a level is taken for the age at which it is nearest to the mean."""
        if self.gauges[customer]:
            return super().tank_after(customer, level, days, day_type)
        own = self.beliefs_by_day[customer]
        belief = own[day_type % len(own)]
        if level is None:
            return min(days, belief.size - 1)
        today = super().tank_after(customer, level, days, day_type)
        return int(np.abs(belief.mean_level - today).argmin())

    def tanks_in(
        self, states: IntArray, rng: np.random.Generator | UniformDraws
    ) -> tuple[IntArray, IntArray]:
        """The true levels and the ages in these states, each of shape (states, customers).

        A hidden level is drawn, given the tank's age. Tanks that are full take no random numbers.
        """
        day_types, tanks = self.parts_of(states)
        ages, levels = (
            np.where(self.gauges, 0, tanks),
            np.where(self.gauges, tanks, self.capacities),
        )
        if hidden := np.flatnonzero(ages.any(axis=0)).tolist():
            days, are_alike = day_types // self.day_chain.conditions, (states == states[0]).all()
            today, first_ages = int(days[0]), ages[0].tolist()
            for at, draws in zip(hidden, rng.random((len(hidden), len(states))), strict=True):
                tank = self._hidden_levels[at]
                if are_alike:  # As for the rollouts of one decision. It is several times quicker.
                    levels[:, at] = tank.at(today, first_ages[at]).sample(draws)
                else:
                    levels[:, at] = tank.sample(days, ages[:, at], draws)
        return levels, ages

    @cached_property
    def _hidden_levels(self) -> list[HiddenLevels]:
        by_day = (own[:: self.day_chain.conditions] for own in self.beliefs_by_day)
        return [HiddenLevels([belief.tank for belief in own]) for own in by_day]

    def _beliefs_about(self, customer: int) -> list[Belief]:
        """On each day type of its own cycle. The conditions leave usage alone, and so these too."""
        conditions = self.day_chain.conditions
        days = drains_of(int(self.capacities[customer]), self.cycles[customer])[::conditions]
        beliefs = beliefs_over_a_cycle(days, bool(self.gauges[customer]))
        return [belief for belief in beliefs for _ in range(conditions)]

    def _check_tank_sizes(self) -> None:
        loads = self.capacities.max() / self.network.capacity
        cure = "Are `capacity` and `vehicle_capacity` in one measure?"
        check_size("vehicle loads in one tank", loads, MAX_LOADS_IN_A_TANK, cure)
        means = np.array([usage.mean for usage in self.usage])
        lives = self.capacities / np.maximum(means, self.capacities / MAX_AGE)
        cycles = self._own_cycles // self.day_chain.conditions
        # A lull may last a whole cycle.
        ages = np.where((means > 0) & ~self.gauges, lives + cycles - 1, 0)
        work = (self.capacities * cycles + _OVERHEAD_STEPS) @ ages
        what = "level steps × days that the tanks last × days in the cycle"
        check_size(what, work, MAX_WORK, COARSER)
        states = self._own_cycles @ np.where(self.gauges, self.capacities, ages)
        check_size("levels or ages × days in the cycle", states, MAX_TANK_STATES, _FEWER)

    @property
    def stock_shape(self) -> tuple[int, ...]:
        """Beside its states, each tank has one more stock, for a tank that has been visited."""
        return tuple(size + 1 for size in self.tank_shape)

    def stocked(self, states: IntArray, visited: BoolArray) -> IntArray:
        """The same states, just after these visits."""
        day_type, tanks = self.parts_of(states)
        return self.states_on(day_type, np.where(visited, self._last_states + 1, tanks))

    def beliefs_on(self, day_type: int) -> list[Belief]:
        """What is known of each tank on that type of day."""
        return [own[day_type % len(own)] for own in self.beliefs_by_day]

    def entries(self, states: IntArray) -> IntArray:
        """Where each tank's state is in a table that is laid out as `starts` says."""
        return self.day_chain.pick(self._starts_by_day, states) + self.tanks_of(states)

    def shown(self, levels: IntArray, ages: IntArray, day: Steps = 0) -> IntArray:
        """The states on a `day` type, of tanks with these true `levels` and days since a fill."""
        tanks = np.where(self.gauges, levels, np.minimum(ages, self._last_states))
        return self.states_on(day, tanks)

    def expected_levels(self, states: IntArray) -> FloatArray:
        return self._mean_levels.take(self.entries(states))

    def stockout_risks(self, states: IntArray) -> FloatArray:
        return self._risks.take(self.entries(states))

    def dearest_stockout(self) -> float:
        return float(self.emergency_costs.max())

    def plan(self, states: IntArray, offers: IntArray) -> DayRoutes:
        """The day's routes in each state. They depend on nothing that is hidden.

        A visit is planned to bring the tank's expected room: to the nearest grid step, at least
        one, and at most a vehicle load. If the fleet cannot carry all that, the tanks that are
        expected to be emptiest come first. A visit for which nothing is left is dropped.
        """
        levels = self._planned_levels.take(self.entries(states))
        day_types = self.day_types_of(states)
        visits = self.limits.if_open(offers[:, : self.network.customers], day_types)

        def route(number: int, rows: IntArray | slice) -> DayRoutes:
            return self.routers[number].plan(levels[rows], visits[rows])

        return self.limits.by_network(day_types, route)

    def planned(self, state: IntArray, action: Any) -> tuple[FloatArray, Routes]:
        plan = self.plan(state[None], self.to_offer(action, state)[None])
        rooms = (self.capacities - self.expected_levels(state)) * plan.visited[0]
        return rooms, unpack_routes(plan.routes[0].tolist())

    def run_days(
        self, levels: IntArray, ages: IntArray, offers: IntArray, usage: IntArray, day: Steps = 0
    ) -> Days:
        """A day in each of many copies: plan the routes, drive them, and let the day pass."""
        plan = self.plan(self.shown(levels, ages, day), offers)
        delivered = (self.capacities - levels) * plan.visited
        detours = self.detours.costs(plan.routes, delivered)
        levels, ages, ran_dry = tank_day(levels, ages, plan.visited, usage, self.capacities)
        costs = [*plan.costs, detours, ran_dry @ self.emergency_costs]
        return Days(levels, ages, plan, delivered, ran_dry > 0, costs)

    def service(self, levels: IntArray, usage: IntArray, days: Days) -> Service:
        """How those `days` served each customer, given the mornings' `levels`."""
        costs = self.network.visit_costs[1 : self.network.customers + 1], self.emergency_costs
        unit = float(self.instance.unit)
        return tank_service(levels, days.plan.visited, usage, self.capacities, unit, *costs)

    def counts(self, levels: IntArray, usage: IntArray, days: Days) -> FloatArray:
        """The same days' `COUNTS`. The distance includes the detours."""
        travel = days.plan.travel + days.costs[self.cost_kinds.index("detour")]
        distance = travel / self.instance.cost_per_distance
        return self.service(levels, usage, days).counts(
            vehicles=days.plan.vehicles, distance=distance
        )

    def tabulate_costs(self, depths: Steps) -> TankCosts:
        def emergency(stock: IntArray, usage: IntArray, who: IntArray) -> list[FloatArray]:
            return [np.where(usage > stock, self.emergency_costs[who], 0)]

        return TankCosts.of(emergency, self.capacities, depths)

    def customer_rows(self, states: IntArray) -> FloatArray:
        own = np.broadcast_arrays(self.gauges, self.stockout_risks(states), self._shares(states))
        columns = np.stack([self.in_slots(column) for column in own], axis=-1, dtype=np.float32)
        rows = self._features.observe(self.expected_levels(states))
        return self._with_outlook(np.concatenate([rows, columns], axis=-1).clip(0, 1), states)

    def _shares(self, states: IntArray) -> FloatArray:
        return (self.tanks_of(states) / self._last_states).astype(np.float32)

    def observe(self, states: IntArray) -> FloatArray:
        if self.has_rows:
            return self.customer_rows(states)
        return self._basic_observations(self.in_slots(self._shares(states)), states)

    def states_of(self, observations: FloatArray) -> IntArray:
        return self._states_shown(observations, len(DISPATCH_FEATURES) - 1, self._last_states)

    def offer_range(self, states: IntArray) -> tuple[IntArray, IntArray]:
        day_types, tanks = self.parts_of(states)
        most = self.in_slots(self.limits.if_open(np.ones_like(tanks), day_types))
        return np.zeros_like(most), most

    def describe(self, states: IntArray) -> dict[str, IntArray | FloatArray]:
        columns: dict[str, IntArray | FloatArray] = {}
        pairs = zip(self.tanks_of(states).T, self.gauges, strict=True)
        for number, (column, gauge) in enumerate(pairs, 1):
            name = f"level of tank {number}" if gauge else f"age of tank {number}"
            columns[name] = column * self.instance.unit if gauge else column
        return columns | self.day_chain.describe(self.day_types_of(states))

    def layout(self) -> dict[str, Any]:
        own = {"gauges": self.gauges.tolist(), "greatest states": list(self.resolution)}
        return own | super().layout()
