"""What the agent meets in training: copies of one fleet, a day at a time."""

from typing import NamedTuple, cast

import numpy as np
import torch
from torch import Tensor

from agents.learners.fleet_net.graph import FleetGraph, by_customer, by_state
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray

_TINY = 1e-20


class Yesterday(NamedTuple):
    """The stock after yesterday's deliveries, and the costs that each tank then caused."""

    stock: Tensor
    tank_costs: Tensor


class Experience:
    """A vector environment whose copies all play one fleet. Costs are in mean round trips.

    Attributes
    ----------
    levels
        This morning's, of shape (customers, copies).
    yesterday
        It is None on an episode's first day.
    """

    def __init__(self, env: ProblemVectorEnv, seed: int) -> None:
        self._env = env
        self._start_episode(env.reset(seed=seed)[0])

    def _start_episode(self, observations: FloatArray) -> None:
        model = self._model = cast(FleetModel, self._env.model_of(0))
        self.graph = FleetGraph(observations[0], model.network, model.capacities)
        self.levels = by_customer(model.states_of(observations))
        self.yesterday: Yesterday | None = None

    def try_out(self, offers: Tensor) -> tuple[Tensor, Tensor]:
        """The stock and the travel cost that each trial's `offers` would give this morning.

        The environment cuts and routes them as it would in a step, but the day does not pass.
        """
        levels = np.tile(by_state(self.levels), (offers.shape[1] // self._env.num_envs, 1))
        delivered, travel = self._model.deliver(levels, by_state(offers))
        return by_customer(levels + delivered), self._in_trips(travel)

    def step(self, offers: Tensor, stock: Tensor) -> None:
        """Let the day pass, with these `offers` and the `stock` that `try_out` gave for them."""
        actions = self._model.to_actions(by_state(offers), by_state(self.levels))
        observations, _, _, truncated, info = self._env.step(actions)
        if truncated[0]:
            self._start_episode(observations)
            return
        self.levels = by_customer(self._model.states_of(observations))
        self.yesterday = Yesterday(stock, self._by_tank(info["costs"], stock))

    def _by_tank(self, costs: dict[str, FloatArray], stock: Tensor) -> Tensor:
        """Share the fleet's costs among the tanks, by what the observations show.

        A stockout is laid to the tanks that are now empty, and most to those that had the fewest
        days of stock. The shares need not be right, so long as they add up.
        """
        graph = self.graph
        suspicion = (self.levels == 0) * graph.risk * (-2 * stock / graph.usage).exp().add_(1e-6)
        ran_dry = _shares(suspicion) * self._in_trips(costs["stockout"] + costs["shortage"])
        held = _shares(graph.holding * self.levels / graph.tanks) * self._in_trips(costs["holding"])
        return ran_dry + held

    def _in_trips(self, costs: FloatArray) -> Tensor:
        return torch.tensor(costs / self.graph.mean_trip, dtype=torch.float32)


def _shares(weights: Tensor) -> Tensor:
    return weights / weights.sum(dim=0).clamp(min=_TINY)
