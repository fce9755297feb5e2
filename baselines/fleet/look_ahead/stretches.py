"""What the days between two visits cost one customer, from each stock.

With the discount α, and a day's expected tank cost h(z) from the stock z, a stretch of k days costs

    C_k(z) = h(z) + α E[ min( C_{k-1}(x),  R + C_{k-1}(what a visit can raise x to) ) ]

where x is what is left of z. The second choice is a visit that was not planned, at the price R. It
stands for the plan being changed if a tank runs low. A stretch ends at no cost if a planned visit
follows. The plan's last one ends in the customer's long-run values, with visits at its usual price.
"""

from typing import NamedTuple

import numpy as np

from baselines.fleet.tank import CoarseTank, Tank
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

# R, as a multiple of the usual price of a visit. Near 1, the plan would lean on such visits.
_UNPLANNED_MARKUP = 4.0
_MOST_STEPS = 400  # A larger tank is planned on a coarser grid.
_SWEEPS = (60, 600)  # Of value iteration: the fewest and the most, and between them...
_SWEEPS_A_LIFE = 4  # ...so many for each day that a full tank lasts.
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

    The first axis of each array is the customer's node. In `tables` and `targets`, the second is 1
    for a stretch that ends in the long-run values, and the third is the stretch's days.

    Attributes
    ----------
    tables
        It has two more axes. One is the stock, on a grid with so many `points_a_step`. The other is
        the expected `COST`, the expected level that is `LEFT`, and the `OUTLOOK`. That is the cost
        plus the long-run value after a visit at the end, and stretches are compared by it.
    targets
        It has one more, for the `LOAD_PRICES`: the best stock to begin with, in grid steps.
    """

    tables: FloatArray
    targets: FloatArray
    points_a_step: FloatArray
    capacities: FloatArray


class Customer:
    """One customer's own Bellman equations. Each array has an entry for each of its `amounts`."""

    def __init__(self, model: FleetModel, customer: int) -> None:
        tank = Tank(model, customer)
        self._tank = tank if tank.amounts[-1] <= _MOST_STEPS else CoarseTank(tank, _MOST_STEPS)
        self.amounts, self._discount = self._tank.amounts, model.discount
        self._reach = max(round(tank.largest / self.amounts[1]), 1)
        self._always_fills = model.visits
        life = tank.amounts[-1] / max(model.usage[customer].mean, _TIE)
        self._sweeps = int(np.clip(_SWEEPS_A_LIFE * life, *_SWEEPS))
        self._values = np.zeros(len(self.amounts))

    def _after_a_visit(self, by_stock: FloatArray) -> FloatArray:
        """For each level, `by_stock` at the best stock that one visit can raise it to."""
        from scipy.ndimage import minimum_filter1d

        if self._always_fills:
            return by_stock.take(np.arange(len(by_stock)) + self._reach, mode="clip")
        width = self._reach + 1
        return minimum_filter1d(by_stock, width, mode="nearest", origin=-(width // 2))

    def _by_stock(self, tomorrow: FloatArray, discount: float) -> FloatArray:
        return self._tank.costs + discount * self._tank.expect(tomorrow)

    def _by_level(self, by_stock: FloatArray, visit_price: float) -> FloatArray:
        return np.minimum(by_stock, visit_price + self._after_a_visit(by_stock))

    def _long_run_values(self, visit_price: float) -> FloatArray:
        """The values of its levels, less the least of them. It goes on from the last call's."""
        for _ in range(self._sweeps):
            improved = self._by_level(self._by_stock(self._values, self._discount), visit_price)
            self._values += _DAMPING * (improved - improved.min() - self._values)
        return self._values

    def tables(self, visit_price: float, days: int, discount: float) -> FloatArray:
        """Its part of `Stretches.tables`, with this `discount` for the days of the plan."""
        values = self._long_run_values(visit_price)
        visited = self._after_a_visit(self._by_stock(values, self._discount))
        ends = [(np.zeros(len(values)), visited - visited.min()), (values, np.zeros(len(values)))]
        tables = np.zeros((2, days + 1, len(values), 3))
        for table, (morning, beyond) in zip(tables, ends, strict=True):
            left = self.amounts
            table[0] = np.column_stack([morning, left, morning + beyond])
            for length in range(1, days + 1):
                cost = self._by_stock(morning, discount)
                left, beyond = self._tank.expect(left), discount * self._tank.expect(beyond)
                table[length] = np.column_stack([cost, left, cost + beyond])
                morning = self._by_level(cost, _UNPLANNED_MARKUP * visit_price)
        return tables.clip(0)  # A convolution by FFT may round to just under 0.

    def targets(self, tables: FloatArray, visit_price: float) -> FloatArray:
        """Its part of `Stretches.targets`."""
        prices = (
            (np.array(LOAD_PRICES)[:, None] - _TIE) * (visit_price or _TIE) / self._tank.largest
        )
        best = self.amounts[
            (tables[:, :, None, :, OUTLOOK] + prices * self.amounts).argmin(axis=-1)
        ]
        return np.full_like(best, self.amounts[-1]) if self._always_fills else np.rint(best)


def stretches_of(
    customers: list[Customer], visit_prices: FloatArray, days: int, discount: float
) -> Stretches:
    """The tables of all customers. Row 0 stands for the depot, and is not used."""
    width = max(len(each.amounts) for each in customers) + 1  # Interpolation reads one further.
    tables = np.zeros((1 + len(customers), 2, days + 1, width, 3))
    targets = np.zeros((1 + len(customers), 2, days + 1, len(LOAD_PRICES)))
    for node, (customer, price) in enumerate(zip(customers, visit_prices, strict=True), 1):
        tables[node, :, :, : len(customer.amounts)] = own = customer.tables(price, days, discount)
        targets[node] = customer.targets(own, price)
    spacings, capacities = np.transpose([[1, 1], *(each.amounts[[1, -1]] for each in customers)])
    return Stretches(tables, targets, 1 / spacings, capacities.copy())


def first_stretches(stretches: Stretches, levels: IntArray) -> FloatArray:
    """Each customer's tables at its present level, of shape (customers, 2, days + 1, 3)."""
    # An observation may have been tampered with, and the compiled search checks no index.
    points = levels.clip(0, stretches.capacities[1:]) * stretches.points_a_step[1:]
    nodes, below = 1 + np.arange(len(levels)), points.astype(int)
    low, high = (stretches.tables[nodes, :, :, below + step] for step in (0, 1))
    return low + (points - below)[:, None, None, None] * (high - low)
