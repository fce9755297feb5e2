"""A trained actor, as a policy for any fleet."""

from functools import partial

import numpy as np
import torch

from agents.learners.fleet_net.actor import Actor
from agents.learners.fleet_net.answers import Answers
from agents.learners.fleet_net.graph import FleetGraph, by_customer, by_state
from baselines.policy import Policy
from irp_gym.core.env import ProblemEnv
from irp_gym.fleet.features import CustomerFeatures
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import IntArray

_TANKS_IN_A_BATCH = 10_000  # More at once would take more memory, and no less time.


class Dispatcher:
    """An actor with its present weights, ready to decide for one fleet."""

    @torch.no_grad()
    def __init__(self, actor: Actor, graph: FleetGraph) -> None:
        self._decide = partial(actor.forward, graph, actor.encoder(graph), answers=Answers())
        self._batch_size = max(_TANKS_IN_A_BATCH // graph.size, 1)

    @torch.inference_mode()
    def offers(self, states: IntArray) -> IntArray:
        """The offers of its likeliest answers, of shape (states, customers)."""
        batches = by_customer(states).split(self._batch_size, dim=1)
        return np.concatenate([by_state(self._decide(levels).offers) for levels in batches])


class FleetNetPolicy(Policy[FleetModel]):
    """It follows `env` from fleet to fleet, since no observation shows the roads."""

    def __init__(self, actor: Actor, env: ProblemEnv[FleetModel]) -> None:
        self._actor, self._env = actor, env
        self._known: tuple[FleetModel, Dispatcher] | None = None

    @property
    def model(self) -> FleetModel:  # type: ignore[override]
        return self._env.model

    def offers(self, states: IntArray) -> IntArray:
        model = self.model
        if self._known is None or self._known[0] is not model:
            self._known = model, Dispatcher(self._actor, _graph_of(model))
        return model.in_slots(self._known[1].offers(states))


def _graph_of(model: FleetModel) -> FleetGraph:
    """It has the rows of `features="customers"`, whichever features the environment shows."""
    network = model.network
    rows = CustomerFeatures(network, model.tanks, model.usage, model.positions, network.customers)
    return FleetGraph(rows.observe(model.start), network, model.capacities)
