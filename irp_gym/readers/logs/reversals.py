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
        by_size = defaultdict(list)
        latest: list[int] = []  # The rows of the latest day that has an amount.
        for row in rows:
            if (amount := float(net[row])) > 0:
                by_size[amount].append(row)
                if latest and days[latest[0]] != days[row]:
                    latest.clear()
                latest.append(row)
            elif (equal := by_size[-amount]) and net[equal[-1]] == -amount:
                net[[row, equal.pop()]] = 0
            elif amount < 0:
                doubtful.append(row)
                if (total := net[latest].sum()) >= -amount:
                    net[latest] *= 1 + amount / total
                    net[row] = 0
    return net, doubtful
