"""The fleet's costs and transitions (Campbell et al., §2 and §6.2).

Amounts are whole grid steps. A state is the customers' levels in the morning.
"""

import math
from typing import Any

import numpy as np

from irp_gym.core.model import Model, check_switches, is_continuous, to_steps
from irp_gym.core.vector import UniformDraws
from irp_gym.errors import InputError
from irp_gym.fleet.exact_routing import MAX_CUSTOMERS, ExactRouter
from irp_gym.fleet.instance import FleetInstance
from irp_gym.fleet.network import Network
from irp_gym.fleet.quick_routing import QuickRouter
from irp_gym.helpers.arrays import (
    FloatArray,
    IntArray,
    Steps,
)
from irp_gym.instances.distributions import GridDistribution

_TAIL_WEIGHT = 1e-4  # An episode is cut once the days beyond it weigh this share of the total.
_DAYS_FOR_AN_AVERAGE = 500


class FleetModel(Model):
    """A fleet on its grid."""

    cost_kinds = ("travel", "stockout", "shortage", "holding")
    instance: FleetInstance

    def __init__(
        self,
        instance: FleetInstance,
        largest_offer: int | None = None,
        *,
        actions: str = "discrete",
        replay: bool | None = None,
    ) -> None:
        customers, unit = instance.customers, instance.unit
        self.recorded = np.rint(np.array([c.recorded_usage for c in customers]).T / unit).astype(
            int
        )
        self.replay = len(self.recorded) > 0 if replay is None else replay
        check_switches(replay=self.replay)
        if self.replay and not len(self.recorded):
            raise InputError("replay needs an instance whose customers have recorded_usage.")
        self.instance, self.options = instance, {"actions": actions, "replay": self.replay}
        self.continuous = is_continuous(actions)
        self.capacities = np.array([instance.steps(c.capacity) for c in customers])
        starts = [c.capacity if c.initial_level is None else c.initial_level for c in customers]
        self.start = np.array([instance.steps(level) for level in starts])
        self.usage = [GridDistribution(c.usage.on_grid(unit)) for c in customers]
        self.stockout_costs = np.array([c.stockout_cost for c in customers])
        self.shortage_rates = np.array([c.shortage_cost * unit for c in customers])
        self.holding_rates = np.array([c.holding_cost * unit for c in customers])

        self.network = Network.of(instance)
        self.largest = np.minimum(self.capacities, self.network.capacity)
        few = len(customers) <= MAX_CUSTOMERS and not instance.satellites
        self.router = ExactRouter(self.network, self.largest) if few else QuickRouter(self.network)
        self.lowest = np.zeros(len(customers), int)
        self.highest = np.full(len(customers), largest_offer) if largest_offer else self.largest
        self.action_shape, self.observation_size = (len(customers),), len(customers)
        self.resolution = tuple(self.capacities.tolist())

        self.averaged = instance.objective == "average"
        self.discount = 1.0 if self.averaged else instance.discount or 0.0
        if self.replay:
            self.horizon = len(self.recorded)
        elif self.averaged:
            self.horizon = _DAYS_FOR_AN_AVERAGE
        else:
            self.horizon = math.ceil(math.log(_TAIL_WEIGHT, max(self.discount, 0.5)))

    def room(self, levels: IntArray) -> IntArray:
        """The most that one visit can leave at each customer."""
        return np.minimum(self.capacities - levels, self.largest)

    def urgency(self, levels: IntArray) -> IntArray:
        """The customers from the emptiest tank, as a share of its size, to the fullest."""
        return np.argsort(levels / self.capacities, axis=-1, kind="stable")

    def deliver(self, levels: IntArray, offers: IntArray) -> tuple[IntArray, FloatArray]:
        """What is delivered of the offers in each state, and the travel cost."""
        return self.router.dispatch(np.minimum(offers, self.room(levels)), self.urgency(levels))

    def use(
        self, stock: IntArray, usage: Steps | np.integer[Any], who: int | slice = slice(None)
    ) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
        """The levels at nightfall, and the stockout, shortage and holding costs, by customer."""
        left, unmet = np.maximum(stock - usage, 0), np.maximum(usage - stock, 0)
        stockout = self.stockout_costs[who] * (unmet > 0)
        return left, stockout, self.shortage_rates[who] * unmet, self.holding_rates[who] * left

    def draw_usage(
        self, rng: np.random.Generator | UniformDraws, day: int, copies: int
    ) -> IntArray:
        """One day's usage, with a row for each copy."""
        if self.replay:
            return np.tile(self.recorded[day], (copies, 1))
        draws = rng.random((len(self.usage), copies))
        return np.array([usage.sample(row) for usage, row in zip(self.usage, draws, strict=True)]).T

    def observe(self, states: IntArray) -> FloatArray:
        return (states / self.capacities).astype(np.float32)

    def states_of(self, observations: FloatArray) -> IntArray:
        return to_steps(observations, self.capacities)

    def offer_range(self, states: IntArray) -> tuple[IntArray, IntArray]:
        return np.zeros_like(states), self.room(states)

    def span(self, states: IntArray) -> tuple[IntArray, IntArray]:
        return self.lowest, self.largest

    def state_shape(self) -> tuple[int, ...]:
        return tuple(size + 1 for size in self.resolution)

    def describe(self, states: IntArray) -> dict[str, IntArray | FloatArray]:
        return {f"level {at + 1}": row * self.instance.unit for at, row in enumerate(states.T)}

    def layout(self) -> dict[str, Any]:
        return {"tank sizes in grid steps": self.capacities.tolist()}
