"""Rows that take something back: a negative amount cancels a delivery, or a part of one."""

from collections import defaultdict
from itertools import groupby

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray


def take_back(
    tanks: IntArray, days: FloatArray, amounts: FloatArray
) -> tuple[FloatArray, list[int]]:
    """The `amounts` after each negative one is taken off an earlier one of its tank and made 0.

    It cancels the latest amount of its own size. If there is none, it is taken off the latest day
    that has an amount, or is left as it is if that day has too little. Such rows are in doubt, and
    are returned too. All arrays have shape (rows,).
    """
    is_negative = amounts < 0
    if not 0 < is_negative.sum() < (amounts > 0).sum():  # Or else the sign has another meaning.
        return amounts, []
    concerned = np.isin(tanks, tanks[is_negative]) & (tanks >= 0) & np.isfinite(days + amounts)
    in_order = np.lexsort((is_negative, days, tanks))
    net, doubtful = amounts.copy(), []
    for _, rows in groupby(in_order[concerned[in_order]].tolist(), tanks.__getitem__):
        standing = _cancel_in_pairs(list(rows), net)
        doubtful += _take_off_the_latest_day(standing, days, net)
    return net, doubtful


def _cancel_in_pairs(rows: list[int], net: FloatArray) -> list[int]:
    """Set each negative amount and the one that it cancels to 0, and return the other rows."""
    by_size = defaultdict(list)
    for row in rows:
        if (amount := float(net[row])) > 0:
            by_size[amount].append(row)
        elif by_size[-amount]:
            net[[row, by_size[-amount].pop()]] = 0
    return [row for row in rows if net[row]]


def _take_off_the_latest_day(rows: list[int], days: FloatArray, net: FloatArray) -> list[int]:
    """Make the negative amounts among the `rows` 0 where that can be done, and return them all."""
    negative = [row for row in rows if net[row] < 0]
    latest: list[int] = []
    for row in rows:
        if net[row] > 0:
            if latest and days[latest[0]] != days[row]:
                latest.clear()
            latest.append(row)
        elif (total := net[latest].sum()) >= -net[row]:
            net[latest] *= 1 + net[row] / total
            net[row] = 0
    return negative
