"""One customer's tank over a day of usage, on the instance's grid or on a coarser one."""

from functools import cached_property

import numpy as np

from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, convolve
from irp_gym.instances.cycles import once_each

MAX_MATRIX_LEVELS = 1_000  # A larger tank's expectation is a convolution, not a matrix product.


class Tank:
    """A tank on the instance's own grid. Each array has an entry for each level.

    Its usage is that at a `place` in the cycle, or else pooled over the cycle.

    Attributes
    ----------
    amounts
        The level in grid steps.
    costs
        The day's mean stockout, shortage and holding cost, if this is the level after deliveries.
    costs_by_kind
        The same, with a row for each of those kinds.
    start
        The distribution of the first morning's level.
    largest
        The most that one visit can bring, in grid steps.
    """

    def __init__(self, model: FleetModel, customer: int, place: int | None = None) -> None:
        usage = model.usage[customer] if place is None else model.cycles[customer].on(place)
        self.pmf, self.largest = usage.pmf, int(model.largest[customer])
        self.amounts: FloatArray = np.arange(model.capacities[customer] + 1.0)
        self.start: FloatArray = 1.0 * (self.amounts == model.start[customer])
        # A day's costs depend only on the stock minus the usage, so their mean is a convolution.
        balance = np.arange(1 - len(self.pmf), len(self.amounts))
        _, *costs = model.use(np.maximum(balance, 0), np.maximum(-balance, 0), customer)
        self.costs = np.maximum(self._mean_over_usage(np.sum(costs, axis=0)), 0)
        self.costs_by_kind = np.maximum([self._mean_over_usage(kind) for kind in costs], 0)

    def _mean_over_usage(self, by_balance: FloatArray) -> FloatArray:
        """For each stock, the mean of a function of the stock minus the usage."""
        return convolve(by_balance, self.pmf)[len(self.pmf) - 1 : len(by_balance)]

    def expect(self, values: FloatArray) -> FloatArray:
        """For each stock, the mean of `values` at nightfall. Unmet usage leaves the tank empty."""
        return self._mean_over_usage(np.append(np.full(len(self.pmf) - 1, values[0]), values))

    @cached_property
    def moves(self) -> FloatArray:
        """The transition matrix over a day's usage, of shape (stocks, levels)."""
        return np.column_stack([self.expect(level) for level in np.eye(len(self.amounts))])


def tanks_by_place(model: FleetModel, customer: int) -> list[Tank]:
    """The tank at each place in its own cycle. Days that are alike share one object."""
    days = model.cycles[customer].days
    return once_each(lambda day: Tank(model, customer, days.index(day)), days)


class CoarseTank:
    """A `Tank` with at most so many `steps`, and the same attributes. It is an approximation.

    A level between two of its own is shared between them, so that the mean level is kept.
    """

    def __init__(self, tank: Tank, steps: int) -> None:
        self.largest, fine = tank.largest, tank.amounts
        self.amounts = np.linspace(0, fine[-1], min(steps + 1, len(fine)))
        self.costs = np.interp(self.amounts, fine, tank.costs)
        start, moves = [], []
        for level in np.eye(len(self.amounts)):
            share = np.interp(fine, self.amounts, level)
            start.append(tank.start @ share)
            moves.append(np.interp(self.amounts, fine, tank.expect(share)))
        self.start, self.moves = np.array(start), np.column_stack(moves).clip(0)

    def expect(self, values: FloatArray) -> FloatArray:
        return self.moves @ values
