"""Many tanks at once."""

import numpy as np

from irp_gym.core.service import Service
from irp_gym.core.vector import Batch, GymnasiumVectorEnv, Outcome, ProblemVectorEnv
from irp_gym.helpers.arrays import FloatArray, IntArray, stack_columns
from irp_gym.refill.env import RefillEnv
from irp_gym.refill.model import RefillModel


class RefillBatch(Batch):
    """Copies of one tank, each with its own usage."""

    model: RefillModel

    def start(self) -> None:
        self._done = 0
        self._level: IntArray = np.full(self.size, self.model.full)
        self._age: IntArray = np.zeros(self.size, int)
        self._show()

    def start_in(self, states: IntArray) -> None:
        self._done = int(states[0, 0])
        self._level, self._age = self.model.tanks_in(states, self.rng)
        self._show()

    def step(self, offers: IntArray) -> Outcome:
        model = self.model
        usage = model.on(self._done).usage.sample(self.rng.random(self.size))
        self._last_day = self._level, offers[:, 0], usage
        self._level, self._age, *costs = model.day(self._level, self._age, offers[:, 0], usage)
        self._done += 1
        self._show()
        by_kind = dict(zip(model.cost_kinds, costs, strict=True))
        return Outcome(by_kind, {}, terminated=self._done == model.horizon)

    def service(self) -> Service:
        return self.model.service(*self._last_day)

    def last_counts(self) -> FloatArray:
        return self.service().counts()

    def _show(self) -> None:
        self.states = stack_columns(self._done, self._level if self.model.gauge else self._age)


class RefillVectorEnv(ProblemVectorEnv, GymnasiumVectorEnv):
    """`Refill-v0` for `gym.make_vec`."""

    env_class = RefillEnv
    batch_class = RefillBatch
