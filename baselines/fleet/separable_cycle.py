"""`SeparableValues` for each place in a cycle of usage. The prices are the same at all of them."""

import copy
from typing import Any

import numpy as np

from baselines.fleet.planner import DayPlan
from baselines.fleet.separable import SeparableValues
from irp_gym.errors import check_size
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.cycles import WEEK
from irp_gym.instances.schema import COARSER

MAX_PARAMETERS = 20_000_000

_SWEEPS, _FEWEST_LAPS = 60, 2  # In one fit.
_DAMPING = 0.8  # A lap moves the first day's values only this far, so that they settle.
# Each place of a long cycle is seldom met. So it borrows the usage of the places this near it: of
# those on its own weekday, if the cycle is of whole weeks.
_LONGEST_SHORT_CYCLE, _NEAR = 31, 14
_FEWEST_DAYS = 5  # A place with fewer than these goes by the usage of all days together.


class SeparableByPlace:
    """It has the methods of `SeparableValues`, and their arrays with the place as a first axis."""

    def __init__(self, model: FleetModel) -> None:
        self._pooled = pooled = SeparableValues(model)
        size = model.cycle * pooled.values.size
        check_size("customers × level steps × days in the cycle", size, MAX_PARAMETERS, COARSER)
        self.values, self.usage_met, self.usage_total = (
            np.zeros((model.cycle, *each.shape))
            for each in (pooled.values, pooled.usage_met, pooled.usage_total)
        )
        near = _NEAR * (model.cycle > _LONGEST_SHORT_CYCLE)
        self._borrowed = np.arange(-near, near + 1, 1 if model.cycle % WEEK else WEEK)

    @property
    def days(self) -> int:
        return self._pooled.days

    def arrays(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("values", "usage_met", "usage_total")}
        return self._pooled.arrays() | {f"{name}_by_place": array for name, array in own.items()}

    def restore(self, arrays: dict[str, FloatArray]) -> None:
        for name, array in self.arrays().items():
            array[...] = arrays[name]

    def record(self, day: DayPlan | None, usage: IntArray, place: int) -> None:
        self._pooled.record(day, usage)
        self.usage_met[place, np.arange(len(usage)), usage.clip(max=self.values.shape[2])] += 1
        self.usage_total[place] += usage

    def fit(self) -> None:
        """Run value iteration backwards round the cycle."""
        cycle = len(self.values)
        for _ in range(max(_SWEEPS // cycle, _FEWEST_LAPS)):
            for place in reversed(range(cycle)):
                improved = self._with_usage(place).bellman_step(self._on((place + 1) % cycle))
                self.values[place] += (1 if place else _DAMPING) * (improved - self.values[place])

    def plan(self, state: IntArray) -> DayPlan:
        return self._on(state[0]).plan(state[1:])

    def _on(self, place: int) -> SeparableValues:
        day = copy.copy(self._pooled)
        day.values = self.values[place]
        return day

    def _with_usage(self, place: int) -> SeparableValues:
        day, places = self._on(place), (place + self._borrowed) % len(self.values)
        if (met := self.usage_met[places].sum(axis=0))[0].sum() >= _FEWEST_DAYS:
            day.usage_met, day.usage_total = met, self.usage_total[places].sum(axis=0)
        return day
