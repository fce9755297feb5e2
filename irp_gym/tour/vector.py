"""Many tours at once."""

import numpy as np

from irp_gym.core.vector import Batch, GymnasiumVectorEnv, Outcome, ProblemVectorEnv
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.tour.env import TourEnv
from irp_gym.tour.model import TourModel


class TourBatch(Batch):
    """Tankers on the same tour, each meeting its own levels."""

    model: TourModel

    def start(self) -> None:
        self._done, self._load = 0, np.full(self.size, self.model.full)
        self.states = np.zeros((3, self.size), int).T
        self._arrive()

    def start_in(self, states: IntArray) -> None:
        self._done, self._load, self.states = int(states[0, 0]), states[:, 1].copy(), states.copy()
        self._level = states[:, 2].copy()
        if not self.model.gauge:
            self._arrive()

    def step(self, offers: IntArray) -> Outcome:
        model, level = self.model, self._level
        stop = model.stops[self._done]
        delivered, shortfall = model.serve(stop, self._load, level, offers[:, 0])
        self._last_stop = stop, level, delivered
        self._done, self._load = self._done + 1, self._load - delivered
        terminated = self._done == len(model.stops)
        if terminated:
            home = model.drive_home(self._load, self.rng.random(self.size))
        else:
            home = (np.zeros(self.size), np.zeros(self.size))
        costs = (stop.lateness.take(level), stop.earliness.take(level), shortfall, *home)
        unit = float(model.instance.unit)
        facts = {"level": level * unit, "delivered": delivered * unit}
        self._arrive()
        return Outcome(dict(zip(model.cost_kinds, costs, strict=True)), facts, terminated)

    def last_counts(self) -> FloatArray:
        stop, level, delivered = self._last_stop
        return self.model.counts(stop.capacity - level, delivered)

    def observe(self) -> FloatArray:
        return self.model.observe_parts(self._done, self._load, self._level)

    def _arrive(self) -> None:
        if self._done < len(self.model.stops):
            self._level = self.model.stops[self._done].level.sample(self.rng.random(self.size))
        else:
            self._level = np.zeros(self.size, int)
        columns = self.states.T
        columns[0], columns[1] = self._done, self._load
        if self.model.gauge:
            columns[2] = self._level


class TourVectorEnv(ProblemVectorEnv, GymnasiumVectorEnv):
    """`TankerTour-v0` for `gym.make_vec`."""

    env_class = TourEnv
    batch_class = TourBatch
