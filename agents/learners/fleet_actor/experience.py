"""What the agent meets in training: copies of one fleet, a day at a time."""

from abc import ABC, abstractmethod
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np
import torch
from torch import Tensor

from agents.learners.fleet_net.graph import FleetGraph, by_customer, by_state, levels_in
from agents.learners.fleet_net.true_trials import added_costs
from agents.learners.usage_record import UsageRecord
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.dispatch.model import DispatchModel
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel

M = TypeVar("M", bound=BaseFleetModel)

_TINY = 1e-20


class Yesterday(NamedTuple):
    """The stock after yesterday's deliveries, the costs that each tank caused, and the graph."""

    stock: Tensor
    tank_costs: Tensor
    graph: FleetGraph


class Experience(ABC, Generic[M]):
    """A vector environment whose copies all play one fleet. Costs are in mean round trips.

    Attributes
    ----------
    levels
        This morning's, of shape (customers, copies). Where a level is hidden, it is its mean.
    yesterday
        It is None on an episode's first day.
    """

    def __init__(self, env: ProblemVectorEnv, seed: int) -> None:
        self._env = env
        self._variant = env.view_of(0).variant
        self._start_episode(self._rows(env.reset(seed=seed)[0]))

    def _rows(self, observations: FloatArray) -> FloatArray:
        """The observations, or those inside the wrappers if a variant has changed their shape."""
        env, model = self._env, self._env.model_of(0)
        if observations.shape[1:] == model.observation_shape:
            return observations
        return model.observe(np.array([env.view_of(copy).state for copy in range(env.num_envs)]))

    def _start_episode(self, observations: FloatArray) -> None:
        self._model = cast(M, self._env.model_of(0))
        self.graph = FleetGraph(observations[0], self._model)
        self._see(observations)
        self.yesterday: Yesterday | None = None

    def _see(self, observations: FloatArray) -> None:
        self._states = self._model.states_of(observations)
        self.graph = self.graph.on(observations[0])  # All copies are on the same day type.
        self.levels = levels_in(observations, self._model)

    def try_out(self, offers: Tensor) -> tuple[Tensor, Tensor]:
        """The stock and the routes' cost that each trial's `offers` would give this morning.

        The environment cuts and routes them as it would in a step, but the day does not pass.
        """
        states = np.tile(self._states, (offers.shape[1] // self._env.num_envs, 1))
        stock, driving = self._route(states, by_state(offers))
        return stock, self._in_trips(driving)

    def step(self, offers: Tensor, stock: Tensor) -> None:
        """Let the day pass, with these `offers` and the `stock` that `try_out` gave for them."""
        actions = self._model.to_actions(by_state(offers), self._states)
        observations, rewards, terminated, truncated, info = self._env.step(actions)
        observations, added = self._rows(observations), np.zeros_like(rewards)
        if self._variant:
            outcome = rewards, terminated, truncated, info
            added = added_costs(self._variant, self._model, self._states, actions, *outcome)
        if truncated[0]:
            self._start_episode(observations)
            return
        graph = self.graph
        self._note(info)
        self._see(observations)
        tank_costs = self._by_tank(info, stock) + self._in_trips(added) / graph.size
        self.yesterday = Yesterday(stock, tank_costs, graph)

    def _note(self, info: dict[str, Any]) -> None:
        """Keep anything else that is of use from the day that has just passed."""

    @abstractmethod
    def _route(self, states: IntArray, offers: IntArray) -> tuple[Tensor, FloatArray]:
        """The stock after these offers, and what their routes cost."""

    @abstractmethod
    def _by_tank(self, info: dict[str, Any], stock: Tensor) -> Tensor:
        """Share the costs other than the routes' among the tanks. Only their sum need be right."""

    def _in_trips(self, costs: FloatArray) -> Tensor:
        return torch.tensor(costs / self.graph.mean_trip, dtype=torch.float32)


class FleetExperience(Experience[FleetModel]):
    """With a `day_length`, a trial's waiting is priced by the usage that has been met so far."""

    _usage: UsageRecord | None = None

    def _start_episode(self, observations: FloatArray) -> None:
        last_model = self._model if self._usage else None
        super()._start_episode(observations)
        if self._model is not last_model:
            self._usage = UsageRecord(self._model) if self._model.waiting else None

    def _note(self, info: dict[str, Any]) -> None:
        if self._usage:
            self._usage.add(self._states, info["usage"])

    def _route(self, states: IntArray, offers: IntArray) -> tuple[Tensor, FloatArray]:
        day_types, levels = self._model.parts_of(states)
        driving: FloatArray
        if self._usage:
            delivered, costs, arrivals, _ = self._model.drive(levels, offers, day_types)
            waiting = self._usage.waiting.expected(levels, arrivals, day_types)
            driving = costs.sum(axis=0) + waiting.sum(axis=1)
        else:
            delivered, driving = self._model.deliver(levels, offers, day_types)
        return by_customer(levels + delivered), driving

    def _by_tank(self, info: dict[str, Any], stock: Tensor) -> Tensor:
        """A stockout is laid to the tanks that are now empty, and most to those that had least."""
        graph, costs = self.graph, info["costs"]
        suspicion = (self.levels == 0) * graph.risk * (-2 * stock / graph.usage).exp().add_(1e-6)
        ran_dry = _shares(suspicion) * self._in_trips(costs["stockout"] + costs["shortage"])
        held = _shares(graph.holding * self.levels / graph.tanks) * self._in_trips(costs["holding"])
        return ran_dry + held + self._other_costs(costs)

    def _other_costs(self, costs: dict[str, FloatArray]) -> Tensor | float:
        """Any further kinds are laid to the tanks by what the table gives at tonight's levels."""
        model = self._model
        if not (kinds := model.cost_kinds[model.cost_kinds.index("holding") + 1 :]):
            return 0.0
        expected = model.tanks.at(model.tanks_of(self._states))[-len(kinds) :].sum(axis=0)
        paid = np.sum([costs[kind] for kind in kinds], axis=0)
        return _shares(by_customer(expected) + 1e-6) * self._in_trips(paid)


class DispatchExperience(Experience[DispatchModel]):
    """A trial is only planned, so it learns no hidden level, and nothing of the detours."""

    def _route(self, states: IntArray, offers: IntArray) -> tuple[Tensor, FloatArray]:
        """A visited tank is full at nightfall, as if it had held a day's usage more than that."""
        visited, costs, _ = self._model.plan(states, np.sign(offers))
        filled = self.graph.tanks + self.graph.usage_over(torch.ones(()))
        levels = self.levels.repeat(1, len(states) // self._env.num_envs)
        return filled.where(by_customer(visited) > 0, levels), costs.sum(axis=0)

    def _by_tank(self, info: dict[str, Any], stock: Tensor) -> Tensor:
        """Emergencies are laid to the tanks that had them, and detours to those visited."""
        costs, size = info["costs"], self.graph.size
        ran_dry, visited = (by_customer(info[name][:, :size]) for name in ("emergency", "visited"))
        emergencies = _shares(ran_dry * self.graph.risk) * self._in_trips(costs["emergency"])
        return emergencies + _shares(visited) * self._in_trips(costs["detour"])


EXPERIENCES: dict[str, type[Experience[Any]]] = {
    "fleet": FleetExperience,
    "dispatch": DispatchExperience,
}


def _shares(weights: Tensor) -> Tensor:
    return weights / weights.sum(dim=0).clamp(min=_TINY)
