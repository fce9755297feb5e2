"""The base of the fleet policies that choose routes as well as quantities."""

from abc import abstractmethod
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from baselines.planning.routing import find_routes
from baselines.policy import Policy
from irp_gym.fleet import with_routes
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import ActionArray, FloatArray, IntArray
from irp_gym.many_tanks.routing.exact import ExactRouter
from irp_gym.many_tanks.routing.network import Network, Routes

# PyVRP's effort for one day. It is a count and not a time, so that runs repeat.
_ROUTING_ITERATIONS = 60
# If no routes keep all deadlines, those at the day's end are dropped, and the others are put off by
# each of these shares of the day in turn.
_GRACES = (0.0, 0.1, 0.25, 0.5)
_ROUNDING = 0.005  # Of a day. It allows for PyVRP, which rounds every time up.


def daily_capacity(network: Network) -> float:
    """The most that the fleet can carry in a day. With shifts it reloads, so there is no limit."""
    return network.daily_capacity


class DayPlan(NamedTuple):
    """One day's decision.

    Attributes
    ----------
    quantities
        The deliveries in grid steps, of shape (customers,).
    routes
        The nodes that each vehicle visits.
    load_price
        The price of a step of vehicle space, if one was needed to make the deliveries fit.
    """

    quantities: IntArray
    routes: Routes
    load_price: float = 0.0

    def action(self, model: FleetModel) -> ActionArray:
        """The environment's action for these deliveries, with the routes attached."""
        offers = self.quantities[None]
        action = model.to_actions(offers, offers)[0]
        if model.visits and isinstance(model.router, ExactRouter):
            return action  # The tanks are filled beyond the plan, and exact routes then do best.
        return with_routes(action, self.routes)


class Planner(Policy[FleetModel]):
    """A policy that, given one observation, hands in its own routes with the action.

    For a few customers and no `day_length`, those are the environment's own exact routes, so a
    planner without memory can be evaluated exactly.
    """

    has_memory = True
    slow = True

    @abstractmethod
    def plan(self, levels: IntArray) -> DayPlan:
        """Today's plan from `levels`, of shape (customers,)."""

    def offers(self, states: IntArray) -> IntArray:
        return np.array([self.plan(levels).quantities for levels in states])

    def act(self, observations: FloatArray, deterministic: bool) -> Any:
        """A lone action comes in a list, since an array of actions would lose its routes."""
        actions = [self.plan(x).action(self.model) for x in self.model.states_of(observations)]
        return actions if len(actions) == 1 else np.array(actions)

    def route(
        self,
        quantities: IntArray,
        levels: IntArray | FloatArray,
        deadlines: FloatArray | None = None,
    ) -> DayPlan:
        """Route the `quantities` by PyVRP, within the `deadlines` if that is possible.

        What the fleet cannot carry is cut, and the emptiest tanks by `levels` are served first.
        A deadline is a share of the `day_length`, or else of the shift. All three arrays have the
        shape (customers,).
        """
        model, network = self.model, self.model.network
        quantities, routes = model.router.dispatch_one(quantities, model.urgency(levels))
        if deadlines is not None and (timely := self._within(deadlines, quantities, routes)):
            return DayPlan(quantities, timely)
        if isinstance(model.router, ExactRouter):
            return DayPlan(quantities, routes)
        found = find_routes(
            network, quantities, _ROUTING_ITERATIONS, start=None if network.has_shifts else routes
        )
        return DayPlan(quantities, min(routes, found or routes, key=network.cost))

    def _within(self, deadlines: FloatArray, quantities: IntArray, short: Routes) -> Routes | None:
        """Routes that keep the `deadlines` as nearly as can be, or None to do without them."""
        model, network, day = self.model, self.model.network, self.model.instance.day_length
        find = partial(find_routes, network, quantities, _ROUTING_ITERATIONS, day=day)
        is_exact = isinstance(model.router, ExactRouter)
        if day is None:
            is_worthwhile = not is_exact and (deadlines[quantities > 0] < 1).any()
            return find(deadlines=deadlines) if is_worthwhile else None
        reachable = np.maximum(deadlines, network.direct_arrivals / day) + _ROUNDING
        urgent_only = np.where(deadlines < 1, reachable, np.inf)
        arrivals = np.where(quantities > 0, network.arrivals(short) / day, 0)
        for attempt in (reachable, *(urgent_only + grace for grace in _GRACES)):
            if is_exact and (arrivals <= attempt).all():
                return short
            if timely := find(deadlines=attempt):
                return timely
        return None
