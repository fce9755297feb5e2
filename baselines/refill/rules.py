"""Rules that visit at a constant interval."""

import numpy as np

from baselines.policy import Policy
from baselines.refill.cycles import cost_of_interval
from baselines.refill.renewal import Renewal
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import IntArray
from irp_gym.refill.model import RefillModel

_ROUNDING = 1e-9  # A number of days this little under a whole number is that number.


class DDay(Policy[RefillModel]):
    """Visit on the d-th day after each fill. By default d is the best interval, d*.

    With the gauge the observation lacks the days since a fill, so the rule counts them itself.
    """

    def __init__(self, model: RefillModel, days: int | None = None) -> None:
        super().__init__(model)
        self.days = Renewal(model.instance).best_interval if days is None else days
        if self.days < 1:
            raise InputError(f"an interval is at least 1 day, not {days}.")
        self.has_memory = model.gauge
        self.reset()

    def reset(self) -> None:
        self._age, self._level = 0, self.model.full

    def offers(self, states: IntArray) -> IntArray:
        if not self.has_memory:
            return (states[:, 1:] >= self.days - 1).astype(int)
        day, level = states[0]
        if day == 0 or level > self._level:
            self._age = 0
        visit = self._age >= self.days - 1
        self._age, self._level = 0 if visit else self._age + 1, level
        return np.array([[int(visit)]])


def mean_usage(model: RefillModel) -> DDay:
    """The naive rule of §1.2: visit when usage at its mean would have emptied the tank."""
    lasts = model.full / model.usage.mean if model.usage.mean else np.inf
    return DDay(model, int(np.clip(lasts + _ROUNDING, 1, model.horizon + 1)))


def mean_usage_cost(model: RefillModel) -> float:
    """The naive rule's exact cost."""
    return cost_of_interval(model, mean_usage(model).days)
