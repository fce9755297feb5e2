"""A fleet's map, on which a tank without a gauge shows only what is expected of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from irp_gym.helpers.text import counted
from irp_gym.many_tanks.map import PRODUCT_COLOUR, FleetMap

_EXPECTED_COLOUR = "#bdbdbd"


@dataclass(frozen=True)
class DispatchMap(FleetMap):
    """For each tank, `expected` is its mean level and `states` has what the agent sees of it."""

    expected: Sequence[float] = ()
    states: Sequence[int] = ()

    def with_beliefs(self, expected: Sequence[float], states: Sequence[int]) -> Self:
        return replace(self, expected=expected, states=states)

    def reading(self, at: int) -> str:
        if self.tanks[at].level is None:
            return f"{counted(self.states[at], 'day')} since a fill"
        return super().reading(at)

    def filling(self, at: int) -> tuple[float, str]:
        tank = self.tanks[at]
        colour = _EXPECTED_COLOUR if tank.level is None else PRODUCT_COLOUR
        return self.expected[at] / tank.capacity, colour

    def filling_key(self) -> dict[str, str]:
        return {"level on a gauge": PRODUCT_COLOUR, "expected level, no gauge": _EXPECTED_COLOUR}
