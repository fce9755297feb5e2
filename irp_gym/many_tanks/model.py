"""What the model of a fleet shares with that of any problem on a fleet's roads.

Observations and actions have a *slot* for each customer. Instances from a generator of several
sizes share one space, so a smaller one leaves the last slots empty.

A state has the two parts of a `State`. As a row of an array, it has the columns of the day type,
if days differ, and then a number for each tank.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from gymnasium import spaces

from irp_gym.core.model import Model, to_steps
from irp_gym.core.routes import route_cost
from irp_gym.core.vector import UniformDraws
from irp_gym.errors import check_choice
from irp_gym.forwards import keep_old_method
from irp_gym.helpers.arrays import ActionArray, AnyArray, FloatArray, IntArray, Steps
from irp_gym.instances.days import DayChain
from irp_gym.instances.distributions import GridDistribution
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.features import (
    CONDITION_FEATURES,
    CYCLE_FEATURES,
    DAY_FEATURES,
    VEHICLE_FEATURES,
    CustomerFeatures,
)
from irp_gym.many_tanks.instance import BaseFleetInstance
from irp_gym.many_tanks.limits import DailyLimits
from irp_gym.many_tanks.places import positions
from irp_gym.many_tanks.routing.exact import MAX_ROUTED_EXACTLY
from irp_gym.many_tanks.routing.kernel.loading import load_kernel
from irp_gym.many_tanks.routing.kernel.tables import UsageTable
from irp_gym.many_tanks.routing.network import Network, Routes

_TAIL_WEIGHT = 1e-4  # An episode is cut once the days beyond it weigh this share of the total.
_LEAST_DISCOUNT = 0.5  # A smaller discount makes episodes no shorter than this one does.
_DAYS_FOR_AN_AVERAGE = 500  # Long enough that the first days' levels hardly weigh in a mean.
_MOST_TABLES_KEPT = 70  # With more day types, each day's table is made anew, to save memory.


class State(NamedTuple):
    """The parts of one state, or of several.

    Attributes
    ----------
    day_type
        The state of the model's `day_chain`, of shape (...).
    tanks
        Each tank's number, of shape (..., customers). It is the level, wherever that is seen.
    """

    day_type: IntArray
    tanks: IntArray


class BaseFleetModel(Model):
    """The roads, the tanks' sizes and usage, the objective, and a slot for each customer.

    Attributes
    ----------
    cost_kinds
        A class names `"travel"` and its own kinds. A model has all its routes' kinds in front.
    start, first_state
        The tanks' numbers on the first morning, and that morning's whole state.
    network, limits
        The fleet's own roads, vehicles and supply, and what each day type leaves of the last two.
    cycles, usage
        Each tank's usage on each day type of its own cycle, and pooled over those.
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
        self.limits = DailyLimits(instance, self.network)
        self.cost_kinds = (*self.network.cost_kinds, *self.cost_kinds[1:])
        self.capacities = np.array([instance.steps(c.capacity) for c in customers], np.int64)
        self.largest = np.minimum(self.capacities, self.network.largest_loads)
        self.cycles = instance.usage_on_grid()
        self.cycle, self.usage = instance.cycle, [each.pooled for each in self.cycles]
        self._usage_tables: dict[int, UsageTable] = {}
        if instance.states_vehicle_types or self.network.supply < np.inf:
            self.feature_names = (*self.feature_names, *VEHICLE_FEATURES)
        if self.days_differ:
            self.feature_names = (*self.feature_names, *CYCLE_FEATURES)
        if instance.conditions or instance.days_off:
            self.feature_names = (*self.feature_names, *CONDITION_FEATURES)

        self.averaged = instance.objective == "average"
        self.discount = 1.0 if self.averaged else instance.discount or 0.0
        if self.averaged:
            self.horizon = math.ceil(_DAYS_FOR_AN_AVERAGE / self.cycle) * self.cycle
        else:
            self.horizon = math.ceil(math.log(_TAIL_WEIGHT, max(self.discount, _LEAST_DISCOUNT)))

        self.lowest, self.action_shape = np.zeros(self.slots, int), (self.slots,)
        self.has_rows = features == "customers"
        self.observation_size = math.prod(self.observation_shape)

    @cached_property
    def day_chain(self) -> DayChain:
        return self.instance.day_chain()

    @property
    def days_differ(self) -> bool:
        return self.day_chain.varies or bool(self.instance.conditions)

    @cached_property
    def without_conditions(self) -> Self:
        if not self.instance.conditions:
            return self
        return self.of_instance(self.instance.without_conditions())

    def states_in(self, simpler: Self, states: IntArray) -> IntArray:
        day_type, tanks = self.parts_of(states)
        day, condition = divmod(day_type, self.day_chain.conditions)
        if (conditions := simpler.day_chain.conditions) > 1:
            day = day * conditions + np.take(self._conditions_in(simpler), condition)
        return simpler.states_on(day, np.minimum(tanks, simpler.resolution))

    def _conditions_in(self, other: Self) -> list[int]:
        """The number that each condition has in an `other` model, or -1 if it has none there."""
        numbers = {each.name: at for at, each in enumerate(other.instance.conditions or ())}
        return [numbers.get(each.name, -1) for each in self.instance.conditions or ()] or [0]

    def why_not_believed(self, other: Self) -> str | None:
        if why := super().why_not_believed(other):
            return why
        if self.cycle % other.cycle:
            return f"this one does not show the day of its cycle of {other.cycle} days"
        if other.day_chain.conditions > 1 and -1 in self._conditions_in(other):
            return "it has conditions, but not all of this one's"
        return None

    def _meaning_of_states(self) -> dict[str, Any]:
        return super()._meaning_of_states() | {"the tanks' sizes": self.capacities.tolist()}

    def has_other_limits(self, states: IntArray) -> bool:
        day_types = self.day_types_of(states).tolist()
        return any(self.limits.network_on(each) is not self.network for each in day_types)

    def next_day_type(self, day_type: int, rng: np.random.Generator) -> int:
        """Tomorrow's. It takes a random number only if there are several conditions."""
        if self.day_chain.conditions == 1:
            return (day_type + 1) % self.cycle
        return int(self.day_chain.after(day_type, rng.random()))

    @cached_property
    def tanks(self) -> TankCosts:
        """What a day costs at each tank, for any usage that it can have."""
        return self.tabulate_costs(np.array([len(usage.pmf) - 1 for usage in self.usage]))

    @abstractmethod
    def tabulate_costs(self, depths: Steps) -> TankCosts:
        """The tanks' costs, down to shortages of so many steps."""

    @abstractmethod
    def customer_rows(self, states: IntArray) -> FloatArray:
        """The observation of `features="customers"`, whichever features the environment shows."""

    @abstractmethod
    def expected_levels(self, states: IntArray) -> FloatArray:
        """Each tank's level in grid steps, or its mean where it is hidden."""

    @abstractmethod
    def stockout_risks(self, states: IntArray) -> FloatArray:
        """Each tank's probability of running dry today, if it is not visited."""

    @abstractmethod
    def planned(self, state: IntArray, action: Any) -> tuple[FloatArray, Routes]:
        """What an `action` is expected to deliver in one state, in grid steps, and its routes."""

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
        """Each tank's usage on a day type."""
        return [each.on(day) for each in self.cycles]

    def sample_usage(
        self, rng: np.random.Generator | UniformDraws, copies: int, day: Steps = 0
    ) -> IntArray:
        """The usage on one day type or on one for each copy, of shape (copies, customers)."""
        draws = rng.random((len(self.usage), copies))
        if not isinstance(day, np.ndarray):
            return self._usage_for(draws, day % self.day_chain.size)
        usage = np.empty(draws.shape[::-1], np.int64)
        for day_type in np.unique(day).tolist():
            usage[day == day_type] = self._usage_for(draws[:, day == day_type], day_type)
        return usage

    def _usage_for(self, draws: FloatArray, day_type: int) -> IntArray:
        """The usage that some uniform `draws` stand for. A few tanks need no Numba."""
        if len(self.usage) > MAX_ROUTED_EXACTLY:
            return load_kernel().sample_usage(self._usage_table(day_type), draws)
        pairs = zip(self.usage_on(day_type), draws, strict=True)
        return np.array([usage.sample(row) for usage, row in pairs]).T

    def _usage_table(self, day_type: int) -> UsageTable:
        if (table := self._usage_tables.get(day_type)) is None:
            table = UsageTable.of(self.usage_on(day_type))
            if self.day_chain.size <= _MOST_TABLES_KEPT:
                self._usage_tables[day_type] = table
        return table

    def states_on(self, day: Steps, tanks: IntArray) -> IntArray:
        """The states with these numbers for the `tanks`, on one day type or on one for each."""
        if not self.day_chain.varies:
            return tanks
        columns = self.day_chain.columns_of(np.broadcast_to(day, tanks.shape[:-1]))
        return np.concatenate([columns, tanks], axis=-1)

    def parts_of(self, states: IntArray) -> State:
        """The inverse of `states_on`."""
        return State(self.day_types_of(states), self.tanks_of(states))

    def day_types_of(self, states: IntArray) -> IntArray:
        return self.day_chain.types_of(states)

    def tanks_of(self, states: IntArray) -> IntArray:
        return states[..., len(self.day_chain.shape) :]

    def tank_after(self, customer: int, level: int | None, days: int, day_type: int) -> int:
        """A tank's number on a morning of this type, so many `days` after it had this `level`.

        None stands for a fill. Where `days` have passed, it is the level that is to be expected.
        """
        chain, own = self.day_chain, self.cycles[customer]
        earlier = [
            chain.types_on(day_type // chain.conditions - ago) for ago in range(1, chain.cycle + 1)
        ]
        means = [chain.condition_shares @ [own.on(each).mean for each in day] for day in earlier]
        used = days // chain.cycle * sum(means) + sum(means[: days % chain.cycle])
        then = self.capacities[customer] if level is None else level
        return max(round(float(then - used)), 0)

    @property
    def first_state(self) -> IntArray:
        return self.states_on(0, self.start)

    @property
    def first_number(self) -> int:
        """The flat index of the `first_state`."""
        return int(np.ravel_multi_index(tuple(self.start), self.tank_shape))

    def _basic_observations(self, shares: FloatArray, states: IntArray) -> FloatArray:
        """A share for each slot, and then the day type."""
        if not self.day_chain.varies:
            return shares
        day = self.day_chain.shares_of(self.day_types_of(states))
        return np.concatenate([shares, day], axis=-1, dtype=np.float32)

    def _states_shown(self, observations: FloatArray, column: int, sizes: IntArray) -> IntArray:
        """`states_of`, where a row has its tank's number in this `column`, as a share of a size."""
        shares = observations[..., column] if self.has_rows else observations
        tanks = to_steps(shares[..., : self.network.customers], sizes)
        if not self.day_chain.varies:
            return tanks
        if self.has_rows:
            return self.states_on(self.day_types_in(observations), tanks)
        return self.states_on(self.day_chain.types_shown(observations[..., self.slots :]), tanks)

    def day_types_in(self, rows: FloatArray) -> IntArray:
        """The day type that each of some `customer_rows` shows."""
        columns = [self.feature_names.index(DAY_FEATURES[axis]) for axis in self.day_chain.axes]
        return self.day_chain.types_shown(rows[..., 0, columns])

    @property
    def cycle_column(self) -> int:
        if self.has_rows and self.days_differ:
            return self.feature_names.index(CYCLE_FEATURES[-1]) - len(self.feature_names)
        return -2 if self.day_chain.conditions > 1 else -1

    @cached_property
    def _features(self) -> CustomerFeatures:
        return CustomerFeatures(
            *(self.network, self.tanks, self.cycles, self.positions, self.slots, self.day_chain),
            limits=self.limits if CONDITION_FEATURES[0] in self.feature_names else None,
            shows_vehicles=VEHICLE_FEATURES[0] in self.feature_names,
        )

    def _with_outlook(self, rows: FloatArray, states: IntArray) -> FloatArray:
        if not self.days_differ:
            return rows
        return self._features.with_outlook(rows, self.day_types_of(states))

    def layout(self) -> dict[str, Any]:
        return self.day_chain.layout()

    @cached_property
    def tank_lives(self) -> FloatArray:
        """The days that each tank lasts on its mean usage, or 0 for one that is never used."""
        means = np.array([usage.mean for usage in self.usage])
        return np.divide(self.capacities, means, out=np.zeros(len(means)), where=means > 0)

    def visit_price(self) -> float:
        return float(self.network.rough_prices().mean()) or 1.0

    def longest_tank_life(self) -> float:
        return float(self.tank_lives.max())

    def vehicles_and_distance(self, routes: Routes) -> tuple[int, float]:
        """How many vehicles drive a day's routes, and how far in all."""
        travel = sum(route_cost(self.network.travel, route) for route in routes)
        return sum(map(any, routes)), travel / self.instance.cost_per_distance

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
        return (self.slots + len(self.day_chain.shape),)

    @property
    def tank_shape(self) -> tuple[int, ...]:
        """How many values each tank's number can take."""
        return tuple(size + 1 for size in self.resolution)

    @property
    def stock_shape(self) -> tuple[int, ...]:
        """How many values each tank can have just after the deliveries."""
        return self.tank_shape

    def stock_numbers(self, stocks: IntArray) -> IntArray:
        """The flat index of each stock, among those of all day types. A stock is like a state."""
        return np.ravel_multi_index(tuple(stocks.T), self.over_the_cycle(self.stock_shape))

    def state_shape(self) -> tuple[int, ...]:
        return self.over_the_cycle(self.tank_shape)

    def over_the_cycle(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The shape of a table that has this `shape` for each day type."""
        return (*self.day_chain.shape, *shape)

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


keep_old_method(BaseFleetModel, "places_of", "day_types_of", release="0.2")
keep_old_method(BaseFleetModel, "days_to_settle", "longest_tank_life", release="0.2")
