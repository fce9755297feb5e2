"""Many fleets at once."""

import numpy as np

from irp_gym.core.vector import Batch, Outcome, ProblemVectorEnv
from irp_gym.fleet.env import FleetEnv
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import IntArray


class FleetBatch(Batch):
    """Copies of one fleet, each with its own usage. `info` leaves out the routes."""

    model: FleetModel

    def start(self) -> None:
        self._day, self.states = 0, np.tile(self.model.start, (self.size, 1))

    def step(self, offers: IntArray) -> Outcome:
        model, unit = self.model, float(self.model.instance.unit)
        delivered, travel = model.deliver(self.states, offers)
        usage = model.draw_usage(self.rng, self._day, self.size)
        self.states, *by_customer = model.use(self.states + delivered, usage)
        self._day += 1
        costs = [travel, *(cost.sum(axis=1) for cost in by_customer)]
        return Outcome(
            dict(zip(model.cost_kinds, costs, strict=True)),
            {"delivered": delivered * unit, "usage": usage * unit},
            truncated=self._day == model.horizon,
        )


class FleetVectorEnv(ProblemVectorEnv):
    """`Fleet-v0` for `gym.make_vec`."""

    env_class = FleetEnv
    batch_class = FleetBatch
