"""The base of the fleet policies that choose routes as well as quantities."""

from abc import abstractmethod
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

    For a few customers those are the environment's own exact routes, so a planner without memory
    can be evaluated exactly.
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
        A deadline is a share of the shift. All three arrays have the shape (customers,).
        """
        model, network = self.model, self.model.network
        quantities, routes = model.router.dispatch_one(quantities, model.urgency(levels))
        if isinstance(model.router, ExactRouter):
            return DayPlan(quantities, routes)
        if deadlines is not None and (deadlines[quantities > 0] < 1).any():
            timely = find_routes(network, quantities, _ROUTING_ITERATIONS, deadlines=deadlines)
            if timely is not None:
                return DayPlan(quantities, timely)
        found = find_routes(
            network, quantities, _ROUTING_ITERATIONS, start=None if network.has_shifts else routes
        )
        return DayPlan(quantities, min(routes, found or routes, key=network.cost))
