"""What the days between two visits cost one customer, from each stock.

With the discount α, and a day's expected tank cost h(z) from the stock z, a stretch of k days costs

    C_k(z) = h(z) + α E[ min( C_{k-1}(x),  R + C_{k-1}(what a visit can raise x to) ) ]

where x is what is left of z. The second choice is a visit that was not planned, at the price R. It
stands for the plan being changed if a tank runs low. A stretch ends at no cost if a planned visit
follows. The plan's last one ends in the customer's long-run values, with visits at its usual price.

If usage has a cycle, all of this depends on the place in it at which the stretch ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from baselines.fleet.tank import CoarseTank, Tank, tanks_by_place
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

# R, as a multiple of the usual price of a visit. Near 1, the plan would lean on such visits.
_UNPLANNED_MARKUP = 4.0
_MOST_STEPS = 400  # A larger tank is planned on a coarser grid.
_SWEEPS = (60, 600)  # Of value iteration: the fewest and the most, and between them...
_SWEEPS_A_LIFE = 4  # ...so many for each day that a full tank lasts.
_FEWEST_LAPS = 3  # Of a cycle of usage.
_DAMPING = 0.8  # A sweep moves only this far, so that periodic deliveries settle too.
_TIE = 1e-9  # Of the visit price. Among stocks that cost the same, the fullest is chosen.

LOAD_PRICES = (0.0, 0.04, 0.2, 0.8, 2.5, -0.5)
"""Prices of a vehicle's space, for a full delivery, as shares of the visit price.

