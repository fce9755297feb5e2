"""Many tanks at once."""

import numpy as np

from irp_gym.arrays import Array, rows
from irp_gym.refill.env import RefillEnv
from irp_gym.refill.model import RefillModel
from irp_gym.vector import Batch, Outcome, ProblemVectorEnv


class RefillBatch(Batch):
    """Copies of one tank, each with its own usage."""

    model: RefillModel

    def start(self) -> None:
        self._done = 0
        self._level, self._age = np.full(self.size, self.model.full), np.zeros(self.size, int)
        self._show()

    def step(self, offers: Array) -> Outcome:
        model = self.model
        usage = model.usage.sample(self.rng.random(self.size))
        self._level, self._age, *costs = model.day(self._level, self._age, offers[:, 0], usage)
        self._done += 1
        self._show()
        by_kind = dict(zip(model.cost_kinds, costs, strict=True))
        return Outcome(by_kind, {}, terminated=self._done == model.horizon)

    def _show(self) -> None:
        self.states = rows(self._done, self._level if self.model.gauge else self._age)


class RefillVectorEnv(ProblemVectorEnv):
    """`Refill-v0` for `gym.make_vec`."""

    env_class = RefillEnv
    batch_class = RefillBatch
