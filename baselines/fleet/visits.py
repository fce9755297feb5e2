"""The best visits in every state of a small fleet, for `actions="visits"`.

    V(x) = min over sets of customers S of  travel(d) + U(x + d),   where d = cut(x, S)

The cut depends on the levels x, so the stock that each set of visits leads to is listed for every
state once. A set has bit `i` for customer `i + 1`.
"""

import numpy as np

from irp_gym.errors import check_size
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray, chunks

MAX_CHOICES = 40_000_000  # Each takes 12 bytes.
_CHUNK_STATES = 2**17  # Bounds the memory of the cut.


class VisitSearch:
    """In place of a `DeliverySearch`, for policies that say only whom to visit.

    Attributes
    ----------
    step
        How far costs are rounded in the search: not at all.
    """

    step = 0.0

    def __init__(self, model: FleetModel) -> None:
        self.shape = model.tank_shape
        states, sets = int(np.prod(self.shape)), 2 ** len(self.shape)
        check_size(
            "states × sets of visits",
            states * sets * model.cycle,
            MAX_CHOICES,
            "Use a coarser `unit`.",
        )
        self.passes = sets
        self._stocks = np.empty((sets, states), np.int32)
        self._travel = np.empty((sets, states))
        for some in chunks(np.arange(states), _CHUNK_STATES):
            levels = np.stack(np.unravel_index(some, self.shape), axis=1)
            for each, visits in enumerate(self._members(np.arange(sets))):
                delivered, self._travel[each, some] = model.deliver(levels, visits)
                stocks = tuple((levels + delivered).T)
                self._stocks[each, some] = np.ravel_multi_index(stocks, self.shape)

    def _members(self, sets: IntArray) -> IntArray:
        return sets[:, None] >> np.arange(len(self.shape)) & 1

    def best(self, after: FloatArray) -> IntArray:
        """For each state, the index of the stock that minimises travel plus `after`."""
        best, least = np.arange(len(after)), after.copy()  # To begin with, nobody is visited.
        for stocks, travel in zip(self._stocks[1:], self._travel[1:], strict=True):
            costs = travel + after[stocks]
            np.copyto(best, stocks, where=costs < least)
            np.minimum(least, costs, out=least)
        return best

    def visits_for(self, stocks: IntArray) -> IntArray:
        """Visits that lead from each state to its stock, of shape (states, customers)."""
        return self._members((self._stocks == stocks).argmax(axis=0)).astype(np.int8)
