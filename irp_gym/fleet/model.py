"""The fleet's costs and transitions (Campbell et al., §2 and §6.2).

Amounts are whole grid steps. A state is the customers' levels in the morning.

Observations and actions have a *slot* for each customer. Fleets from a generator of several sizes
share one space, so a smaller one leaves the last slots empty. An offer is the quantity for each
slot, or with `actions="visits"`, 1 for a visit.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from irp_gym.core.model import Model, check_switches, to_steps
from irp_gym.core.vector import UniformDraws
from irp_gym.errors import InputError, check_choice
from irp_gym.fleet.compiled_day import CompiledDay
from irp_gym.fleet.exact_routing import MAX_CUSTOMERS, ExactRouter
from irp_gym.fleet.features import CUSTOMER_FEATURES, CustomerFeatures
from irp_gym.fleet.instance import FleetInstance
from irp_gym.fleet.kernel.tables import Tanks
from irp_gym.fleet.network import Network, Routes
from irp_gym.fleet.places import positions
from irp_gym.fleet.quick_routing import QuickRouter
from irp_gym.fleet.tanks import use_stock
from irp_gym.helpers.arrays import ActionArray, AnyArray, FloatArray, IntArray, Steps
from irp_gym.instances.distributions import GridDistribution

_TAIL_WEIGHT = 1e-4  # An episode is cut once the days beyond it weigh this share of the total.
_LEAST_DISCOUNT = 0.5  # A smaller discount makes episodes no shorter than this one does.
_DAYS_FOR_AN_AVERAGE = 500  # Long enough that the first days' levels hardly weigh in a mean.


class FleetModel(Model):
    """A fleet on its grid.

    Levels, usage and deliveries have the customers on their last axis.

    Attributes
    ----------
    largest
        The most that one visit can bring each customer: a tankful or a vehicle load.
    kernel
        The compiled day, or None for a fleet that is routed exactly.
    """

    cost_kinds = ("travel", "stockout", "shortage", "holding")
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
        check_choice("value for features", features, ("basic", "customers"))
        self.instance, self.slots = instance, slots or len(instance.customers)
        self.continuous, self.visits = actions == "continuous", actions == "visits"
        self._set_up_tanks()
        self._set_up_objective(replay)
        self._set_up_routing()
        self._set_up_spaces(largest_offer, features)
        self.options = {"actions": actions, "replay": self.replay, "features": features}

    def _set_up_tanks(self) -> None:
        instance, customers, unit = self.instance, self.instance.customers, self.instance.unit
        self.capacities = np.array([instance.steps(c.capacity) for c in customers], np.int64)
        starts = [c.capacity if c.initial_level is None else c.initial_level for c in customers]
        self.start = np.array([instance.steps(level) for level in starts])
        self.usage = [GridDistribution(c.usage.on_grid(unit)) for c in customers]
        self.recorded = np.rint(np.array([c.recorded_usage for c in customers]).T / unit).astype(
            int
        )
        self.stockout_costs = np.array([c.stockout_cost for c in customers], float)
        self.shortage_rates = np.array([c.shortage_cost * unit for c in customers], float)
        self.holding_rates = np.array([c.holding_cost * unit for c in customers], float)
        self.tanks = Tanks(
            self.capacities, self.stockout_costs, self.shortage_rates, self.holding_rates
        )

    def _set_up_objective(self, replay: bool | None) -> None:
        self.replay = len(self.recorded) > 0 if replay is None else replay
        check_switches(replay=self.replay)
        if self.replay and not len(self.recorded):
            raise InputError("replay needs an instance whose customers have recorded_usage.")
        self.averaged = self.instance.objective == "average"
        self.discount = 1.0 if self.averaged else self.instance.discount or 0.0
        if self.replay:
            self.horizon = len(self.recorded)
        elif self.averaged:
            self.horizon = _DAYS_FOR_AN_AVERAGE
        else:
            self.horizon = math.ceil(math.log(_TAIL_WEIGHT, max(self.discount, _LEAST_DISCOUNT)))

    def _set_up_routing(self) -> None:
        self.network = Network.of(self.instance)
        self.largest = np.minimum(self.capacities, self.network.capacity)
        self.router: ExactRouter | QuickRouter
        self.kernel: CompiledDay | None = None
        if self.network.customers <= MAX_CUSTOMERS and not self.instance.satellites:
            self.router = ExactRouter(self.network, self.largest)
        else:
            self.router = QuickRouter(self.network)
            self.kernel = CompiledDay(self.router, self.tanks, self.usage)

    def _set_up_spaces(self, largest_offer: int | None, features: str) -> None:
        most = 1 if self.visits else largest_offer
        self.lowest = np.zeros(self.slots, int)
        self.highest = np.full(self.slots, most) if most else self.in_slots(self.largest)
        self.action_shape, self.resolution = (self.slots,), tuple(self.capacities.tolist())
        self._rows = None
        if features == "customers":
            self._rows = CustomerFeatures(
                self.network, self.tanks, self.usage, self.positions, self.slots
            )
        self.observation_size = math.prod(self.observation_shape)

    @cached_property
    def positions(self) -> FloatArray:
        """East and north for each node, of shape (nodes, 2), in [-1, 1] with the depot at 0."""
        return positions(self.instance, self.network.travel)

    @cached_property
    def travel_costs(self) -> FloatArray:
        """A read-only copy of the travel costs, with rows and columns of 0 for empty slots."""
        costs = np.pad(self.network.travel, (0, self.slots - self.network.customers))
        costs.flags.writeable = False
        return costs

    def days_to_settle(self) -> float:
        pairs = zip(self.capacities.tolist(), self.usage, strict=True)
        return max((size / usage.mean for size, usage in pairs if usage.mean), default=0.0)

    def in_slots(self, by_customer: AnyArray, empty: float = 0) -> AnyArray:
        """The same array, with its last axis filled up to the number of slots."""
        if (count := by_customer.shape[-1]) == self.slots:
            return by_customer
        filled = np.full((*by_customer.shape[:-1], self.slots), empty, by_customer.dtype)
        filled[..., :count] = by_customer
        return filled

    def room(self, levels: IntArray) -> IntArray:
        """The most that one visit can leave at each customer."""
        return np.minimum(self.capacities - levels, self.largest)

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

    def draw_usage(
        self, rng: np.random.Generator | UniformDraws, day: int, copies: int
    ) -> IntArray:
        """One day's usage, of shape (copies, customers)."""
        if self.replay:
            return np.tile(self.recorded[day], (copies, 1))
        draws = rng.random((len(self.usage), copies))
        if self.kernel:
            return self.kernel.sample_usage(draws)
        return np.array([usage.sample(row) for usage, row in zip(self.usage, draws, strict=True)]).T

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

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return (self.slots, len(CUSTOMER_FEATURES)) if self._rows else (self.slots,)

    def observe(self, states: IntArray) -> FloatArray:
        if self._rows:
            return self._rows.observe(states)
        return self.in_slots((states / self.capacities).astype(np.float32), empty=1)

    def states_of(self, observations: FloatArray) -> IntArray:
        shares = observations[..., 0] if self._rows else observations
        return to_steps(shares[..., : self.network.customers], self.capacities)

    @cached_property
    def action_space(self) -> spaces.Space[Any]:
        return spaces.MultiBinary(self.slots) if self.visits else super().action_space

    def _as_rows(self, actions: Any, count: int) -> ActionArray:
        """Visits may also be the floats 0 and 1, which is how Stable-Baselines3 gives them."""
        given = self._as_array(actions)
        if self.visits and given.dtype.kind == "f" and ((given == 0) | (given == 1)).all():
            given = given > 0
        return super()._as_rows(given, count)

    def to_offer(self, action: Any, levels: IntArray) -> IntArray:
        """`to_offers` for one action. It is quick for a legal array of whole numbers."""
        is_whole = isinstance(action, np.ndarray) and action.dtype.kind in "iub"
        if is_whole and not self.continuous and action.shape == self.action_shape:
            offer = np.array(action, np.int64)
            # Read without their signs, negative numbers are above every limit.
            if not np.count_nonzero(offer.view(np.uint64) > self.highest):
                return offer
        return self.to_offers([action], levels[None])[0]

    def to_actions(self, offers: IntArray, states: IntArray) -> ActionArray:
        """With visits, any quantity above 0 is a visit. The offers may leave out empty slots."""
        actions = super().to_actions(self.in_slots(offers), states)
        return actions.astype(np.int8) if self.visits else actions

    def offer_range(self, states: IntArray) -> tuple[IntArray, IntArray]:
        most = np.minimum(self.in_slots(self.room(states)), self.highest)
        return np.zeros_like(most), most

    def span(self, states: IntArray) -> tuple[IntArray, IntArray]:
        return self.lowest, self.in_slots(self.largest, empty=1)

    def state_shape(self) -> tuple[int, ...]:
        return tuple(size + 1 for size in self.resolution)

    def describe(self, states: IntArray) -> dict[str, IntArray | FloatArray]:
        return {f"level {at + 1}": row * self.instance.unit for at, row in enumerate(states.T)}

    def layout(self) -> dict[str, Any]:
        return {"tank sizes in grid steps": self.capacities.tolist()}
