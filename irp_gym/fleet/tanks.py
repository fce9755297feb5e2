"""What a day's usage does to a fleet's tanks. The model and the compiled kernel both use this."""

from typing import Any

import numpy as np

from irp_gym.helpers.arrays import Costs, FloatArray, IntArray, Steps


def use_stock(
    stock: IntArray,
    usage: Steps | np.integer[Any],
    stockout_cost: Costs,
    shortage_rate: Costs,
    holding_rate: Costs,
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """The level at nightfall, and the stockout, shortage and holding costs. Unmet usage is lost.

    The arguments broadcast together. The kernel passes the plain numbers of one tank.
    """
    left, unmet = np.maximum(stock - usage, 0), np.maximum(usage - stock, 0)
    return left, stockout_cost * (unmet > 0), shortage_rate * unmet, holding_rate * left
