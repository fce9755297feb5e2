"""`irp_gym/Fleet-v0`."""

import operator
from collections.abc import Iterable
from typing import Any, TypeAlias, TypeVar

import gymnasium as gym
import numpy as np

from irp_gym.core.env import EPISODE_OVER, Deliveries, ProblemEnv, Step
from irp_gym.core.metering import metered
from irp_gym.core.scene import Tank
from irp_gym.errors import InputError
from irp_gym.fleet.base_model import BaseFleetModel
from irp_gym.fleet.generator import BaseFleetGenerator
from irp_gym.fleet.map import FleetMap
from irp_gym.fleet.model import FleetModel
from irp_gym.fleet.network import Routes
from irp_gym.helpers.arrays import ActionArray, FloatArray, IntArray
from irp_gym.readers.loading import Source

M = TypeVar("M", bound=BaseFleetModel)

_Yesterday: TypeAlias = tuple[IntArray, IntArray, IntArray, Routes, bool]
"""The morning's levels, the deliveries, the usage, the routes, and whether those were handed in."""


class _RoutedAction(np.ndarray):
    routes: Routes | None = None  # An array computed from this one has none.


def with_routes(action: Any, routes: Iterable[Iterable[int]]) -> ActionArray:
    """An action that brings its own routes, one for each vehicle used.

    Customers are numbered from 1. A route leaves out the depot at its ends; a 0 within it is a
    reload there, and the numbers after the last customer's are the satellites. The environment
    charges these routes, or raises a `ValueError` if they cannot make the deliveries. With
    `actions="visits"`, each trip's load goes to its emptiest tanks first.
    """
    routed = np.array(action).view(_RoutedAction)
    try:
        routed.routes = [[operator.index(node) for node in route] for route in routes]
    except TypeError:
        raise InputError("routes are lists of whole numbers, such as [[2, 1], [3]].") from None
    return routed


class BaseFleetEnv(ProblemEnv[M]):
    """An environment on a fleet's roads, whose spaces fit every instance that it may draw."""

    def new_model(self, rng: np.random.Generator) -> M:
        if not isinstance(family := self.source, BaseFleetGenerator):
            return super().new_model(rng)
        slots = family.most_customers
        return self.model_class(family.draw(rng), family.largest_offer, slots=slots, **self.options)

    @property
    def travel_costs(self) -> FloatArray:
        """The cost from each node to each other: the depot, the customers, then any satellites.

        It is read-only. Absent customers have rows and columns of zeros.
        """
        return self.model.travel_costs


