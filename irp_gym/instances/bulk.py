"""Tanks of bulk gas, as both the reader of real fleets and their generator state them.

Amounts are in kilograms. The defaults suit the prices of the ROADEF/EURO 2016 challenge, in which
a round trip costs a few hundred.
"""

import math
from typing import Any

import numpy as np
from pydantic import Field

from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.rounding import DECIMALS
from irp_gym.instances.schema import NonNegative, Positive, Record

_WIDENING = 1.5  # On the grid, a week's variance is at most about this many times the stated one.
_DIGITS = 4  # The significant digits of a usage.


class BulkSettings(Record):
    """The grid, the spread of usage and the costs at a tank, which the challenge does not give."""

    unit: Positive = Field(default=50, description="The grid step, in kilograms.")
    spread: NonNegative = Field(
        default=0.3,
        description="The standard deviation of a day's usage, as a share of its mean. A slow tank "
        "has more, since its usage comes in whole grid steps.",
    )
    stockout_cost: NonNegative = Field(
        default=500, description="The cost of a day with unmet usage at one tank."
    )
    shortage_cost: NonNegative = Field(
        default=0.5, description="The cost of each kilogram of unmet usage."
    )
    holding_cost: NonNegative = Field(
        default=0, description="The cost of each kilogram left in a tank at the end of a day."
    )


def on_grid(amount: float, unit: float, least_steps: int = 1) -> float:
    return round(max(round(amount / unit), least_steps) * unit, DECIMALS)


def bulk_tank(
    settings: BulkSettings, capacity: float, level: float, mean: float, week: FloatArray
) -> dict[str, Any]:
    """The fields of a customer who uses `mean` a day, in the proportions of `week` from Monday.

    Its usage is a gamma distribution, because that keeps its mean on any grid.
    """
    factors = (week / week.mean() if week.any() else np.ones(len(week))).round(_DIGITS - 1)
    spread = _spread_on_grid(mean * factors / settings.unit, settings.spread)
    mean, std = (float(f"{amount:.{_DIGITS}g}") for amount in (mean, spread * mean))
    capacity = on_grid(capacity, settings.unit)
    return {
        "capacity": capacity,
        "initial_level": min(on_grid(level, settings.unit, least_steps=0), capacity),
        "usage": {"mean": mean, "std": std, "weekdays": factors.tolist(), "distribution": "gamma"},
        **settings.model_dump(include={"stockout_cost", "shortage_cost", "holding_cost"}),
    }


def _spread_on_grid(means: FloatArray, spread: float) -> float:
    """The `spread`, raised if days with these `means`, in grid steps, cannot vary so little.

    A mean of 0.2 steps is at best one step on a fifth of the days, with a variance of 0.2 × 0.8.
    """
    least, squares = means % 1 * (1 - means % 1), means**2
    if not squares.any():
        return spread
    spread = max(spread, math.sqrt(least.sum() / squares.sum() / _WIDENING))
    while np.maximum(least, stated := spread**2 * squares).sum() > _WIDENING * stated.sum():
        spread *= 1.02
    return spread
