"""The fleet's costs and transitions (Campbell et al., §2 and §6.2).

Amounts are whole grid steps. A state is the day type, and the customers' levels in the morning.

An offer is the quantity for each slot, or with `actions="visits"`, 1 for a visit.
"""

from functools import cached_property
from typing import Any

import numpy as np

from irp_gym.core.model import check_switches
from irp_gym.core.vector import UniformDraws
from irp_gym.errors import InputError, check_choice
from irp_gym.fleet.compiled_day import CompiledDay
from irp_gym.fleet.costs import LevelCosts, use_stock
from irp_gym.fleet.instance import FleetInstance
from irp_gym.helpers.arrays import FloatArray, IntArray, Steps
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.features import CUSTOMER_FEATURES
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.assigning import with_vehicles
from irp_gym.many_tanks.routing.choosing import can_route_exactly, heuristic_for
from irp_gym.many_tanks.routing.exact import ExactRouter
from irp_gym.many_tanks.routing.network import Routes
from irp_gym.many_tanks.routing.quick import QuickRouter

BASIC_COSTS = ("travel", "stockout", "shortage", "holding")  # Every fleet has these kinds.


class FleetModel(BaseFleetModel):
    """A fleet on its grid.

    Levels, usage and deliveries have the customers on their last axis.

    Attributes
    ----------
    cost_kinds
        The routes' kinds, and then those that `use` returns.
    """

    cost_kinds: tuple[str, ...] = BASIC_COSTS
    feature_names = CUSTOMER_FEATURES
    instance: FleetInstance

    def __init__(
        self,
        instance: FleetInstance,
        largest_offer: int | None = None,
        *,
        actions: str = "discrete",
        replay: bool | None = None,
        features: str = "basic",
        slots: int | None = None,
        routing: str | None = None,
    ) -> None:
        check_choice("value for actions", actions, ("discrete", "continuous", "visits"))
        super().__init__(instance, slots, features)
        self.continuous, self.visits = actions == "continuous", actions == "visits"
        self._set_up_tanks()
        self._set_up_replay(replay)
        self._set_up_routing(routing)
        most = 1 if self.visits else largest_offer
        self.highest = np.full(self.slots, most) if most else self.in_slots(self.largest)
        self.resolution = tuple(self.capacities.tolist())
        self.options = {"actions": actions, "replay": self.replay, "features": features}
        self.options |= {"routing": routing} if routing else {}

    def _set_up_tanks(self) -> None:
        instance, customers, unit = self.instance, self.instance.customers, self.instance.unit
        starts = [c.capacity if c.initial_level is None else c.initial_level for c in customers]
        self.start = np.array([instance.steps(level) for level in starts])
        self.stockout_costs = np.array([c.stockout_cost for c in customers], float)
        self.shortage_rates = np.array([c.shortage_cost * unit for c in customers], float)
        self.holding_rates = np.array([c.holding_cost * unit for c in customers], float)
        self._level_costs: LevelCosts | None = None
        if any(customer.level_costs for customer in customers):
            self._level_costs = LevelCosts(customers, unit)
            after = self.cost_kinds.index("holding") + 1
            self.cost_kinds = (*self.cost_kinds[:after], "level", *self.cost_kinds[after:])

    def _set_up_replay(self, replay: bool | None) -> None:
        recorded = np.array([customer.recorded_usage for customer in self.instance.customers])
        self.recorded = np.rint(recorded.T / self.instance.unit).astype(int)
        self.replay = len(self.recorded) > 0 if replay is None else replay
        check_switches(replay=self.replay)
        if self.replay and not len(self.recorded):
            raise InputError("replay needs an instance whose customers have recorded_usage.")
        if self.replay:
            self.horizon = len(self.recorded)

    def _set_up_routing(self, routing: str | None) -> None:
        network, heuristic = self.network, heuristic_for(self.network, routing)
        self.router: ExactRouter | QuickRouter = (
            ExactRouter(network, self.largest) if can_route_exactly(network) else heuristic(network)
        )
        self.router_name = self.router.name

    @cached_property
    def kernel(self) -> CompiledDay | None:
        """The savings' compiled day, which routes and uses the stock in one call, if they route."""
        return CompiledDay(self.router, self.tanks) if type(self.router) is QuickRouter else None

    def room(self, levels: IntArray) -> IntArray:
        """The most that one visit can leave at each customer."""
        return np.minimum(self.capacities - levels, self.largest)

    def stocked(self, states: IntArray, delivered: IntArray) -> IntArray:
        """The same states, just after these deliveries."""
        day_type, levels = self.parts_of(states)
        return self.states_on(day_type, levels + delivered)

    def urgency(self, levels: IntArray | FloatArray) -> IntArray:
        """The customers from the emptiest tank, as a share of its size, to the fullest."""
        return np.argsort(levels / self.capacities, axis=-1, kind="stable")

    def _quantities(self, offers: IntArray) -> IntArray:
        """What the offers ask for each customer. A visit asks for all that it can bring."""
        offers = offers[..., : self.network.customers]
        return np.where(offers > 0, self.largest, 0) if self.visits else offers

    def _requests(self, levels: IntArray, offers: IntArray) -> IntArray:
        return np.minimum(self._quantities(offers), self.room(levels))

    def deliver(self, levels: IntArray, offers: IntArray) -> tuple[IntArray, FloatArray]:
        """What is delivered of the offers in each state, and what the routes cost.

        Each offer is cut to the room in its tank. If the fleet cannot carry the rest, the router
        cuts again, serving the customers in order of `urgency`.
        """
        delivered, costs = self.deliver_by_kind(levels, offers)
        return delivered, costs.sum(axis=0)

    def deliver_by_kind(self, levels: IntArray, offers: IntArray) -> tuple[IntArray, FloatArray]:
        """The same, with a row for each of the routes' kinds of cost."""
        if isinstance(self.router, QuickRouter):  # It ranks only those who get something.
            return self.router.pack(self.tanks, levels, self._quantities(offers), False)[:2]
        return self.router.dispatch_by_kind(self._requests(levels, offers), self.urgency(levels))

    def routes_for(self, levels: IntArray, offers: IntArray) -> list[Routes]:
        """The routes by which `deliver` does that, in each state."""
        return self.router.routes(self._requests(levels, offers), self.urgency(levels))

    def deliver_by(self, routes: Routes, levels: IntArray, offer: IntArray) -> IntArray:
        """What a policy's own routes deliver in one state. It is an error if they cannot.

        Visits name no quantities, so each trip's load goes to its emptiest tanks first.
        """
        delivered = self._requests(levels, offer)
        if self.visits:
            delivered = self.network.share_loads(routes, delivered, self.urgency(levels))
        self.network.check(routes, delivered)
        return delivered

    def with_vehicles(self, routes: Routes, levels: IntArray, offer: IntArray) -> Routes:
        """A policy's own routes, each with the type of vehicle that will drive it."""
        return with_vehicles(self.network, routes, self._requests(levels, offer))

    def use(
        self, stock: IntArray, usage: Steps, who: Steps | slice = slice(None)
    ) -> tuple[IntArray, *tuple[FloatArray, ...]]:
        """The levels at nightfall, and then each kind of cost, at the customers `who`.

        This is the one formula for a tank's costs. It is tabulated as `tanks`, which is what the
        environments, the solvers and the planners read. So a cost that is added here is paid
        everywhere. It may depend only on the stock less the usage, and may not be negative.
        """
        rates = self.stockout_costs[who], self.shortage_rates[who], self.holding_rates[who]
        left, *costs = use_stock(stock, usage, *rates)
        if self._level_costs:
            costs.append(self._level_costs(left, who))
        return left, *costs

    def tabulate_costs(self, depths: Steps) -> TankCosts:
        costs = TankCosts.of(lambda *day: self.use(*day)[1:], self.capacities, depths)
        if len(self.network.cost_kinds) + len(costs.table) != len(set(self.cost_kinds)):
            raise InputError(f"each cost from `use` needs a name of its own in {self.cost_kinds}.")
        return costs

    def dearest_stockout(self) -> float:
        heaviest = np.array([usage.support[-1] for usage in self.usage])
        return float(self.tanks.at(-heaviest).sum(axis=0).max())

    def draw_usage(
        self, rng: np.random.Generator | UniformDraws, day: int, copies: int
    ) -> IntArray:
        """One day's usage, of shape (copies, customers)."""
        if self.replay:
            return np.tile(self.recorded[day], (copies, 1))
        return self.sample_usage(rng, copies, day)

    def run_days(
        self, levels: IntArray, offers: IntArray, usage: IntArray
    ) -> tuple[IntArray, IntArray, list[FloatArray]]:
        """A day in each of many states: the deliveries, the next levels, and the costs by kind."""
        if self.kernel:
            return self.kernel.run_days(levels, self._quantities(offers), usage)
        delivered, of_routes = self.deliver_by_kind(levels, offers)
        left, at_tanks = self.nightfall(levels + delivered, usage)
        return delivered, left, [*of_routes, *at_tanks]

    def run_day(
        self, levels: IntArray, offer: IntArray, usage: IntArray
    ) -> tuple[IntArray, IntArray, list[float], Routes]:
        """The same for one state, and the routes too."""
        if self.kernel:
            return self.kernel.run_day(levels, self._quantities(offer), usage)
        request = self._requests(levels, offer)
        delivered, routes = self.router.dispatch_one(request, self.urgency(levels))
        return delivered, *self.finish_day(levels + delivered, routes, usage), routes

    def finish_day(
        self, stock: IntArray, routes: Routes, usage: IntArray
    ) -> tuple[IntArray, list[float]]:
        """The next levels and the costs by kind, for one day whose routes have been driven."""
        left, at_tanks = self.nightfall(stock, usage)
        return left, self.network.costs(routes) + at_tanks.tolist()

    def nightfall(self, stock: IntArray, usage: IntArray) -> tuple[IntArray, FloatArray]:
        """The levels that are left, and each kind of cost at all the tanks together."""
        balances = stock - usage
        return np.maximum(balances, 0), self.tanks.at(balances).sum(axis=-1)

    def customer_rows(self, states: IntArray) -> FloatArray:
        return self._with_outlook(self._features.observe(self.tanks_of(states)), states)

    def observe(self, states: IntArray) -> FloatArray:
        if self.has_rows:
            return self.customer_rows(states)
        shares = (self.tanks_of(states) / self.capacities).astype(np.float32)
        return self._basic_observations(self.in_slots(shares, empty=1), states)

    def states_of(self, observations: FloatArray) -> IntArray:
        return self._states_shown(observations, 0, self.capacities)

    def offer_range(self, states: IntArray) -> tuple[IntArray, IntArray]:
        most = np.minimum(self.in_slots(self.room(self.tanks_of(states))), self.highest)
        return np.zeros_like(most), most

    def span(self, states: IntArray) -> tuple[IntArray, IntArray]:
        return self.lowest, self.in_slots(self.largest, empty=1)

    def describe(self, states: IntArray) -> dict[str, IntArray | FloatArray]:
        day_type, levels = self.parts_of(states)
        columns = {f"level {at}": row * self.instance.unit for at, row in enumerate(levels.T, 1)}
        return columns | self.day_chain.describe(day_type)

    def layout(self) -> dict[str, Any]:
        return {"tank sizes in grid steps": self.capacities.tolist()} | super().layout()
