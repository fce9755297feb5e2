"""Distributions of usage from a record of past days, with the cycle that the record shows.

A record has a row for each customer and a column for each day. The day after its last is the first
day of an episode, and so is day 0 of any cycle.
"""

import warnings
from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.files import PathLike

_FEWEST_REPEATS = 3  # A cycle must come round this often in the record.
_P_VALUE = 0.01  # How often a cycle may be found in usage that has none.


def usage_from(past: Sequence[Sequence[float]], cycle: object, path: PathLike) -> list[Any]:
    """Each customer's `usage`. `cycle` is its length in days, `"auto"` to find one, or None."""
    record = np.array(past, float)
    longest = record.shape[1] // _FEWEST_REPEATS
    if cycle == "auto":
        if (cycle := find_cycle(record)) == 1:
            warnings.warn(f"{path}: its past usage shows no cycle, so it gets none.", stacklevel=2)
    elif cycle is None:
        cycle = 1
    if not isinstance(cycle, Integral) or cycle is True or not 1 <= int(cycle) <= longest:
        raise InputError(f'cycle must be "auto", or from 1 to {longest} days, not {cycle!r}.')
    if cycle == 1:
        return [_table(own) for own in past]
    return [_by_day_of_the_cycle(own, int(cycle)) for own in record]


def find_cycle(record: FloatArray) -> int:
    """The length that explains the record best, or 1 if none clearly does.

    Each length is put to an analysis of variance, in which every customer has its own mean on each
    day of the cycle. The shares of the customers' variances that those explain add up to about a
    chi-squared variable if there is no cycle. A multiple of the true length explains no more than
    chance adds, so it has a higher p-value.
    """
    from scipy.special import chdtrc

    varied, days = record[np.ptp(record, axis=1) > 0], record.shape[1]
    scores = (varied - varied.mean(axis=1, keepdims=True)) / varied.std(1, ddof=1, keepdims=True)
    lengths = np.arange(2, days // _FEWEST_REPEATS + 1)
    if not scores.size:
        return 1
    cycles = [_days_of_the_cycle(days, length) for length in lengths]
    explained = np.array([sum((_means(own, at)[at] ** 2).sum() for own in scores) for at in cycles])
    freedom = len(scores) * (lengths - 1)
    best = ((explained - freedom) / np.sqrt(freedom)).argmax()  # P-values this small would be 0.
    is_clear = chdtrc(freedom[best], explained[best]) < _P_VALUE / len(lengths)
    return int(lengths[best]) if is_clear else 1


def _days_of_the_cycle(days: int, cycle: int) -> IntArray:
    return np.arange(-days, 0) % cycle


def _means(usage: FloatArray, cycle_days: IntArray) -> FloatArray:
    return np.bincount(cycle_days, usage) / np.bincount(cycle_days)


def _by_day_of_the_cycle(usage: FloatArray, cycle: int) -> list[dict[str, list[float]]]:
    """For each day of the cycle, its mean times every past day's ratio to that day's own mean.

    The few records of one day of the cycle would not show the tails. The ratios are spread a little
    further from 1, since a new day strays further from a fitted mean than the days that it was
    fitted to.
    """
    cycle_days = _days_of_the_cycle(len(usage), cycle)
    means, repeats = _means(usage, cycle_days), len(usage) / cycle
    in_use = means[cycle_days] > 0
    ratios = usage[in_use] / means[cycle_days][in_use] if in_use.any() else np.ones(1)
    ratios = (1 + (ratios - 1) * np.sqrt((repeats + 1) / (repeats - 1))).clip(0)
    return [_table(np.rint(mean * ratios / ratios.mean()).tolist()) for mean in means]


def _table(amounts: Sequence[float]) -> dict[str, list[float]]:
    counts = sorted(Counter(amounts).items())
    return {
        "values": [amount for amount, _ in counts],
        "probabilities": [days / len(amounts) for _, days in counts],
    }
