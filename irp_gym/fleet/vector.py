"""Many fleets at once."""

from typing import cast

import numpy as np

from irp_gym.core.vector import Batch, Outcome, ProblemVectorEnv
from irp_gym.fleet.base_model import BaseFleetModel
from irp_gym.fleet.env import FleetEnv
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray


class FleetBatch(Batch):
    """Copies of one fleet, each with its own usage. `info` leaves out the routes."""

    model: FleetModel

    def start(self) -> None:
        self._day, self.states = 0, np.tile(self.model.first_state, (self.size, 1))

    def step(self, offers: IntArray) -> Outcome:
        model, unit = self.model, float(self.model.instance.unit)
        usage = model.draw_usage(self.rng, self._day, self.size)
        delivered, levels, costs = model.run_days(model.tanks_of(self.states), offers, usage)
        self._day, self.delivered = self._day + 1, delivered
        self.states = model.states_on(self._day, levels)
        return Outcome(
            dict(zip(model.cost_kinds, costs, strict=True)),
            {"delivered": model.in_slots(delivered) * unit, "usage": model.in_slots(usage) * unit},
            truncated=self._day == model.horizon,
        )


class BaseFleetVectorEnv(ProblemVectorEnv):
    """Copies of an environment on a fleet's roads."""

    @property
    def travel_costs(self) -> FloatArray:
        """Each copy's `travel_costs`, of shape (copies, nodes, nodes)."""
        if self.single.generated:
            models = [cast(BaseFleetModel, self.model_of(copy)) for copy in range(self.num_envs)]
            return np.stack([model.travel_costs for model in models])
        costs = self.single.model.travel_costs
        return np.broadcast_to(costs, (self.num_envs, *costs.shape))


class FleetVectorEnv(BaseFleetVectorEnv):
    """`Fleet-v0` for `gym.make_vec`."""

    env_class = FleetEnv
    batch_class = FleetBatch
