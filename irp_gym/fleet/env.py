"""`irp_gym/Fleet-v0`."""

import operator
import warnings
from collections.abc import Iterable
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np

from irp_gym.core.env import EPISODE_OVER, Deliveries, Step
from irp_gym.core.metering import metered
from irp_gym.core.scene import Tank
from irp_gym.core.service import Service
from irp_gym.errors import InputError
from irp_gym.fleet.model import FleetModel
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import ActionArray, FloatArray, IntArray
from irp_gym.many_tanks.env import BaseFleetEnv
from irp_gym.many_tanks.map import FleetMap
from irp_gym.many_tanks.routing.network import Routes
from irp_gym.many_tanks.routing.vehicles import driven_by, named_type
from irp_gym.readers.loading import Source

_Yesterday: TypeAlias = tuple[IntArray, IntArray, IntArray, Routes, bool]
"""The morning's levels, the deliveries, the usage, the routes, and whether those were handed in."""


class _RoutedAction(np.ndarray):
    routes: Routes | None = None  # An array computed from this one has none.


def with_routes(
    action: Any, routes: Iterable[Iterable[int]], vehicle_types: Iterable[str | None] | None = None
) -> ActionArray:
    """Attach your own routes to an action for the fleet environment.

    The environment normally routes the vehicles itself. Given this action, it charges for your
    routes instead, or raises a `ValueError` if they cannot make the deliveries. With
    `actions="visits"`, each trip's load goes to its emptiest tanks first.

    Parameters
    ----------
    action
        An action in the environment's action space.
    routes
        A list of stops for each vehicle that is used. Customers are numbered from 1, and the
        numbers after the last customer's are the satellites. A route leaves out the depot at its
        ends, and a 0 within it is a reload at the depot.
    vehicle_types
        In a fleet with `vehicle_types`, the name of the type that drives each route. Where none is
        named, the environment takes the cheapest vehicles that obey the rules. Routes that come
        from a step's `info` keep their types.

    Returns
    -------
    numpy.ndarray
        The action, which carries the routes to `env.step`. An array that is computed from it has no
        routes, so give a vector environment such actions in a list.

    Raises
    ------
    InputError
        If the routes are not lists of whole numbers, or there is not one type for each.

    Examples
    --------
    Two customers are served by a vehicle each, and then, from the same start, on one route.

    >>> import irp_gym
    >>> from irp_gym.fleet import with_routes
    >>> family = irp_gym.FleetGenerator(customers=2, vehicles=2, utilisation=0.2)
    >>> env = irp_gym.make(family.draw(seed=0))
    >>> for routes in ([[1], [2]], [[1, 2]]):
    ...     observation, info = env.reset(seed=0)
    ...     *_, info = env.step(with_routes([1, 1], routes))
    ...     print(info["routes"], round(info["costs"]["travel"], 1))
    [[1], [2]] 90.2
    [[1, 2]] 88.5
    """
    routed = np.array(action).view(_RoutedAction)
    try:
        given = [driven_by(named_type(route), map(operator.index, route)) for route in routes]
    except TypeError:
        raise InputError("routes are lists of whole numbers, such as [[2, 1], [3]].") from None
    if vehicle_types is not None:
        names = list(vehicle_types)
        if isinstance(vehicle_types, str) or len(names) != len(given):
            raise InputError(
                f"vehicle_types is a list with a name for each of the {len(given)} routes."
            )
        given = list(map(driven_by, names, given))
    routed.routes = given
    return routed


