"""The fleet's costs and transitions (Campbell et al., §2 and §6.2).

Amounts are whole grid steps. A state is the customers' levels in the morning, after the place in
any cycle.

An offer is the quantity for each slot, or with `actions="visits"`, 1 for a visit.
"""

from functools import cached_property
from typing import Any

import numpy as np

from irp_gym.core.model import check_switches
from irp_gym.core.vector import UniformDraws
from irp_gym.errors import InputError, check_choice
from irp_gym.fleet.base_model import BaseFleetModel
from irp_gym.fleet.compiled_day import CompiledDay
from irp_gym.fleet.exact_routing import MAX_CUSTOMERS, ExactRouter
from irp_gym.fleet.features import CUSTOMER_FEATURES, CustomerFeatures
from irp_gym.fleet.instance import FleetInstance
from irp_gym.fleet.kernel.tables import Tanks
from irp_gym.fleet.network import Routes
from irp_gym.fleet.quick_routing import QuickRouter
from irp_gym.fleet.tanks import use_stock
from irp_gym.helpers.arrays import FloatArray, IntArray, Steps


class FleetModel(BaseFleetModel):
    """A fleet on its grid.

    Levels, usage and deliveries have the customers on their last axis.

    Attributes
    ----------
    kernel
        The compiled day, or None for a fleet that is routed exactly.
    """

    cost_kinds = ("travel", "stockout", "shortage", "holding")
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
    ) -> None:
        check_choice("value for actions", actions, ("discrete", "continuous", "visits"))
        super().__init__(instance, slots, features)
        self.continuous, self.visits = actions == "continuous", actions == "visits"
        self._set_up_tanks()
        self._set_up_replay(replay)
        self._set_up_routing()
        most = 1 if self.visits else largest_offer
        self.highest = np.full(self.slots, most) if most else self.in_slots(self.largest)
        self.resolution = tuple(self.capacities.tolist())
        self.options = {"actions": actions, "replay": self.replay, "features": features}

    def _set_up_tanks(self) -> None:
        instance, customers, unit = self.instance, self.instance.customers, self.instance.unit
        starts = [c.capacity if c.initial_level is None else c.initial_level for c in customers]
        self.start = np.array([instance.steps(level) for level in starts])
        self.stockout_costs = np.array([c.stockout_cost for c in customers], float)
        self.shortage_rates = np.array([c.shortage_cost * unit for c in customers], float)
        self.holding_rates = np.array([c.holding_cost * unit for c in customers], float)
        self.tanks = Tanks(
            self.capacities, self.stockout_costs, self.shortage_rates, self.holding_rates
        )

    def _set_up_replay(self, replay: bool | None) -> None:
        recorded = np.array([customer.recorded_usage for customer in self.instance.customers])
        self.recorded = np.rint(recorded.T / self.instance.unit).astype(int)
        self.replay = len(self.recorded) > 0 if replay is None else replay
        check_switches(replay=self.replay)
        if self.replay and not len(self.recorded):
            raise InputError("replay needs an instance whose customers have recorded_usage.")
        if self.replay:
            self.horizon = len(self.recorded)

    def _set_up_routing(self) -> None:
        self.router: ExactRouter | QuickRouter
        self.kernel: CompiledDay | None = None
        if self.network.customers <= MAX_CUSTOMERS and not self.instance.satellites:
            self.router = ExactRouter(self.network, self.largest)
        else:
            self.router = QuickRouter(self.network)
            self.kernel = CompiledDay(self.router, self.tanks)

    def room(self, levels: IntArray) -> IntArray:
        """The most that one visit can leave at each customer."""
        return np.minimum(self.capacities - levels, self.largest)

    def stocked(self, states: IntArray, delivered: IntArray) -> IntArray:
        """The same states, just after these deliveries."""
        return self.states_on(self.places_of(states), self.tanks_of(states) + delivered)

    def urgency(self, levels: IntArray | FloatArray) -> IntArray:
        """The customers from the emptiest tank, as a share of its size, to the fullest."""
        return np.argsort(levels / self.capacities, axis=-1, kind="stable")

    def _quantities(self, offers: IntArray) -> IntArray:
        """What the offers ask for each customer. A visit asks for all that it can bring."""
        offers = offers[..., : self.network.customers]
        return self.largest * (offers > 0) if self.visits else offers

    def _requests(self, levels: IntArray, offers: IntArray) -> IntArray:
        return np.minimum(self._quantities(offers), self.room(levels))

    def deliver(self, levels: IntArray, offers: IntArray) -> tuple[IntArray, FloatArray]:
        """What is delivered of the offers in each state, and the travel cost.

        Each offer is cut to the room in its tank. If the fleet cannot carry the rest, the router
        cuts again, serving the customers in order of `urgency`.
        """
        return self.router.dispatch(self._requests(levels, offers), self.urgency(levels))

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

    def use(
        self, stock: IntArray, usage: Steps | np.integer[Any], who: int | slice = slice(None)
    ) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
        """The levels at nightfall, and the stockout, shortage and holding costs, by customer."""
        rates = self.stockout_costs[who], self.shortage_rates[who], self.holding_rates[who]
        return use_stock(stock, usage, *rates)

    def dearest_stockout(self) -> float:
        heaviest = np.array([usage.support[-1] for usage in self.usage])
        return float(np.sum(self.use(0 * heaviest, heaviest)[1:], axis=0).max())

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
        delivered, travel = self.deliver(levels, offers)
        left, *by_customer = self.use(levels + delivered, usage)
        return delivered, left, [travel, *(cost.sum(axis=1) for cost in by_customer)]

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
        left, *by_customer = self.use(stock, usage)
        return left, [self.network.cost(routes), *(float(cost.sum()) for cost in by_customer)]

    @cached_property
    def _features(self) -> CustomerFeatures:
        return CustomerFeatures(self.network, self.tanks, self.cycles, self.positions, self.slots)

    def customer_rows(self, states: IntArray) -> FloatArray:
        rows = self._features.observe(self.tanks_of(states))
        return self._features.with_outlook(rows, self.places_of(states)) if self.cycle > 1 else rows

    def observe(self, states: IntArray) -> FloatArray:
        if self.has_rows:
            return self.customer_rows(states)
        shares = (self.tanks_of(states) / self.capacities).astype(np.float32)
        return self._with_place(self.in_slots(shares, empty=1), states)

    def states_of(self, observations: FloatArray) -> IntArray:
        return self._states_shown(observations, 0, self.capacities)

    def offer_range(self, states: IntArray) -> tuple[IntArray, IntArray]:
        most = np.minimum(self.in_slots(self.room(self.tanks_of(states))), self.highest)
        return np.zeros_like(most), most

    def span(self, states: IntArray) -> tuple[IntArray, IntArray]:
        return self.lowest, self.in_slots(self.largest, empty=1)

    def describe(self, states: IntArray) -> dict[str, IntArray | FloatArray]:
        levels = self.tanks_of(states).T * self.instance.unit
        return self._with_day({f"level {at}": row for at, row in enumerate(levels, 1)}, states)

    def layout(self) -> dict[str, Any]:
        return {"tank sizes in grid steps": self.capacities.tolist()} | super().layout()
