"""From the runs' figures to one figure over seeds, with an interval that holds.

Seeds are few, and their figures are skewed: most trainings succeed, and now and then one fails.
Student's interval and the bootstrap then cover far less often than they claim. So the summary is
the median, and its interval is that of the sign test, which assumes nothing of the distribution:
from the k-th smallest seed to the k-th largest. Six seeds are the fewest that reach 95%. With
fewer, all that can be given is their range.

An estimate has noise from its episodes too. So the lower end is taken among the lower ends of the
runs' own intervals, and the upper end among their upper ends.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.special import bdtr

from agents.sweep.results import Result
from baselines.results.differences import Episodes, margin_of_difference
from baselines.results.differences import Reading as Reading

Measure: TypeAlias = Literal["cost", "gap"]
"""The gap is to the optimum, or where that is not known, to the lower bound."""

_TAIL = 0.025  # Of a two-sided 95% interval.
_ROUNDING = 1e-9


class Figure(NamedTuple):
    """A figure over seeds. Its ends are a 95% interval, unless they are only the seeds' range."""

    value: float
    low: float
    high: float
    is_range: bool = False


def reading(run: Result, measure: Measure) -> Reading | None:
    """A run's cost or gap, if it has that."""
    value = run.cost if measure == "cost" else run.gap_at_most if run.gap is None else run.gap
    if value is None:
        return None
    ends = run.interval if measure == "cost" else run.gap_interval or _older_gap_ends(run, value)
    return Reading(value, *(ends or (value, value)))


def _older_gap_ends(run: Result, gap: float) -> tuple[float, float] | None:
    """A result in format 1 or 2 has an interval only for its cost."""
    best = run.lower_bound if run.gap is None else run.optimal_cost
    if not (run.interval and run.cost is not None and best):
        return None
    scale = gap / (run.cost - best) if gap else 1 / best
    return (run.interval[0] - best) * scale, (run.interval[1] - best) * scale


def over_seeds(readings: Sequence[Reading], one_policy: bool = False) -> Figure:
    """The median over seeds. With `one_policy` for all of them, the mean over all its episodes."""
    values, lows, highs = np.array(readings).T
    is_only_noise = np.all(highs > lows) or np.ptp(values) <= _ROUNDING * np.abs(values).max()
    if len(readings) == 1 or (one_policy and is_only_noise):
        return _pooled(values, values - lows, highs - values)
    # The chance that no more than j seeds lie below the true median, for j = 0, 1, ...
    chances = bdtr(np.arange(len(readings)), len(readings), 0.5)
    rank = int(np.sum(chances <= _TAIL))
    dropped = max(rank - 1, 0)
    low, high = np.sort(lows)[dropped], np.sort(highs)[-1 - dropped]
    return Figure(float(np.median(values)), float(low), float(high), is_range=rank == 0)


def _pooled(values: np.ndarray, below: np.ndarray, above: np.ndarray) -> Figure:
    """The mean of independent estimates. What makes an interval lopsided is no noise, and stays."""
    noise = np.minimum(below, above)
    mean, margin = float(values.mean()), math.hypot(*noise) / len(values)
    low, high = (margin + float(np.mean(side - noise)) for side in (below, above))
    return Figure(mean, mean - low, mean + high)


def over_cases(readings: Sequence[Reading]) -> Reading:
    """One seed's mean over cases. They share its random numbers, so their errors may add up."""
    return Reading(*np.mean(readings, axis=0).tolist())


def difference(run: Result, other: Result, measure: Measure) -> Reading | None:
    """The figure of `run` less that of `other`, on one case."""
    first, second = reading(run, measure), reading(other, measure)
    if first is None or second is None:
        return None
    value, margin = first.value - second.value, first.margin + second.margin
    if abs(value) <= _ROUNDING * abs(first.value):
        value = 0.0
    if run.seed == other.seed and run.episodes and other.episodes:
        margin = margin_of_difference((first, second), (episodes_of(run), episodes_of(other)))
    return Reading(value, value - margin, value + margin)


def episodes_of(run: Result) -> Episodes:
    return Episodes(run.seed, run.episodes or 0, run.samples or ())