A move that chooses its stocks under a positive one leaves space for others on a full trip. Under
the negative one it stocks up. They only suggest stocks, and are no part of the plan's cost.
"""

COST, LEFT, OUTLOOK = range(3)


class Stretches(NamedTuple):
    """Every customer's tables.

    The first axis of each array is the customer's node. In `tables` and `targets`, the second is
    the stretch's *kind*, and the third is its days. Kind 1 ends in the long-run values.

    Attributes
    ----------
    tables
        It has two more axes. One is the stock, on a grid with so many `points_a_step`. The other is
        the expected `COST`, the expected level that is `LEFT`, and the `OUTLOOK`. That is the cost
        plus the long-run value after a visit at the end, and stretches are compared by it.
    targets
        It has one more, for the `LOAD_PRICES`: the best stock to begin with, in grid steps.
    kinds
        The kind of a stretch that ends in a visit, by the plan's morning on which it ends. Where
        every day's usage is alike, it is always 0.
    """

    tables: FloatArray
    targets: FloatArray
    points_a_step: FloatArray
    capacities: FloatArray
    kinds: IntArray


class _InterpolatedTank:
    """A `CoarseTank` that keeps no matrix, since a cycle would need one for each of its days."""

    def __init__(self, tank: Tank, steps: int) -> None:
        self._tank, self.amounts = tank, np.linspace(0, tank.amounts[-1], steps + 1)
        self.costs = np.interp(self.amounts, tank.amounts, tank.costs)

    def expect(self, values: FloatArray) -> FloatArray:
        fine = self._tank.amounts
        return np.interp(
            self.amounts, fine, self._tank.expect(np.interp(fine, self.amounts, values))
        )


class Customer:
    """One customer's own Bellman equations. Each array has an entry for each of its `amounts`."""

    def __init__(self, model: FleetModel, customer: int) -> None:
        days = tanks_by_place(model, customer)
        self._days: Sequence[Tank | CoarseTank | _InterpolatedTank] = days
        if (full := days[0].amounts[-1]) > _MOST_STEPS:
            coarse = CoarseTank if len(days) == 1 else _InterpolatedTank
            self._days = [coarse(day, _MOST_STEPS) for day in days]
        self.amounts, self._discount = self._days[0].amounts, model.discount
        self._largest, self._always_fills = days[0].largest, model.visits
        self._reach = max(round(self._largest / self.amounts[1]), 1)
        life = full / max(model.usage[customer].mean, _TIE)
        self._sweeps = int(np.clip(_SWEEPS_A_LIFE * life, *_SWEEPS))
        self._values = np.zeros((len(days), len(self.amounts)))  # With a row for each place.
        self._visit_price = 0.0

    def _after_a_visit(self, by_stock: FloatArray) -> FloatArray:
        """For each level, `by_stock` at the best stock that one visit can raise it to."""
        from scipy.ndimage import minimum_filter1d

        if self._always_fills:
            return by_stock.take(np.arange(len(by_stock)) + self._reach, mode="clip")
        width = self._reach + 1
        return minimum_filter1d(by_stock, width, mode="nearest", origin=-(width // 2))

    def _by_stock(self, place: int, tomorrow: FloatArray, discount: float) -> FloatArray:
        tank = self._days[place % len(self._days)]
        return tank.costs + discount * tank.expect(tomorrow)

    def _long_run_by_stock(self, place: int) -> FloatArray:
        return self._by_stock(place, self._values[(place + 1) % len(self._days)], self._discount)

    def _by_level(self, by_stock: FloatArray, visit_price: float) -> FloatArray:
        return np.minimum(by_stock, visit_price + self._after_a_visit(by_stock))

    def set_price(self, visit_price: float) -> None:
        """Find the long-run values of its levels, going on from those under the last price."""
        self._visit_price, cycle = visit_price, len(self._days)
        for _ in range(max(self._sweeps // cycle, _FEWEST_LAPS)):
            for place in reversed(range(cycle)):
                improved = self._by_level(self._long_run_by_stock(place), visit_price)
                step = 1 if place else _DAMPING
                self._values[place] += step * (improved - improved.min() - self._values[place])

    def tables(self, days: int, discount: float, end: int = 0) -> FloatArray:
        """Its part of `Stretches.tables`, for the stretches that `end` at that place in the cycle.

        `discount` is for the days of the plan.
        """
        values = self._values[end % len(self._days)]
        visited = self._after_a_visit(self._long_run_by_stock(end))
        ends = [(np.zeros(len(values)), visited - visited.min()), (values, np.zeros(len(values)))]
        tables = np.zeros((2, days + 1, len(values), 3))
        for table, (morning, beyond) in zip(tables, ends, strict=True):
            left = self.amounts
            table[0] = np.column_stack([morning, left, morning + beyond])
            for length in range(1, days + 1):
                tank = self._days[(end - length) % len(self._days)]
                cost = self._by_stock(end - length, morning, discount)
                left, beyond = tank.expect(left), discount * tank.expect(beyond)
                table[length] = np.column_stack([cost, left, cost + beyond])
                morning = self._by_level(cost, _UNPLANNED_MARKUP * self._visit_price)
        return tables.clip(0)  # A convolution by FFT may round to just under 0.

    def targets(self, tables: FloatArray) -> FloatArray:
        """Its part of `Stretches.targets`."""
        shares = np.array(LOAD_PRICES)[:, None] - _TIE
        prices = shares * (self._visit_price or _TIE) / self._largest
        best = self.amounts[
            (tables[:, :, None, :, OUTLOOK] + prices * self.amounts).argmin(axis=-1)
        ]
        return np.full_like(best, self.amounts[-1]) if self._always_fills else np.rint(best)


def stretches_of(customers: list[Customer], days: int, discount: float, end: int = 0) -> Stretches:
    """All customers' stretches that `end` at one place. Row 0 is for the depot, and is not used."""
    width = max(len(each.amounts) for each in customers) + 1  # Interpolation reads one further.
    tables = np.zeros((1 + len(customers), 2, days + 1, width, 3))
    targets = np.zeros((1 + len(customers), 2, days + 1, len(LOAD_PRICES)))
    for node, customer in enumerate(customers, 1):
        tables[node, :, :, : len(customer.amounts)] = own = customer.tables(days, discount, end)
        targets[node] = customer.targets(own)
    spacings, capacities = np.transpose([[1, 1], *(each.amounts[[1, -1]] for each in customers)])
    return Stretches(tables, targets, 1 / spacings, capacities.copy(), np.zeros(days + 1, np.int64))


def first_stretches(stretches: Stretches, levels: IntArray) -> FloatArray:
    """Each customer's tables at its present level, of shape (customers, 2, days + 1, 3)."""
    # An observation may have been tampered with, and the compiled search checks no index.
    points = levels.clip(0, stretches.capacities[1:]) * stretches.points_a_step[1:]
    nodes, below = 1 + np.arange(len(levels)), points.astype(int)
    low, high = (stretches.tables[nodes, :, :, below + step] for step in (0, 1))
    by_kind = low + (points - below)[:, None, None, None] * (high - low)
    lengths = np.arange(len(stretches.kinds))
    return np.stack([by_kind[:, stretches.kinds, lengths], by_kind[:, 1]], axis=1)
