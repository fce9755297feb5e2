"""The base class of every problem's optimum."""

from abc import ABC, abstractmethod
from typing import Any

from baselines.policy import Policy
from baselines.results.values import Values
from baselines.tables import Table
from irp_gym.helpers.arrays import FloatArray


class Solution(Values, ABC):
    """A problem's optimum. Its `cost_to_go` gives V* and Q*.

    Attributes
    ----------
    cost
        The least expected cost from the start.
    timing_cost
        The part of it that no policy can change.
    policy
        An optimal policy, which runs in the environment.
    values
        The value function. Each problem's solution gives its shape.
    """

    cost: float
    timing_cost: float = 0.0
    policy: Policy[Any]
    values: FloatArray

    @abstractmethod
    def table(self) -> Table:
        """The optimal policy in words."""

    def as_dict(self) -> dict[str, Any]:
        return {"optimal_cost": self.cost, "timing_cost": self.timing_cost}

    def __repr__(self) -> str:
        return f"{type(self).__name__}(cost={self.cost:.6f})"
