"""The optimum of a small dispatch, by modified policy iteration over what can be seen."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from baselines.dispatch.bellman import Visiting, VisitSearch, tank_moves
from baselines.dispatch.detours import MAX_CUSTOMERS
from baselines.dispatch.rules import describe_state
from baselines.fleet.bellman import TankMoves
from baselines.fleet.iteration import PolicyIteration
from baselines.fleet.solver import MAX_MATRIX_CELLS
from baselines.policy import Policy
from baselines.results import Solution
from baselines.tables import Table
from irp_gym.dispatch.beliefs import MAX_AGE
from irp_gym.dispatch.model import DispatchModel
from irp_gym.errors import TooLargeError, check_size
from irp_gym.helpers.arrays import FloatArray, IntArray

MAX_CHOICES = 40_000_000  # Of states times sets of visits. Each takes 12 bytes.
MAX_TANK_STATES = 2_000
_CURE = "`irp bound` gives a lower bound, and `irp evaluate` estimates a policy's cost."


def check_limits(model: DispatchModel) -> None:
    """Refuse a dispatch whose states cannot be listed."""
    shape = model.tank_shape
    check_size("customers for the exact solver", len(shape), MAX_CUSTOMERS, _CURE)
    if slow := [at for at, belief in enumerate(model.beliefs) if not belief.is_exact]:
        raise TooLargeError(
            f"customer {slow[0] + 1}'s tank may last over the limit of {MAX_AGE:,} days. {_CURE}"
        )
    check_size("levels or ages of one tank", max(shape), MAX_TANK_STATES, _CURE)
    choices = model.cycle * math.prod(shape) * 2 ** len(shape)
    check_size("states × sets of visits", choices, MAX_CHOICES, _CURE)
    cells = sum(own[0].size ** 2 * len(set(own)) for own in model.beliefs_by_place)
    check_size("levels or ages squared × days that differ", cells, MAX_MATRIX_CELLS, _CURE)


def has_few_states(model: DispatchModel) -> bool:
    try:
        check_limits(model)
    except TooLargeError:
        return False
    return True


class DispatchSolution(Solution):
    """The optimum of a dispatch, among all policies that see what its agent sees.

    Attributes
    ----------
    cost
        The discounted cost from full tanks, or the long-run average per day.
    bounds
        The true optimum lies between these two.
    values
        The value function V. It has an axis for each customer: its level in grid steps if it has a
        gauge, and else its days since a fill. For the average objective these are relative values,
        which are 0 for full tanks. If usage has a cycle, the place in it is a first axis.
    stock_values
        U: the expected cost from just after the visits. Each axis has one more entry, for a visit.
    """

    def __init__(self, model: DispatchModel) -> None:
        check_limits(model)
        self.model, shape = model, model.state_shape()
        searches = [VisitSearch(model, self.visiting, place) for place in range(model.cycle)]
        found = PolicyIteration(model, self.moves, searches)
        self.cost, self.bounds = found.cost, found.bounds
        self.values = found.values.reshape(shape)
        self.values.flags.writeable = False
        self.stock_values = found.stock_values.reshape(
            model.over_the_cycle(self.moves[0].stock_shape)
        )
        self.policy = OptimalVisits(model, np.reshape([each.chosen for each in searches], shape))

    @cached_property
    def moves(self) -> list[TankMoves]:
        return tank_moves(self.model)

    @cached_property
    def visiting(self) -> Visiting:
        return Visiting(self.model)

    def losses(self, states: IntArray, offers: IntArray) -> FloatArray:
        """Q*(s, a) - V*(s) for an offer in each state."""
        stocks, driving, _ = self.visiting(states, offers)
        best = self.values[tuple(states.T)] + self.model.averaged * self.cost
        return driving.sum(axis=1) + self.stock_values.ravel()[stocks] - best

    def of_states(self, states: IntArray) -> FloatArray:
        return self.values[tuple(states.T)]

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        return self.of_states(states) + self.losses(states, offers)

    def table(self) -> Table:
        rows = [
            [name, self._when_visited_alone(at)]
            for at, name in enumerate(self.model.instance.names())
        ]
        notes = ["A visit may come sooner when others are due.", self._error(self.values.size)]
        notes += ["This is for the first day of the cycle."] * (self.model.cycle > 1)
        columns = {"customer": "", "with the others just filled, first visited at": ""}
        return Table(self._title(), columns, rows, notes)

    def _when_visited_alone(self, customer: int) -> str:
        """The fullest state in which it is visited, while all the other tanks are fresh."""
        belief = self.model.beliefs[customer]
        tanks = np.tile(self.model.start, (belief.size, 1))
        tanks[:, customer] = np.arange(belief.size)
        visited = np.flatnonzero(self.policy.offers(self.model.states_on(0, tanks))[:, customer])
        if not visited.size:
            network = self.model.network
            is_too_far = network.duration([customer + 1]) > network.shift
            return "never: a trip to it takes longer than a shift" if is_too_far else "never"
        return describe_state(self.model, customer, visited[abs(visited - belief.fresh).argmin()])

    def _title(self) -> str:
        what = "average cost per day" if self.model.averaged else "discounted cost"
        return f"Optimal {what}: {self.cost:,.3f}"

    def _error(self, states: int) -> str:
        error = max(self.cost - self.bounds[0], self.bounds[1] - self.cost)
        return f"The error is at most {error:.1e}, over {states:,} states."

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"bounds": self.bounds}


class OptimalVisits(Policy[DispatchModel]):
    """`sets` has an axis for each tank's state. Bit `i` of an entry is a visit to tank `i`."""

    def __init__(self, model: DispatchModel, sets: IntArray) -> None:
        super().__init__(model)
        self._sets = sets

    def offers(self, states: IntArray) -> IntArray:
        return self._sets[tuple(states.T)][:, None] >> np.arange(len(self.model.start)) & 1
