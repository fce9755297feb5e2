"""A refill's control variate. The optimum is always known, so it only splits the cost by kind."""

import numpy as np

from baselines.refill.solver import chains_of
from baselines.yardsticks import Transitions
from irp_gym.helpers.arrays import FloatArray
from irp_gym.refill.model import RefillModel


class RefillControl:
    """A `ControlVariate` whose values are all 0."""

    def __init__(self, model: RefillModel) -> None:
        self._model = model
        self._risks = np.array([chain.stockout_risk for chain in chains_of(model)])

    def __call__(self, steps: Transitions) -> tuple[FloatArray, float]:
        assert steps.offers is not None
        days, shown = steps.states.T
        shown = np.minimum(shown, self._risks.shape[1] - 1)  # The oldest age stands for later ones.
        risks = self._risks[days % self._model.cycle, shown] * (steps.offers[:, 0] == 0)
        return np.column_stack(
            [steps.costs[:, 0], risks * self._model.instance.emergency_cost]
        ), 0.0
