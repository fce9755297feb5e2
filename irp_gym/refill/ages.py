"""What is known of a tank without a gauge, when its usage follows a cycle.

A tank's *age* is the days since its last fill. With the day of the cycle, it says which days'
usage the tank has met, and so it gives the distribution of the level.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, convolve, one_hot
from irp_gym.refill.model import Drain

_MOST_PRODUCTS = 10_000  # Of levels and amounts used. With more, an FFT is quicker.
_FFT_NOISE = 1e-15  # A smaller probability from an FFT is rounding error.


class Age(NamedTuple):
    """Tanks of one age. Each array has a row for each day of the cycle that today may be.

    Attributes
    ----------
    levels
        The distribution of the level, given that there has been no stockout since the fill.
    stockout_risk
        The probability of a stockout today, with no visit.
    survival
        The probability that a tank lasts from its fill through today, with no visit.
    """

    levels: FloatArray
    stockout_risk: FloatArray
    survival: FloatArray


def ages_in_a_cycle(days: list[Drain]) -> Iterator[Age]:
    """The ages 0, 1, 2, ..., without end."""
    size = days[0].full + 1
    width = min(max(len(day.usage.pmf) for day in days), size)
    usage = np.array([np.pad(day.usage.pmf, (0, width))[:width] for day in days])
    risks = np.array([day.stockout_risk for day in days])
    levels: FloatArray = np.tile(one_hot(size - 1, size), (len(days), 1))
    survival: FloatArray = np.ones(len(days))
    while True:
        risk = (levels * risks).sum(axis=1).clip(max=1)
        yield Age(levels, risk, lasting := survival * (1 - risk))
        levels, survival = np.roll(given_no_stockout(levels, usage), 1, axis=0), np.roll(lasting, 1)


def given_no_stockout(levels: FloatArray, usage: FloatArray) -> FloatArray:
    """Each row's distribution of the level after its row of `usage`, if the tank does not run dry.

    Where it is sure to, the row stays as it was.
    """
    drained = drain_rows(levels, usage)
    lasted = drained.sum(axis=1, keepdims=True)
    return np.divide(drained, lasted, out=levels.copy(), where=lasted > 0)


def drain_rows(levels: FloatArray, usage: FloatArray) -> FloatArray:
    """`Drain.drain`, for each row of `levels` and its row of `usage`, or the only row of that."""
    size, width = levels.shape[1], usage.shape[1]
    if size * width > _MOST_PRODUCTS:
        drained = convolve(levels, usage[:, ::-1])[:, width - 1 :]
        return np.where(drained > _FFT_NOISE, drained, 0)
    padded = np.pad(levels, ((0, 0), (0, width - 1)))
    before = np.lib.stride_tricks.sliding_window_view(padded, width, axis=1)
    return np.einsum("plu,pu->pl", before, usage)
