"""A trained actor, as a policy for any fleet."""

from functools import partial
from typing import Any, Self

import gymnasium as gym
import numpy as np
import torch

from agents.learners.fleet_actor.actor import Actor
from agents.learners.fleet_actor.answers import Answers
from agents.learners.fleet_actor.layers import Encoding
from agents.learners.fleet_net.graph import FleetGraph, by_state, levels_in
from agents.learners.following import FollowingPolicy
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel

_TANKS_IN_A_BATCH = 10_000  # More at once would take more memory, and no less time.


class Dispatcher:
    """An actor with its present weights, ready to decide for one fleet, whose `rows` it has."""

    def __init__(self, actor: Actor, rows: FloatArray, model: BaseFleetModel) -> None:
        self._actor, self._graph, self._model = actor, FleetGraph(rows, model), model
        self._batch_size = max(_TANKS_IN_A_BATCH // self._graph.size, 1)
        self._last_day: tuple[int, FleetGraph, Encoding] | None = None

    @torch.inference_mode()
    def offers(self, observations: FloatArray) -> IntArray:
        """The offers of its likeliest answers, of shape (states, customers)."""
        # The environment may show other features than these rows, which show the day type.
        day_types = self._model.day_types_in(observations)
        offers = np.empty((len(day_types), self._graph.size), np.int64)
        for each in np.unique(day_types).tolist():
            offers[day_types == each] = self._offers_on(each, observations[day_types == each])
        return offers

    def _offers_on(self, day_type: int, observations: FloatArray) -> IntArray:
        if (day := self._last_day) is None or day[0] != day_type:
            graph = self._graph.on(observations[0])
            day = self._last_day = day_type, graph, self._actor.encoder(graph)
        decide = partial(self._actor.forward, *day[1:], answers=Answers())
        batches = levels_in(observations, self._model).split(self._batch_size, dim=1)
        return np.concatenate([by_state(decide(levels).offers) for levels in batches])


class FleetActorPolicy(FollowingPolicy[BaseFleetModel, Dispatcher]):
    def __init__(self, actor: Actor, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self._actor = actor

    def for_env(self, env: gym.Env[Any, Any]) -> Self:
        if unwrap(env).model.options.get("actions") == "visits" and self._actor.amount:
            raise InputError("this agent chooses amounts, and that environment takes only visits.")
        return super().for_env(env)

    def prepare(self, model: BaseFleetModel) -> Dispatcher:
        return Dispatcher(self._actor, model.customer_rows(model.first_state), model)

    def offers(self, states: IntArray) -> IntArray:
        model = self.model
        return model.in_slots(self.prepared().offers(model.customer_rows(states)))
