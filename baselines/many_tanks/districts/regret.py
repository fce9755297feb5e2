"""A policy's regret in each district, from simulated episodes."""

from abc import ABC, abstractmethod

import numpy as np

from baselines.many_tanks.districts.states import DistrictStates
from baselines.results import Regret
from baselines.yardsticks import Transitions
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray


class TallyByDistrict(ABC):
    """A `RegretTally` with an entry for each state of each district."""

    def __init__(self, states: DistrictStates, action_name: str) -> None:
        self._states, self._action_name = states, action_name
        self._sums = np.zeros((3, states.starts[-1]))  # Of the days, the losses and the actions.

    @abstractmethod
    def _losses_and_actions(self, steps: Transitions) -> tuple[FloatArray, AnyArray]:
        """Q* - V* for each step and district, and a number for each step and customer."""

    @abstractmethod
    def _columns(self, districts: IntArray, tanks: FloatArray) -> dict[str, FloatArray]:
        """Names for what `DistrictStates.unravel` gives, in the user's own measure."""

    def add(self, steps: Transitions, weights: FloatArray) -> None:
        mornings = self._states.numbers(steps.states)
        losses, actions = self._losses_and_actions(steps)
        figures = np.ones(losses.shape), losses, self._states.totals(actions)
        for sums, each in zip(self._sums, figures, strict=True):
            np.add.at(sums, mornings, weights[:, None] * each)

    def regret(self, episodes: int) -> Regret:
        met = np.flatnonzero(self._sums[0])
        days, losses, actions = self._sums[:, met]
        districts, tanks = self._states.unravel(met)
        columns: dict[str, AnyArray] = {"district": districts + 1}
        columns |= self._columns(districts, tanks) | self._states.day_column(met)
        return Regret(
            columns, days / episodes, losses / episodes, actions / days, self._action_name
        )
