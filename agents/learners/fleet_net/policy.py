"""A trained network, as a policy for any fleet or dispatch."""

from typing import Any

import gymnasium as gym
import numpy as np

from agents.learners.fleet_net.network import PricingNetwork
from agents.learners.fleet_net.planner import DayPlanner
from agents.learners.following import FollowingPolicy
from agents.learners.learner import Settings
from irp_gym.fleet import with_routes
from irp_gym.fleet.model import FleetModel
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, IntArray, chunks
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.exact import MAX_ROUTED_EXACTLY, ExactRouter

_TANKS_IN_A_BATCH = 100_000  # More at once would take more memory, and no less time.


class SearchingPolicy(FollowingPolicy[BaseFleetModel, DayPlanner]):
    """Given one observation of a large fleet, it hands in the search's routes with its action."""

    def __init__(self, network: PricingNetwork, settings: Settings, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self._network, self._search = network, (settings["effort"], settings["margin"])

    @property
    def slow(self) -> bool:  # type: ignore[override]
        return is_slow(self.model)

    def prepare(self, model: BaseFleetModel) -> DayPlanner:
        return DayPlanner(self._network, model, *self._search)

    def offers(self, states: IntArray) -> IntArray:
        batches = chunks(states, _TANKS_IN_A_BATCH // states.shape[1])
        rows = map(self.model.customer_rows, batches)
        return np.vstack([offers_for(self.prepared(), each) for each in rows])

    def act(self, observations: FloatArray, deterministic: bool) -> Any:
        if len(observations) > 1:
            return super().act(observations, deterministic)
        rows = self.model.customer_rows(self.model.states_of(observations))
        return actions_for(self.prepared(), rows)


def is_slow(model: BaseFleetModel) -> bool:
    """Whether the search takes so long that estimates should use few episodes."""
    return model.network.customers > MAX_ROUTED_EXACTLY


def offers_for(planner: DayPlanner, rows: FloatArray) -> IntArray:
    """The offers for some mornings' `customer_rows`, of shape (mornings, slots)."""
    model, day_types = planner.model, planner.model.day_types_in(rows)
    amounts = np.empty((len(rows), model.network.customers), np.int64)
    for each in np.unique(day_types).tolist():
        amounts[day_types == each] = planner.plan(rows[day_types == each], each).amounts
    return model.in_slots(np.sign(amounts) if model.visits else amounts)


def actions_for(planner: DayPlanner, rows: FloatArray) -> Any:
    """The same as actions. A lone one with routes comes in a list, as an array would lose them."""
    model, network = planner.model, planner.model.network
    if len(rows) > 1 or not _takes_own_routes(model):
        return model.to_actions(offers := offers_for(planner, rows), offers)
    plans = planner.plan(rows, int(model.day_types_in(rows[0])))
    offers = np.sign(plans.amounts) if model.visits else plans.amounts
    (action,) = model.to_actions(offers, offers)
    routes = network.typed_routes(plans.links.routes(planner.fleet, 0))
    # Without the triangle inequality, cancelling a visit may have made a route too long.
    if network.has_shifts and any(network.duration(route) > network.shift for route in routes):
        return [action]
    return [with_routes(action, routes)]


def _takes_own_routes(model: BaseFleetModel) -> bool:
    """The environment's are better where they are exact, and where the time of arrival matters."""
    return isinstance(model, FleetModel) and not (
        model.waiting or isinstance(model.router, ExactRouter)
    )


keep_old_names(__name__)
