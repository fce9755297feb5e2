"""The formulas for a day's costs at a fleet's tanks. `FleetModel.use` puts them together."""

from collections.abc import Sequence

import numpy as np

from irp_gym.fleet.instance import FleetCustomer
from irp_gym.helpers.arrays import Costs, FloatArray, IntArray, Steps


def use_stock(
    stock: IntArray, usage: Steps, stockout_cost: Costs, shortage_rate: Costs, holding_rate: Costs
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """The level at nightfall, and the stockout, shortage and holding costs. Unmet usage is lost.

    The arguments broadcast together.
    """
    left, unmet = np.maximum(stock - usage, 0), np.maximum(usage - stock, 0)
    return left, np.where(unmet > 0, stockout_cost, 0.0), shortage_rate * unmet, holding_rate * left


class LevelCosts:
    """The customers' `level_costs`, at each level of the grid."""

    def __init__(self, customers: Sequence[FleetCustomer], unit: float) -> None:
        by_customer = []
        for customer in customers:
            levels = unit * np.arange(round(customer.capacity / unit) + 1)
            by_customer.append(np.interp(levels, *np.transpose(customer.level_costs or [(0, 0)])))
        self._costs = np.concatenate(by_customer)
        self._starts = np.cumsum([0, *map(len, by_customer[:-1])])

    def __call__(self, levels: IntArray, who: Steps | slice) -> FloatArray:
        return self._costs[self._starts[who] + levels]
