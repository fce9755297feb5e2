"""A dispatch's control variate. Its values are each tank's alone, at its usual price."""

from collections.abc import Sequence
from typing import Self

from baselines.dispatch.lone_tank import FilledTank, all_lone_days
from baselines.dispatch.prices import visit_prices
from baselines.many_tanks.control import TankControl
from baselines.yardsticks import Transitions
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray


class DispatchControl(TankControl):
    _model: DispatchModel

    def __init__(self, model: DispatchModel, tanks: Sequence[FilledTank]) -> None:
        super().__init__(model, [tank.days for tank in tanks], [tank.values for tank in tanks])

    @classmethod
    def of(cls, model: DispatchModel) -> Self:
        return cls(model, all_lone_days(model, visit_prices(model.without_cycle)))

    def stocks(self, steps: Transitions) -> IntArray:
        assert steps.offers is not None
        visited = self._model.plan(steps.states, steps.offers).visited
        return self._model.stocked(steps.states, visited)

    def of_days(self, states: IntArray, visited: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The mean cost of emergencies in each state, and α E[V(next state)] - V(state)."""
        (emergencies,), value_gained = self.of_stocks(states, self._model.stocked(states, visited))
        return emergencies, value_gained
