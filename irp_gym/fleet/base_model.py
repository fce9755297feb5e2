"""What the model of a fleet shares with that of any problem on a fleet's roads.

Observations and actions have a *slot* for each customer. Instances from a generator of several
sizes share one space, so a smaller one leaves the last slots empty.

A state has a number for each tank. If usage has a cycle, the place in it comes before those.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium import spaces

from irp_gym.core.model import Model, to_steps
from irp_gym.core.vector import UniformDraws
from irp_gym.errors import check_choice
from irp_gym.fleet.exact_routing import MAX_CUSTOMERS
from irp_gym.fleet.features import CYCLE_FEATURES
from irp_gym.fleet.instance import BaseFleetInstance
from irp_gym.fleet.kernel.loading import load_kernel
from irp_gym.fleet.kernel.tables import UsageTable
from irp_gym.fleet.network import Network
from irp_gym.fleet.places import positions
from irp_gym.helpers.arrays import ActionArray, AnyArray, FloatArray, IntArray, Steps
from irp_gym.instances.cycles import GridCycle
from irp_gym.instances.distributions import GridDistribution

_TAIL_WEIGHT = 1e-4  # An episode is cut once the days beyond it weigh this share of the total.
_LEAST_DISCOUNT = 0.5  # A smaller discount makes episodes no shorter than this one does.
_DAYS_FOR_AN_AVERAGE = 500  # Long enough that the first days' levels hardly weigh in a mean.
_MOST_TABLES_KEPT = 31  # A longer cycle has its day's table made anew, to save memory.


class BaseFleetModel(Model):
    """The roads, the tanks' sizes and usage, the objective, and a slot for each customer.

    Attributes
    ----------
    start, first_state
        The tanks' numbers on the first morning, and that morning's whole state.
    cycles, usage
        Each tank's usage at each place in the cycle, and pooled over the cycle.
    largest
        The most that one vehicle can bring each customer: a tankful or a vehicle load.
    visits
        Whether an action says only whom to visit.
    has_rows, feature_names
        Whether an observation is `customer_rows`, and the names of their columns.
    """

    instance: BaseFleetInstance
    start: IntArray
    visits: bool
    feature_names: tuple[str, ...]
    visits_prevent_stockouts: ClassVar[bool] = False  # Whatever that day's usage is.

    def __init__(self, instance: BaseFleetInstance, slots: int | None, features: str) -> None:
        check_choice("value for features", features, ("basic", "customers"))
        customers = instance.customers
        self.instance, self.slots = instance, slots or len(customers)
        self.network = Network.of(instance)
        self.capacities = np.array([instance.steps(c.capacity) for c in customers], np.int64)
        self.largest = np.minimum(self.capacities, self.network.capacity)
        self.cycles = [GridCycle(customer.usage, instance.unit) for customer in customers]
        self.cycle, self.usage = instance.cycle, [each.pooled for each in self.cycles]
        self._usage_tables: dict[int, UsageTable] = {}
        if self.cycle > 1:
            self.feature_names = (*self.feature_names, *CYCLE_FEATURES)

        self.averaged = instance.objective == "average"
        self.discount = 1.0 if self.averaged else instance.discount or 0.0
        if self.averaged:
            self.horizon = math.ceil(_DAYS_FOR_AN_AVERAGE / self.cycle) * self.cycle
        else:
            self.horizon = math.ceil(math.log(_TAIL_WEIGHT, max(self.discount, _LEAST_DISCOUNT)))

        self.lowest, self.action_shape = np.zeros(self.slots, int), (self.slots,)
        self.has_rows = features == "customers"
        self.observation_size = math.prod(self.observation_shape)

    @abstractmethod
    def customer_rows(self, states: IntArray) -> FloatArray:
        """The observation of `features="customers"`, whichever features the environment shows."""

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

    def usage_on(self, day: int) -> list[GridDistribution]:
        """Each tank's usage on a day of the episode, counted from 0."""
        return self.usage if self.cycle == 1 else [each.on(day) for each in self.cycles]

    def sample_usage(
        self, rng: np.random.Generator | UniformDraws, copies: int, day: int = 0
    ) -> IntArray:
        """A day's usage at every tank, of shape (copies, customers). A few need no Numba."""
        draws = rng.random((len(self.usage), copies))
        if len(self.usage) > MAX_CUSTOMERS:
            return load_kernel().sample_usage(self._usage_table(day % self.cycle), draws)
        pairs = zip(self.usage_on(day), draws, strict=True)
        return np.array([usage.sample(row) for usage, row in pairs]).T

    def _usage_table(self, place: int) -> UsageTable:
        if (table := self._usage_tables.get(place)) is None:
            table = UsageTable.of(self.usage_on(place))
            if self.cycle <= _MOST_TABLES_KEPT:
                self._usage_tables[place] = table
        return table

    def states_on(self, day: Steps, tanks: IntArray) -> IntArray:
        """The states with these numbers for the `tanks`, on a day of the episode or on one each."""
        if self.cycle == 1:
            return tanks
        places = np.broadcast_to(day % self.cycle, tanks.shape[:-1])
        return np.concatenate([places[..., None], tanks], axis=-1)

    def tanks_of(self, states: IntArray) -> IntArray:
        """The tanks' part of each state."""
        return states if self.cycle == 1 else states[..., 1:]

    def places_of(self, states: IntArray) -> IntArray:
        """Each state's place in the cycle."""
        return states[..., 0] * (self.cycle > 1)

    @property
    def first_state(self) -> IntArray:
        return self.states_on(0, self.start)

    @cached_property
    def without_cycle(self) -> Self:
        if self.cycle == 1:
            return self
        return type(self)(self.instance.without_cycle(), **self.options)  # type: ignore[call-arg]

    def states_without_cycle(self, states: IntArray) -> IntArray:
        return np.minimum(self.tanks_of(states), self.without_cycle.resolution)

    def _with_place(self, shares: FloatArray, states: IntArray) -> FloatArray:
        """A basic observation, from a share for each slot."""
        if self.cycle == 1:
            return shares
        return np.concatenate([shares, states[..., :1] / self.cycle], axis=-1, dtype=np.float32)

    def _states_shown(self, observations: FloatArray, column: int, sizes: IntArray) -> IntArray:
        """`states_of`, where a row has its tank's number in this `column`, as a share of a size."""
        shares = observations[..., column] if self.has_rows else observations
        tanks = to_steps(shares[..., : self.network.customers], sizes)
        if self.cycle == 1:
            return tanks
        place = observations[..., 0, -1] if self.has_rows else observations[..., -1]
        return self.states_on(to_steps(place, self.cycle), tanks)

    def _with_day(self, columns: dict[str, Any], states: IntArray) -> dict[str, Any]:
        """The tanks' named `columns`, and then the day of the cycle, counted from 1."""
        return columns | ({"day of the cycle": states[:, 0] + 1} if self.cycle > 1 else {})

    def layout(self) -> dict[str, Any]:
        return {"days in the cycle": self.cycle} if self.cycle > 1 else {}

    @cached_property
    def tank_lives(self) -> FloatArray:
        """The days that each tank lasts on its mean usage, or 0 for one that is never used."""
        means = np.array([usage.mean for usage in self.usage])
        return np.divide(self.capacities, means, out=np.zeros(len(means)), where=means > 0)

    def longest_tank_life(self) -> float:
        return float(self.tank_lives.max())

    def in_slots(self, by_customer: AnyArray, empty: float = 0) -> AnyArray:
        """The same array, with its last axis filled up to the number of slots."""
        if (count := by_customer.shape[-1]) == self.slots:
            return by_customer
        filled = np.full((*by_customer.shape[:-1], self.slots), empty, by_customer.dtype)
        filled[..., :count] = by_customer
        return filled

    @property
    def observation_shape(self) -> tuple[int, ...]:
        if self.has_rows:
            return self.slots, len(self.feature_names)
        return (self.slots + (self.cycle > 1),)

    @property
    def tank_shape(self) -> tuple[int, ...]:
        """How many values each tank's number can take."""
        return tuple(size + 1 for size in self.resolution)

    def state_shape(self) -> tuple[int, ...]:
        return self.over_the_cycle(self.tank_shape)

    def over_the_cycle(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The shape of a table that has this `shape` for each place in the cycle."""
        return shape if self.cycle == 1 else (self.cycle, *shape)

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
