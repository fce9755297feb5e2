"""`irp_gym/Dispatch-v0`."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np

from irp_gym.core.env import EPISODE_OVER, Step
from irp_gym.core.metering import metered
from irp_gym.core.scene import Tank
from irp_gym.core.service import Service
from irp_gym.dispatch.map import DispatchMap
from irp_gym.dispatch.model import Days, DispatchModel
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.env import BaseFleetEnv
from irp_gym.many_tanks.routing.network import Routes
from irp_gym.readers.loading import Source


class DispatchEnv(BaseFleetEnv[DispatchModel]):
    """The environment `irp_gym/Dispatch-v0`, for the distributor of Jaillet et al. (2001).

    Each morning, the agent says whom to visit, without seeing the levels of the tanks that have no
    gauge. The environment routes the vehicles.

    Actions
    -------
    A `MultiBinary` action has a 1 for each customer to visit. A visited tank ends the day full,
    with no risk of a stockout. Any other tank draws its usage, and if that exceeds the level, an
    emergency delivery leaves it full.

    Routes are planned on the amounts that the tanks are expected to take. If those do not fit the
    fleet, the tanks that are expected to be emptiest come first, and a visit for which nothing is
    left is dropped. Planned routes are driven to their end, even past the shift. A tanker that runs
    dry reloads at the depot or a satellite, and carries on. So every action in the space is legal.
    Any other raises a `ValueError` and changes nothing.

    Observations
    ------------
    An observation has a float32 for each customer. For a tank with a gauge it is
    `level / capacity`. For any other it is the days since the last fill, as a share of the most
    that the tank can last. `observation_scales` has the divisors. With `features="customers"`,
    there is a row for each customer, whose columns `DISPATCH_FEATURES` names. The roads are in no
    observation, but `travel_costs` holds them.

    A cycle of usage, `days_off` and `conditions` are shown as in `FleetEnv`.

    Rewards
    -------
    The reward is minus the day's costs of planned travel, detours and emergencies, with any vehicle
    and visit costs that the instance has. It is not discounted. `info` has the `costs` by kind, who
    was `visited`, the amounts `delivered` to those customers, who had an `emergency`, and the
    `routes` as they were driven. It never has the usage.

    Start and end
    -------------
    The tanks start full, unless they have a `days_since_fill` or an `initial_level`. The
    horizon is infinite, so an episode is `truncated`. That happens when the discount has fallen to
    0.0001, or after 500 days for the average objective (rounded up to whole cycles).

    Parameters
    ----------
    instance
        A built-in name, a path, a `DispatchInstance` or a `DispatchGenerator`. With a generator of
        several sizes, the customers that a smaller instance lacks come last and show as zeros.
    gauge
        True gives every tank a gauge, and False takes them all away. By default, each tank has a
        gauge if the instance says so.
    render_mode
        `"ansi"`, `"rgb_array"`, `"human"` or None.
    info
        `"nested"`, or `"flat"` for numbers of fixed shape under the same keys at every call. A flat
        `info` leaves out the routes.
    features
        `"basic"` or `"customers"`.
    routing
        The heuristic for a dispatch that is too large to route exactly: `"savings"`, which is the
        default, or `"search"`, which finds cheaper routes and takes several times as long.
    per_customer
        Whether `info` also has each customer's `unmet` usage, and its own `customer_costs`.
    cost_signal
        Whether `info["cost"]` counts the step's stockouts, for constrained reinforcement learning.

    Examples
    --------
    Wait for a day, and then visit the first customer. The last line shows the days since each tank
    was filled.

    >>> import gymnasium as gym
    >>> import irp_gym
    >>> env = gym.make("irp_gym/Dispatch-v0", instance="dispatch-3", gauge=False)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step([0, 0, 0])
    >>> observation, reward, terminated, truncated, info = env.step([1, 0, 0])
    >>> info["routes"], round(reward, 2)
    ([[1]], -29.4)
    >>> (observation * env.unwrapped.observation_scales).round().tolist()
    [0.0, 2.0, 2.0]
    """

    problem = "dispatch"
    model_class = DispatchModel

    def __init__(
        self,
        instance: Source = "dispatch-3",
        gauge: bool | None = None,
        render_mode: str | None = None,
        info: str = "nested",
        features: str = "basic",
        routing: str | None = None,
        *,
        per_customer: bool = False,
        cost_signal: bool = False,
    ) -> None:
        options = {"gauge": gauge, "features": features, "routing": routing}
        super().__init__(instance, render_mode, info, **options)
        self._add_to_info(per_customer, cost_signal)
        self._start()
        self._under_way = False

    @property
    def observation_scales(self) -> FloatArray:
        """The factors that turn a basic observation back into days and amounts.

        Multiply an observation by them to get each tank's days since a fill, or its level if it has
        a gauge, and then any day of the cycle and any condition, counted from 0.
        """
        model = self.model
        units = np.where(model.gauges, model.instance.unit, 1.0)
        scales = model.in_slots(np.multiply(model.resolution, units))
        return np.append(scales, model.day_chain.shape)

    def _start_in(self, state: IntArray) -> FloatArray:
        model = self.model
        self.set_state(state)
        self._levels, self._ages = model.tanks_in(state[None], self.np_random)
        self._day, self._under_way = 0, True
        self._paid = [0.0] * len(model.cost_kinds)
        self._routes: Routes = []
        self._ran_dry: list[int] = []
        return model.observe(self._state)

    @metered
    def step(self, action: Any) -> Step:
        if not self._under_way:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        model = self.model
        offer = model.to_offer(action, self._state)
        if getattr(action, "routes", None) is not None:
            raise InputError("a dispatch plans its own routes. Pass the visits alone.")
        usage = self._usage_after(model.sample_usage(self.np_random, 1, self._day_type))[None]
        day = model.run_days(self._levels, self._ages, offer[None], usage, self._day_type)
        costs = [float(cost[0]) for cost in day.costs]

        self._last_step = self._levels, usage, day
        self._levels, self._ages = day.levels, day.ages
        self._start_next_day()
        self._state: IntArray = model.shown(day.levels, day.ages, self._day_type)[0]
        self._paid = list(map(operator.add, self._paid, costs))
        self._routes = model.detours.driven(day.plan.routes[0], day.delivered[0])
        self._ran_dry = np.flatnonzero(day.ran_dry).tolist()
        if self.render_mode == "human":
            self.render()
        info: dict[str, Any] = {"costs": dict(zip(model.cost_kinds, costs, strict=True))}
        info |= {name: fact[0] for name, fact in facts_of(day, model).items()}
        info["routes"] = [list(route) for route in self._routes]
        info = self._finished(info)
        truncated = self._day >= model.horizon + self.extra_days
        return model.observe(self._state), -sum(costs), False, truncated, info

    def _service(self) -> Service:
        return Service._make(each[0] for each in self.model.service(*self._last_step))

    def _counts(self) -> FloatArray:
        return self.model.counts(*self._last_step)[0]

    def _blank_facts(self) -> dict[str, Any]:
        return {name: np.zeros(self.model.slots) for name in ("visited", "delivered", "emergency")}

    def _visible_state(self) -> IntArray:
        return self._state.copy()

    def set_state(self, state: IntArray) -> None:
        self._state, self._under_way = state, False
        self._day_type = int(self.model.day_types_of(state))

    def _scene(self) -> DispatchMap:
        model, instance = self.model, self.model.instance
        visited = {node for route in self._routes for node in route}
        expected = (model.expected_levels(self._state) * instance.unit).tolist()
        tanks = [
            Tank(name, each.capacity, level if each.gauge else None, current=node in visited)
            for node, (name, each, level) in enumerate(
                zip(instance.names(), instance.customers, expected, strict=True), 1
            )
        ]
        costs = dict(zip(model.cost_kinds, self._paid, strict=True))
        scene = DispatchMap.of(
            self._day, tanks, costs, model.positions, self._routes, self._ran_dry
        ).on_a_day(self._today_in_words())
        return scene.with_beliefs(expected, model.tanks_of(self._state).tolist())


def facts_of(days: Days, model: DispatchModel) -> dict[str, FloatArray]:
    """What `info` holds beside the costs and the routes, with a row for each copy."""
    return {
        "visited": model.in_slots(days.plan.visited.astype(float)),
        "delivered": model.in_slots(days.delivered * float(model.instance.unit)),
        "emergency": model.in_slots(days.ran_dry.astype(float)),
    }
