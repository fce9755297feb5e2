"""What the optima of a fleet and of a dispatch have in common."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from baselines.many_tanks.iteration import Greedy, PolicyIteration
from baselines.many_tanks.process import TankMoves
from baselines.results import Solution
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel

MAX_MATRIX_CELLS = 100_000_000  # In all the tanks' transition matrices.


class TankSolution(Solution):
    """The optimal values of the states and of the stocks, and `bounds` on the optimal cost."""

    model: BaseFleetModel
    bounds: tuple[float, float]
    stock_values: FloatArray

    @cached_property
    @abstractmethod
    def moves(self) -> list[TankMoves]:
        """What the usage does on each day type."""

    @property
    def gain(self) -> float:
        """The cost of a day in the long run, for the average objective, and else 0."""
        return self.cost if self.model.averaged else 0.0

    def _optimise(self, searches: Sequence[Callable[[FloatArray], Greedy]]) -> PolicyIteration:
        """Find the cost and the values, given a search for each day type."""
        model, found = self.model, PolicyIteration(self.model, self.moves, searches)
        self.cost, self.bounds = found.cost, found.bounds
        self.values = found.values.reshape(model.state_shape())
        self.values.flags.writeable = False
        stock_shape = model.over_the_cycle(self.moves[0].stock_shape)
        self.stock_values = found.stock_values.reshape(stock_shape)
        return found

    def of_states(self, states: IntArray) -> FloatArray:
        return self.values[tuple(states.T)]

    def _title(self) -> str:
        what = "average cost per day" if self.model.averaged else "discounted cost"
        return f"Optimal {what}{self._among()}: {self.cost:,.3f}"

    def _among(self) -> str:
        """The policies that it is the best of, if those are not all."""
        return ""

    def _error(self, states: int) -> str:
        error = max(self.cost - self.bounds[0], self.bounds[1] - self.cost)
        return f"The error is at most {error:.1e}, over {states:,} states."

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"bounds": self.bounds}
