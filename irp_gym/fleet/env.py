"""`irp_gym/Fleet-v0`."""

import operator
from collections.abc import Iterable
from typing import Any

import gymnasium as gym
import numpy as np

from irp_gym.core.env import EPISODE_OVER, ProblemEnv, Step
from irp_gym.core.scene import Scene, Tank
from irp_gym.errors import InputError
from irp_gym.fleet.model import FleetModel
from irp_gym.fleet.network import Routes
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.readers.loading import Source


class _RoutedAction(np.ndarray):
    routes: Routes | None = None  # An array computed from this one has none.


def with_routes(action: Any, routes: Iterable[Iterable[int]]) -> IntArray:
    """An action that brings its own routes, one for each vehicle used.

    Customers are numbered from 1. A route leaves out the depot at its ends; a 0 within it is a
    reload there, and the numbers after the last customer's are the satellites. The environment
    charges these routes, or raises a `ValueError` if they cannot make the deliveries.
    """
    routed = np.array(action).view(_RoutedAction)
    try:
        routed.routes = [[operator.index(node) for node in route] for route in routes]
    except TypeError:
        raise InputError("routes are lists of whole numbers, such as [[2, 1], [3]].") from None
    return routed


class FleetEnv(ProblemEnv[FleetModel]):
    """Each morning, say how much each customer gets. The environment routes the vehicles.

    Actions
    -------
    One quantity for each customer: `k * unit` from a `MultiDiscrete`, or a continuous number from
    -1 (nothing) to 1 (a tankful or a vehicle load, whichever is less). Each quantity is first cut
    to the room in its tank. If the fleet cannot carry the rest, the customers are served from
    the emptiest tank (as a share of its size; ties in their order), and each gets as much of its
    request as still fits. So every action in the space is legal. Any other raises a `ValueError`
    and changes nothing. `action_masks()` marks each customer's room, but cannot show the limits
    that they share. See `with_routes` to hand in routes too.

    Observations
    ------------
    Each customer's `level / capacity`, as float32.

    Rewards
    -------
    Minus the day's travel, stockout, shortage and holding costs, not discounted. `info` has
    `costs` by kind, the amounts `delivered`, the `routes` driven and the day's `usage`.

    Start and end
    -------------
    The tanks start at their initial levels. The horizon is endless, so an episode is `truncated`:
    when the discount has fallen to 0.0001, after 500 days for the average objective, or at the
    end of a replayed record.

    Parameters
    ----------
    instance
        A built-in name, a path, a `FleetInstance` or a `FleetGenerator`.
    actions
        `"discrete"` or `"continuous"`.
    replay
        Whether usage follows the customers' `recorded_usage`. By default, if they have it.
    info
        `"nested"`, or `"flat"` for numbers of fixed shape under the same keys at every call.
        A flat `info` leaves out the routes.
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
    ) -> None:
        super().__init__(instance, render_mode, info, actions=actions, replay=replay)
        self._start()
        self._under_way = False

    def _start(self) -> FloatArray:
        self._levels, self._day, self._under_way = self.model.start, 0, True
        self._paid = np.zeros(len(self.model.cost_kinds))
        self._routes: Routes = []
        return self.model.observe(self._levels)

    def step(self, action: Any) -> Step:
        if not self._under_way:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        model, levels = self.model, self._levels
        delivered = np.minimum(model.to_offers([action], levels[None])[0], model.room(levels))
        if (routes := getattr(action, "routes", None)) is not None:
            model.network.check(routes, delivered)
        else:
            delivered, routes = model.router.dispatch_one(delivered, model.urgency(levels))

        (usage,) = model.draw_usage(self.np_random, self._day, 1)
        self._levels, *by_customer = model.use(levels + delivered, usage)
        costs = [model.network.cost(routes), *(float(cost.sum()) for cost in by_customer)]
        self._day, self._paid, self._routes = self._day + 1, self._paid + costs, routes
        truncated = self._day >= model.horizon
        self._under_way = not (truncated and model.replay)
        if self.render_mode == "human":
            self.render()
        info = {
            "costs": dict(zip(model.cost_kinds, costs, strict=True)),
            "delivered": delivered * float(model.instance.unit),
            "routes": routes,
            "usage": usage * float(model.instance.unit),
        }
        if self.flat_info:
            info = self._flat(info)
        return model.observe(self._levels), -sum(costs), False, truncated, info

    def _blank_facts(self) -> dict[str, Any]:
        return {name: np.zeros(len(self.model.start)) for name in ("delivered", "usage")}

    def _visible_state(self) -> IntArray:
        return self._levels.copy()

    def set_state(self, state: IntArray) -> None:
        self._levels, self._under_way = state, False

    def _scene(self) -> Scene:
        instance = self.model.instance
        visited = {node for route in self._routes for node in route}
        levels, names = (self._levels * instance.unit).tolist(), instance.names()
        tanks = [
            Tank(names[at], customer.capacity, levels[at], current=at + 1 in visited)
            for at, customer in enumerate(instance.customers)
        ]
        driven = ", ".join("-".join(map(str, [0, *route, 0])) for route in self._routes)
        title = f"Morning of day {self._day + 1}. Yesterday's routes: {driven or 'none'}"
        costs = dict(zip(self.model.cost_kinds, self._paid.tolist(), strict=True))
        return Scene(title if len(title) < 80 else f"{title[:77]}...", tanks, costs)
