"""What a day costs at each tank, as a table. Everything that needs those costs reads it.

A tank's *balance* is its stock after the deliveries, less the day's usage. It is the level at
nightfall, or if it is below 0, the usage that went unmet. A tank's costs depend on nothing else.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray, Steps, chunks

_LEAST_DEPTH = 2  # The two lowest balances give the slope that is followed below the table.
_CHUNK = 2**18  # So many balances are worked out at once, to limit memory.

Formula: TypeAlias = Callable[[IntArray, IntArray, IntArray], Sequence[FloatArray]]
"""It takes stocks, usages and the tank that each is at, and returns their costs of each kind."""


class Rates(NamedTuple):
    """For those who want each tank's costs as a few numbers: what a day costs at the two extremes.

    A tank that runs dry costs `stockout`, plus `shortage` for each step of unmet usage. One that is
    full at nightfall costs `full`.
    """

    stockout: FloatArray
    shortage: FloatArray
    full: FloatArray


class TankCosts(NamedTuple):
    """Each tank's costs by balance, from the greatest shortage that it can have to a full tank.

    A record of usage may give a greater shortage. Each further step of it costs what the last did.

    Attributes
    ----------
    table
        It has a row for each kind of cost, with all the tanks' balances end to end.
    firsts, zeros
        For each tank, the columns of its lowest balance and of the balance 0.
    """

    capacities: IntArray
    table: FloatArray
    firsts: IntArray
    zeros: IntArray

    @classmethod
    def of(cls, formula: Formula, capacities: IntArray, depths: Steps) -> Self:
        """Tabulate a `formula`, down to shortages of so many steps."""
        depths = np.maximum(depths, _LEAST_DEPTH)
        ends = np.cumsum(depths + capacities + 1)
        zeros, parts = ends - capacities - 1, []
        for columns in chunks(np.arange(ends[-1]), _CHUNK):
            tanks = ends.searchsorted(columns, side="right")
            balances = columns - zeros[tanks]
            stock, usage = np.maximum(balances, 0), np.maximum(-balances, 0)
            costs = np.array(np.broadcast_arrays(*formula(stock, usage, tanks)), float)
            if not (np.isfinite(costs) & (costs >= 0)).all():  # The bounds and planners rely on it.
                raise InputError("a tank's costs must be finite, and 0 or more.")
            room = capacities[tanks] - stock
            with_more = np.broadcast_arrays(*formula(stock + room, usage + room, tanks))
            if not np.allclose(costs, with_more):
                raise InputError("a tank's costs may depend only on its stock less its usage.")
            parts.append(costs)
        return cls(capacities, np.hstack(parts), zeros - depths, zeros)

    @classmethod
    def free(cls, capacities: IntArray) -> Self:
        """Tanks that cost nothing."""
        return cls(capacities, np.zeros((0, 1)), 0 * capacities, 0 * capacities)

    def at(self, balances: Steps, tanks: Steps | slice = slice(None)) -> FloatArray:
        """The costs at these `balances`, with the kinds on a new first axis.

        By default the last axis of `balances` has every tank.
        """
        columns, firsts = self.zeros[tanks] + balances, self.firsts[tanks]
        if not np.count_nonzero(columns < firsts):
            return self.table.take(columns, axis=1)
        within = np.maximum(columns, firsts)
        costs = self.table.take(within, axis=1)
        next_up = self.table.take(np.where(columns < firsts, within + 1, within), axis=1)
        return costs + (costs - next_up) * (within - columns)

    def rates(self) -> Rates:
        one_short, two_short = self.at(-1), self.at(-2)
        by_kind = 2 * one_short - two_short, two_short - one_short, self.at(self.capacities)
        return Rates(*(costs.sum(axis=0).clip(0) for costs in by_kind))
