"""A trained actor, as a policy for any fleet."""

import numpy as np
import torch

from agents.learners.fleet_net.actor import Actor
from agents.learners.fleet_net.graph import FleetGraph, by_customer, by_state
from baselines.policy import Policy
from irp_gym.core.env import ProblemEnv
from irp_gym.fleet.features import CustomerFeatures
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import IntArray

_TANKS_IN_A_BATCH = 10_000  # More at once would take more memory, and no less time.


@torch.inference_mode()
def best_offers(actor: Actor, graph: FleetGraph, states: IntArray) -> IntArray:
    """The actor's likeliest answers in each state, as offers of shape (states, customers)."""
    batches = by_customer(states).split(max(_TANKS_IN_A_BATCH // graph.size, 1), dim=1)
    return np.concatenate([by_state(actor(graph, levels).offers) for levels in batches])


class FleetNetPolicy(Policy[FleetModel]):
    """It follows `env` from fleet to fleet, since no observation shows the roads."""

    def __init__(self, actor: Actor, env: ProblemEnv[FleetModel]) -> None:
        self._actor, self._env = actor, env
        self._known: tuple[FleetModel, FleetGraph] | None = None

    @property
    def model(self) -> FleetModel:  # type: ignore[override]
        return self._env.model

    def offers(self, states: IntArray) -> IntArray:
        model = self.model
        if self._known is None or self._known[0] is not model:
            self._known = model, _graph_of(model)
        return model.in_slots(best_offers(self._actor, self._known[1], states))


def _graph_of(model: FleetModel) -> FleetGraph:
    """It has the rows of `features="customers"`, whichever features the environment shows."""
    network = model.network
    rows = CustomerFeatures(network, model.tanks, model.usage, model.positions, network.customers)
    return FleetGraph(rows.observe(model.start), network, model.capacities)
