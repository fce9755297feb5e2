"""The base class of every problem's optimum."""

from abc import ABC, abstractmethod
from typing import Any

from baselines.policy import Policy
from baselines.results.values import Values
from baselines.tables import Table
from irp_gym.helpers.arrays import FloatArray


class Solution(Values, ABC):
    """The result of `solve`: the optimal cost, an optimal policy and the value function.

    Its method `cost_to_go` gives the optimal value functions V* and Q*. Each problem's solution is
    a subclass, which has more attributes.

    Attributes
    ----------
    cost
        The least expected cost from the start.
    timing_cost
        The part of that cost which no policy can change. It is 0 except on a tour.
    policy
        An optimal policy. Call it on one of the environment's observations to get an action.
    values
        The value function as an array. Its shape depends on the problem.

    Examples
    --------
    At the first stop, Q* for the optimal action equals V*, and Q* for offering nothing is higher.

    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make("berman-larson")
    >>> solution = baselines.solve(env)
    >>> observation, info = env.reset(seed=0)
    >>> round(solution.cost_to_go(observation), 2)
    184.77
    >>> round(solution.cost_to_go(observation, solution.policy(observation)), 2)
    184.77
    >>> round(solution.cost_to_go(observation, 0), 2)
    193.62
    """

    cost: float
    timing_cost: float = 0.0
    policy: Policy[Any]
    values: FloatArray

    @abstractmethod
    def table(self) -> Table:
        """Return a table that describes the optimal policy in words."""

    def as_dict(self) -> dict[str, Any]:
        """Return its main figures in a form that can be written as JSON."""
        return {"optimal_cost": self.cost, "timing_cost": self.timing_cost}

    def __repr__(self) -> str:
        return f"{type(self).__name__}(cost={self.cost:.6f})"
