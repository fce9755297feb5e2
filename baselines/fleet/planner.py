"""The base of the fleet policies that choose routes as well as quantities."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from baselines.planning.routing import find_routes
from baselines.policy import Policy
from irp_gym.fleet import with_routes
from irp_gym.fleet.exact_routing import ExactRouter
from irp_gym.fleet.model import FleetModel
from irp_gym.fleet.network import Routes
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray

_ITERATIONS = 60  # Of PyVRP, for each day. A count, not a time, so that runs repeat.


class DayPlan(NamedTuple):
    """A day's deliveries in grid steps, their routes, and the price that rationed the load."""

    quantities: IntArray
    routes: Routes
    load_price: float = 0.0

    def action(self, model: FleetModel) -> IntArray:
        offers = self.quantities[None]
        return with_routes(model.to_actions(offers, offers)[0], self.routes)


class Planner(Policy[FleetModel]):
    """Asked about one observation, it hands in its own routes with the action.

    For a few customers those are the environment's own exact routes, so a planner without memory
    can be evaluated exactly.
    """

    has_memory = True
    slow = True

    @abstractmethod
    def plan(self, levels: AnyArray) -> DayPlan:
        """Today's plan."""

    def offers(self, states: AnyArray) -> AnyArray:
        return np.array([self.plan(levels).quantities for levels in states])

    def act(self, observations: FloatArray, deterministic: bool) -> Any:
        actions = [self.plan(x).action(self.model) for x in self.model.states_of(observations)]
        return actions if len(actions) == 1 else np.array(actions)

    def route(
        self, quantities: IntArray, levels: AnyArray, deadlines: FloatArray | None = None
    ) -> DayPlan:
        """Routes by PyVRP, within the `deadlines` if it can. What cannot be carried is cut."""
        model, network = self.model, self.model.network
        quantities, routes = model.router.dispatch_one(quantities, model.urgency(levels))
        if isinstance(model.router, ExactRouter):
            return DayPlan(quantities, routes)
        if deadlines is not None and (deadlines[quantities > 0] < 1).any():
            timely = find_routes(network, quantities, _ITERATIONS, deadlines=deadlines)
            if timely is not None:
                return DayPlan(quantities, timely)
        found = find_routes(
            network, quantities, _ITERATIONS, start=None if network.has_shifts else routes
        )
        return DayPlan(quantities, min(routes, found or routes, key=network.cost))


keep_old_names(__name__)