class FleetEnv(BaseFleetEnv[FleetModel]):
    """Each morning, say how much each customer gets. The environment routes the vehicles.

    Actions
    -------
    One quantity for each customer: `k * unit` from a `MultiDiscrete`, or a continuous number from
    -1 (nothing) to 1 (a tankful or a vehicle load, whichever is less). With `actions="visits"`, a
    `MultiBinary` says whom to visit, and a visit asks for all that it can bring.

    Each quantity is first cut to the room in its tank. If the fleet cannot carry the rest, the
    customers are served from the emptiest tank (as a share of its size; ties in their order), and
    each gets as much of its request as still fits. So every action in the space is legal. Any
    other raises a `ValueError` and changes nothing. `action_masks()` marks each customer's room,
    but cannot show the limits that they share. See `with_routes` to hand in routes too.

    Observations
    ------------
    Each customer's `level / capacity`, as float32. With `features="customers"`, a row for each
    customer, whose columns `CUSTOMER_FEATURES` names. See also `travel_costs`.

    If usage has a cycle, one more number is today's place in it, counted from 0, over its length.
    A customer's row then ends in the `CYCLE_FEATURES`.

    Rewards
    -------
    Minus the day's travel, stockout, shortage and holding costs, not discounted. `info` has
    `costs` by kind, the amounts `delivered`, the `routes` driven and the day's `usage`.

    Start and end
    -------------
    The tanks start at their initial levels. The horizon is endless, so an episode is `truncated`:
    when the discount has fallen to 0.0001, after 500 days for the average objective (rounded up
    to whole cycles), or at the end of a replayed record.

    Parameters
    ----------
    instance
        A built-in name, a path, a `FleetInstance` or a `FleetGenerator`. With a generator of
        several sizes, the spaces are those of the largest. Absent customers come last: they show
        as full tanks or as rows of zeros, and their parts of an action are ignored.
    actions
        `"discrete"`, `"continuous"` or `"visits"`.
    replay
        Whether usage follows the customers' `recorded_usage`. By default, if they have it.
    info
        `"nested"`, or `"flat"` for numbers of fixed shape under the same keys at every call.
        A flat `info` leaves out the routes.
    features
        `"basic"` or `"customers"`.
    """

    problem = "fleet"
    model_class = FleetModel

    def __init__(
        self,
        instance: Source = "fleet-two-vehicles",
        actions: str = "discrete",
        replay: bool | None = None,
        render_mode: str | None = None,
        info: str = "nested",
        features: str = "basic",
    ) -> None:
        super().__init__(
            instance, render_mode, info, actions=actions, replay=replay, features=features
        )
        self._start()
        self._under_way = False

    def _start(self) -> FloatArray:
        self._levels: IntArray = self.model.start
        self._day, self._under_way = 0, True
        self._paid = [0.0] * len(self.model.cost_kinds)
        self._yesterday: _Yesterday | None = None
        return self.model.observe(self.model.first_state)

    @metered
    def step(self, action: Any) -> Step:
        if not self._under_way:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        model, levels = self.model, self._levels
        offer = model.to_offer(action, levels)
        routes = own_routes = getattr(action, "routes", None)
        if routes is None:
            usage = model.draw_usage(self.np_random, self._day, 1)[0]
            delivered, self._levels, costs, routes = model.run_day(levels, offer, usage)
        else:
            delivered = model.deliver_by(routes, levels, offer)  # An error comes before any draw.
            usage = model.draw_usage(self.np_random, self._day, 1)[0]
            self._levels, costs = model.finish_day(levels + delivered, routes, usage)

        self._day += 1
        self._paid = list(map(operator.add, self._paid, costs))
        self._yesterday = (levels, delivered, usage, routes, own_routes is not None)
        truncated = self._day >= model.horizon
        self._under_way = not (truncated and model.replay)
        if self.render_mode == "human":
            self.render()
        unit = float(model.instance.unit)
        info = {
            "costs": dict(zip(model.cost_kinds, costs, strict=True)),
            "delivered": model.in_slots(delivered) * unit,
            "routes": routes,
            "usage": model.in_slots(usage) * unit,
        }
        if self.flat_info:
            info = self._flat(info)
        observation = model.observe(model.states_on(self._day, self._levels))
        return observation, -sum(costs), False, truncated, info

    def _blank_facts(self) -> dict[str, Any]:
        return {name: np.zeros(self.model.slots) for name in ("delivered", "usage")}

    @property
    def last_deliveries(self) -> Deliveries | None:
        if self._yesterday is None:
            return None
        _, delivered, _, routes, are_own = self._yesterday
        return Deliveries(delivered, routes, are_own)

    def _visible_state(self) -> IntArray:
        return self.model.states_on(self._day, self._levels).copy()

    def set_state(self, state: IntArray) -> None:
        self._levels, self._under_way = self.model.tanks_of(state), False
        if self.model.cycle > 1:
            self._day = int(state[0])

    def _scene(self) -> FleetMap:
        instance = self.model.instance
        routes: Routes = []
        stockouts: list[int] = []
        if self._yesterday:
            morning, delivered, usage, routes, _ = self._yesterday
            stockouts = np.flatnonzero(usage > morning + delivered).tolist()
        visited = {node for route in routes for node in route}
        levels, names = (self._levels * instance.unit).tolist(), instance.names()
        tanks = [
            Tank(names[at], customer.capacity, levels[at], current=at + 1 in visited)
            for at, customer in enumerate(instance.customers)
        ]
        costs = dict(zip(self.model.cost_kinds, self._paid, strict=True))
        return FleetMap.of(self._day, tanks, costs, self.model.positions, routes, stockouts)