class FleetEnv(BaseFleetEnv[FleetModel]):
    """The environment `irp_gym/Fleet-v0`, for the fleet of Campbell et al. (1997).

    Each morning, the agent says how much each customer gets. The environment routes the vehicles.

    Actions
    -------
    An action has one quantity for each customer. In the `MultiDiscrete` space, `k` asks for
    `k * unit`. A continuous action runs from -1, for nothing, to 1, for a tankful or the largest
    load that may call there, whichever is less. With `actions="visits"`, a `MultiBinary` action
    says whom to visit, and a visit asks for all that it can bring.

    Each quantity is first cut to the room in its tank. If the fleet cannot carry what remains, the
    customers are served in turn from the emptiest tank, and each gets as much of its request as
    still fits. Emptiness is measured as a share of the tank's size, and ties go in the customers'
    order. So every action in the space is legal. Any other raises a `ValueError` and changes
    nothing.

    `action_masks()` marks the room in each tank, but it cannot show the limits that the customers
    share. On a day without vehicles, it marks only 0. To choose the routes too, see `with_routes`.

    Observations
    ------------
    An observation has each customer's `level / capacity`, as float32. With `features="customers"`,
    it has a row for each customer, whose columns `CUSTOMER_FEATURES` names. The roads are in no
    observation, but `travel_costs` holds them.

    With a cycle of usage or `days_off`, one more number is the day of the cycle, counted from 0 and
    divided by the cycle's length. With `conditions`, a last one shows the morning's condition in
    the same way. A customer's row has the `CYCLE_FEATURES` and the `CONDITION_FEATURES` instead.

    Rewards
    -------
    The reward is minus the day's travel, stockout, shortage and holding costs, with any vehicle,
    visit and level costs that the instance has. It is not discounted. `info` has the `costs` by
    kind, the amounts `delivered`, the `routes` that were driven, and the day's `usage`. If the
    instance has `vehicle_types`, `info` has that key too, with the name of each route's type.

    With a `day_length`, a tank can run dry before its delivery arrives, which is the kind of cost
    `waiting`. `info` then has the time of the vehicle's arrival at each customer in `arrivals`,
    which is infinite for one who is not visited.

    Start and end
    -------------
    The tanks start at their initial levels. The horizon is infinite, so an episode is `truncated`.
    That happens when the discount has fallen to 0.0001, after 500 days for the average objective
    (rounded up to whole cycles), or at the end of a replayed record.

    Parameters
    ----------
    instance
        A built-in name, a path, a `FleetInstance` or a `FleetGenerator`. With a generator of
        several sizes, the spaces are those of the largest fleet. The customers that a smaller one
        lacks are *absent*, and come last. They show as full tanks or as rows of zeros, and their
        parts of an action are ignored.
    actions
        `"discrete"`, `"continuous"` or `"visits"`.
    replay
        Whether usage follows the customers' `recorded_usage`. By default it does if they have one.
    render_mode
        `"ansi"`, `"rgb_array"`, `"human"` or None.
    info
        `"nested"`, or `"flat"` for numbers of fixed shape under the same keys at every call. A flat
        `info` leaves out the routes.
    features
        `"basic"` or `"customers"`.
    routing
        The heuristic for a fleet that is too large to route exactly. `"search"` finds cheaper
        routes than `"savings"`, and takes several times as long. By default it is `"savings"`,
        unless the instance has mixed vehicles, a `supply` or a `day_length`, which only `"search"`
        serves.
    per_customer
        Whether `info` also has each customer's `unmet` usage, and its own `customer_costs`.
    cost_signal
        Whether `info["cost"]` counts the step's stockouts, for constrained reinforcement learning.

    Examples
    --------
    Ask for two grid steps for the second of three customers, and nothing for the others.

    >>> import gymnasium as gym
    >>> import irp_gym
    >>> fleet = irp_gym.FleetGenerator(customers=3).draw(seed=1)
    >>> env = gym.make("irp_gym/Fleet-v0", instance=fleet)
    >>> observation, info = env.reset(seed=0)
    >>> print(observation)
    [1.  0.7 0.5]
    >>> observation, reward, terminated, truncated, info = env.step([0, 2, 0])
    >>> info["delivered"].tolist(), info["routes"], round(reward, 2)
    ([0.0, 2.0, 0.0], [[2]], -47.46)
    """

    problem = "fleet"
    model_class = FleetModel
    _levels: IntArray

    def __init__(
        self,
        instance: Source = "fleet-two-vehicles",
        actions: str = "discrete",
        replay: bool | None = None,
        render_mode: str | None = None,
        info: str = "nested",
        features: str = "basic",
        routing: str | None = None,
        *,
        per_customer: bool = False,
        cost_signal: bool = False,
    ) -> None:
        options = {"actions": actions, "replay": replay, "features": features, "routing": routing}
        super().__init__(instance, render_mode, info, **options)
        self._add_to_info(per_customer, cost_signal)
        self._start()
        self._under_way = False
        self._warn_if_the_speed_seems_forgotten()

    def _warn_if_the_speed_seems_forgotten(self) -> None:
        day_length, soonest = self.instance.day_length, self.model.network.direct_arrivals.min()
        if day_length is not None and self.instance.speed == 1 and soonest >= day_length:
            warnings.warn(
                f"at a speed of 1, the nearest customer is reached at time {soonest:g}, when the "
                f"day_length of {day_length:g} is over. Give the fleet a `speed`.",
                stacklevel=3,
            )

    def _start_in(self, state: IntArray) -> FloatArray:
        self.set_state(state)
        self._day, self._under_way = 0, True
        self._paid: list[float] = [0.0] * len(self.model.cost_kinds)
        self._last_step: _Yesterday | None = None
        return self.model.observe(state)

    @metered
    def step(self, action: Any) -> Step:
        if not self._under_way:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        model, levels, today = self.model, self._levels, self._day_type
        offer = model.to_offer(action, levels)
        routes = own_routes = getattr(action, "routes", None)
        if routes is None:
            usage = self._usage_after(model.draw_usage(self.np_random, self._day, 1, today))
            delivered, self._levels, costs, routes = model.run_day(levels, offer, usage, today)
        else:
            routes = model.with_vehicles(routes, levels, offer)
            delivered = model.deliver_by(routes, levels, offer, today)  # It fails before any draw.
            usage = self._usage_after(model.draw_usage(self.np_random, self._day, 1, today))
            self._levels, costs = model.finish_day(levels + delivered, routes, usage, levels)

        self._start_next_day()
        self._paid = list(map(operator.add, self._paid, costs))
        self._last_step = (levels, delivered, usage, routes, own_routes is not None)
        truncated = self._day >= model.horizon + self.extra_days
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
        if model.instance.vehicle_types:
            info["vehicle_types"] = [model.network.type_of(route).name for route in routes]
        if model.waiting:
            info["arrivals"] = model.in_slots(model.network.arrivals(routes), empty=np.inf)
        info = self._finished(info)
        observation = model.observe(model.states_on(self._day_type, self._levels))
        return observation, -sum(costs), False, truncated, info

    def _blank_facts(self) -> dict[str, Any]:
        names = ["delivered", "usage", *(["arrivals"] if self.model.waiting else [])]
        return {name: np.zeros(self.model.slots) for name in names}

    def _service(self) -> Service:
        assert self._last_step is not None
        model, (levels, delivered, usage, routes, _) = self.model, self._last_step
        arrivals = model.network.arrivals(routes) if model.waiting else None
        return model.service(levels, delivered, usage, model.network.calls(routes), arrivals)

    def _counts(self) -> FloatArray:
        assert self._last_step is not None
        vehicles, distance = self.model.vehicles_and_distance(self._last_step[3])
        return self._service().counts(vehicles=vehicles, distance=distance)

    @property
    def last_deliveries(self) -> Deliveries | None:
        if self._last_step is None:
            return None
        _, delivered, _, routes, are_own = self._last_step
        return Deliveries(delivered, routes, are_own)

    def _visible_state(self) -> IntArray:
        return self.model.states_on(self._day_type, self._levels).copy()

    def set_state(self, state: IntArray) -> None:
        day_type, self._levels = self.model.parts_of(state)
        self._day_type, self._under_way = int(day_type), False
        self._day = self._day_type // self.model.day_chain.conditions

    def _scene(self) -> FleetMap:
        instance = self.model.instance
        routes: Routes = []
        stockouts: list[int] = []
        if self._last_step:
            morning, delivered, usage, routes, _ = self._last_step
            stockouts = np.flatnonzero(usage > morning + delivered).tolist()
        visited = {node for route in routes for node in route}
        levels, names = (self._levels * instance.unit).tolist(), instance.names()
        tanks = [
            Tank(names[at], customer.capacity, levels[at], current=at + 1 in visited)
            for at, customer in enumerate(instance.customers)
        ]
        costs = dict(zip(self.model.cost_kinds, self._paid, strict=True))
        scene = FleetMap.of(self._day, tanks, costs, self.model.positions, routes, stockouts)
        return scene.with_vehicles(self.model.network).on_a_day(self._today_in_words())


keep_old_names(__name__)
