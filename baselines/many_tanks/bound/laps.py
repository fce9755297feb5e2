"""A policy's linear equations under a cycle, solved for the cycle's first day and carried on.

That takes one matrix product for each day, where solving them all at once would take the cube of
the cycle's length.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from irp_gym.helpers.arrays import FloatArray


class Lap:
    """`days` has the discounted transition matrix from each day's states to the next day's."""

    def __init__(self, days: Sequence[FloatArray]) -> None:
        self._days = days
        self._equations = np.eye(len(days[0])) - reduce(np.matmul, days)

    def values(self, costs: FloatArray) -> FloatArray:
        """The discounted total of these `costs` from each state. The days follow one another."""
        by_day = np.split(costs, len(self._days))
        one_lap = self._back_from(np.zeros(len(self._equations)), by_day)[0]
        first_day = np.linalg.solve(self._equations, one_lap)
        return np.concatenate([first_day, *self._back_from(first_day, by_day)[1:]])

    def _back_from(self, values: FloatArray, costs: Sequence[FloatArray]) -> list[FloatArray]:
        """Each day's values, given those after the last day."""
        by_day: list[FloatArray] = []
        for moves, own in zip(self._days[::-1], costs[::-1], strict=True):
            by_day.append(values := own + moves @ values)
        return by_day[::-1]

    def visits(self, start: FloatArray) -> FloatArray:
        """The discounted number of days in each state, from a `start` on the first day."""
        by_day: list[FloatArray] = [
            np.linalg.solve(self._equations.T, start[: len(self._equations)])
        ]
        for moves in self._days[:-1]:
            by_day.append(by_day[-1] @ moves)
        return np.concatenate(by_day)
