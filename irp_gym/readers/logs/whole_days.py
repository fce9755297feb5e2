"""Frequent readings, joined into days.

Under the Wiener model a day's variance is 24 times an hour's. Real hours are not independent: a
cold day is cold all day, and a works is idle every night. So usage is fitted from day to day.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import BoolArray
from irp_gym.readers.logs.estimation import Gaps
from irp_gym.readers.logs.gauges import Readings

FREQUENT_DAYS = 0.75  # Readings that are closer together than this are frequent.
_STILL_SCORE = 4  # In sensor errors. A level that rises by less may only have stood still.


class Blocks(NamedTuple):
    """The gaps from each day's first reading to the next day's, cut where there is a refill.

    Those in `keep` hold no refill, and those that are `whole` were not cut.
    """

    gaps: Gaps
    keep: BoolArray
    whole: BoolArray


def join_by_day(readings: Readings, fitted: Gaps, sensor_noise: float) -> Blocks:
    """Join screened `readings`, of whose gaps a steady fit found the `fitted` free of refills.

    That fit takes a lull for a refill, since the level ends far above its forecast. Such gaps come
    back here, if the level did not rise, and it stood still, the lull went on or the gap is short.
    """
    times, levels = readings
    used, leeway = -np.diff(levels), _STILL_SCORE * sensor_noise
    keep = np.isin(times[1:], fitted.ends)
    lull = np.pad(~keep & (used >= -leeway), 1)
    is_short = np.diff(times) < FREQUENT_DAYS
    keep |= lull[1:-1] & (lull[:-2] | lull[2:] | (used <= leeway) | is_short)
    begins_a_day = np.diff(np.floor(times), prepend=times[0] // 1) > 0
    is_edge = begins_a_day | np.concatenate([[True], keep[1:] != keep[:-1], [True]])
    edges = np.flatnonzero(is_edge)
    gaps = Gaps(times[edges[1:]], np.diff(times[edges]), -np.diff(levels[edges]))
    return Blocks(gaps, keep[edges[:-1]], begins_a_day[edges[:-1]] & begins_a_day[edges[1:]])
