"""A tour's control variate. The optimum is always known, so it only splits the cost by kind."""

import numpy as np

from baselines.yardsticks import Transitions
from irp_gym.helpers.arrays import FloatArray
from irp_gym.tour.model import TourModel


class TourControl:
    """A `ControlVariate` whose values are all 0. No action changes a stop's mean timing costs."""

    def __init__(self, model: TourModel) -> None:
        self._timing = np.array([[s.lateness, s.earliness] @ s.level.pmf for s in model.stops])

    def __call__(self, steps: Transitions) -> tuple[FloatArray, float]:
        timing = self._timing[steps.states[:, 0]]
        return np.hstack([timing, steps.costs[:, timing.shape[1] :]]), 0.0
