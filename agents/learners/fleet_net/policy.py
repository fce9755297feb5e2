"""A trained actor, as a policy for any fleet."""

from functools import partial

import numpy as np
import torch

from agents.learners.fleet_net.actor import Actor
from agents.learners.fleet_net.answers import Answers
from agents.learners.fleet_net.graph import FleetGraph, by_state, levels_in
from baselines.policy import Policy
from irp_gym.core.env import ProblemEnv
from irp_gym.fleet.base_model import BaseFleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

_TANKS_IN_A_BATCH = 10_000  # More at once would take more memory, and no less time.


class Dispatcher:
    """An actor with its present weights, ready to decide for one fleet, whose `rows` it has."""

    @torch.no_grad()
    def __init__(self, actor: Actor, rows: FloatArray, model: BaseFleetModel) -> None:
        graph, self._model = FleetGraph(rows, model), model
        self._decide = partial(actor.forward, graph, actor.encoder(graph), answers=Answers())
        self._batch_size = max(_TANKS_IN_A_BATCH // graph.size, 1)

    @torch.inference_mode()
    def offers(self, observations: FloatArray) -> IntArray:
        """The offers of its likeliest answers, of shape (states, customers)."""
        batches = levels_in(observations, self._model).split(self._batch_size, dim=1)
        return np.concatenate([by_state(self._decide(levels).offers) for levels in batches])


class FleetNetPolicy(Policy[BaseFleetModel]):
    """It follows `env` from fleet to fleet, since no observation shows the roads."""

    def __init__(self, actor: Actor, env: ProblemEnv[BaseFleetModel]) -> None:
        self._actor, self._env = actor, env
        self._known: tuple[BaseFleetModel, Dispatcher] | None = None

    @property
    def model(self) -> BaseFleetModel:  # type: ignore[override]
        return self._env.model

    def offers(self, states: IntArray) -> IntArray:
        model = self.model
        if self._known is None or self._known[0] is not model:
            self._known = model, Dispatcher(self._actor, model.customer_rows(model.start), model)
        return model.in_slots(self._known[1].offers(model.customer_rows(states)))
