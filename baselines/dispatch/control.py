"""A dispatch's control variate: each day's mean cost of emergencies, and each tank's own values."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from baselines.dispatch.lone_tank import LoneDay, all_lone_days
from baselines.dispatch.prices import visit_prices
from baselines.yardsticks import Transitions
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray


class DispatchControl:
    """A `ControlVariate`. Its tables are laid out as the model's `entries` say."""

    def __init__(self, model: DispatchModel, tanks: Sequence[Sequence[LoneDay]]) -> None:
        """`tanks` has each tank at each place in its own cycle."""
        self._model = model
        values: list[FloatArray] = []
        after_waiting: list[FloatArray] = []  # A fresh tank's value is 0, so a stockout adds none.
        for days in tanks:
            own = [day.values - day.values[day.belief.fresh] for day in days]
            values += own
            for day, tomorrow in zip(days, [*own[1:], own[0]], strict=True):
                after_waiting.append(model.discount * day.belief.mean_after_drain(tomorrow))
        self._values, self._after_waiting = np.concatenate(values), np.concatenate(after_waiting)

    @classmethod
    def of(cls, model: DispatchModel) -> Self:
        return cls(model, all_lone_days(model, visit_prices(model.without_cycle)))

    def __call__(self, steps: Transitions) -> tuple[FloatArray, FloatArray]:
        assert steps.offers is not None
        visited = self._model.plan(steps.states, steps.offers).visited
        emergencies, value_gained = self.of_days(steps.states, visited)
        return np.column_stack([steps.costs[:, :-1], emergencies]), value_gained

    def of_days(self, states: IntArray, visited: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The mean cost of emergencies in each state, and α E[V(next state)] - V(state)."""
        model, entries = self._model, self._model.entries(states)
        emergencies = (model.stockout_risks(states) * ~visited) @ model.emergency_costs
        gains = self._after_waiting[entries] * ~visited - self._values[entries]
        return emergencies, gains.sum(axis=1)
