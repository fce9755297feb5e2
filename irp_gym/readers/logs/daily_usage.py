"""A log of usage or sales, restated as the deliveries that would replace them each midnight."""

from typing import TypeAlias

import numpy as np

from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.text import counted
from irp_gym.readers.logs.row_flags import RowFlags

_Entries: TypeAlias = tuple[FloatArray, FloatArray]


def as_deliveries(
    tanks: dict[str, _Entries], is_by_the_hour: bool
) -> tuple[dict[str, _Entries], RowFlags]:
    """Each tank's times and amounts, from its days and their usage, and the flags that they raise.

    If a tank has rows on most days, it used nothing on the others. If not, each row is taken for
    all that was used since the row before.
    """
    restated = {}
    flags: RowFlags = {"missing days": {}, "not daily": {}}
    for name, (days, used) in tanks.items():
        span = int(days[-1] - days[0]) + 1
        if 2 * len(days) <= span:
            restated[name] = days + 1, used
            flags["not daily"][name] = f"rows on {len(days):,} of {span:,} days"
            continue
        amounts = np.zeros(span)
        amounts[(days - days[0]).astype(int)] = used
        if is_by_the_hour:  # The log may begin and end in the middle of a day.
            amounts[[0, -1]] = np.nan
        restated[name] = days[0] + np.arange(span + 1), np.append(np.nan, amounts)
        if len(days) < span:
            flags["missing days"][name] = counted(span - len(days), "day")
    return restated, flags
