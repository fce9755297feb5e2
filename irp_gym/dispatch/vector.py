"""Many distributors at once."""

from irp_gym.core.service import Service
from irp_gym.core.vector import GymnasiumVectorEnv, Outcome
from irp_gym.dispatch.env import DispatchEnv, facts_of
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.env import BaseFleetBatch, BaseFleetVectorEnv


class DispatchBatch(BaseFleetBatch):
    """Copies of one distributor, each with its own usage. `info` leaves out the routes."""

    model: DispatchModel

    def start_in(self, states: IntArray) -> None:
        super().start_in(states)
        self._levels, self._ages = self.model.tanks_in(states, self.rng)

    def step(self, offers: IntArray) -> Outcome:
        model = self.model
        usage = model.sample_usage(self.rng, self.size, self.day_types)
        days = model.run_days(self._levels, self._ages, offers, usage, self.day_types)
        self._last_day = self._levels, usage, days
        self._levels, self._ages = days.levels, days.ages
        self.start_next_day()
        self.states = model.shown(days.levels, days.ages, self.day_types)
        costs = dict(zip(model.cost_kinds, days.costs, strict=True))
        return Outcome(costs, facts_of(days, model), truncated=self.days_done == model.horizon)

    def service(self) -> Service:
        return self.model.service(*self._last_day)

    def last_counts(self) -> FloatArray:
        return self.model.counts(*self._last_day)


class DispatchVectorEnv(BaseFleetVectorEnv, GymnasiumVectorEnv):
    """`Dispatch-v0` for `gym.make_vec`."""

    env_class = DispatchEnv
    batch_class = DispatchBatch
