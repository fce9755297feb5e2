"""The rules of thumb that Berman and Larson compare with the optimum."""

import numpy as np

from baselines.policy import Policy
from baselines.tour.bellman import Stage
from baselines.tour.solver import home_values
from irp_gym.helpers.arrays import IntArray
from irp_gym.tour.model import TourModel


class FillAll(Policy[TourModel]):
    """FILLALL: fill each tank while the load lasts."""

    def offers(self, states: IntArray) -> IntArray:
        return np.full((len(states), 1), self.model.full + self.model.capacities.max())


class ExpectedEmptiness(Policy[TourModel]):
    """EXEM: offer each customer its mean room, to the nearest grid step, and fill the last."""

    def __init__(self, model: TourModel) -> None:
        super().__init__(model)
        rooms = [round(stop.capacity - stop.level.mean) for stop in model.stops[:-1]]
        self._caps = np.array([*rooms, model.stops[-1].capacity, 0])

    def offers(self, states: IntArray) -> IntArray:
        return self._caps[states[:, :1]]


def fill_all_cost(model: TourModel) -> float:
    """FILLALL's exact cost, at any size that the solver takes."""
    values = home_values(model)
    for stop in reversed(model.stops):
        values = Stage(model, stop, values).values_when_filling()
    return float(values[-1])
