"""A 95% interval that allows for bias as well as for noise.

It begins as Student's interval. Three things can each show that the cost may lie further to one
side, and each moves that end out by as much as it shows:

- **Skew.** If a few episodes cost far more than the rest, the mean is more often too low.
- **Drift.** If whole episodes give another figure than their first halves, longer ones may move on
  by as much again. That is exactly so for a bias in proportion to one over the length.
- **The start.** Tanks that start in step may stay so for longer than an episode, or in effect for
  ever. So some episodes have a *twin*, which is scattered if they are not, and the other way round.
  The true tail lies between theirs.
"""

from typing import NamedTuple

import numpy as np

from baselines.evaluation.simulation import Estimate
from irp_gym.helpers.arrays import FloatArray

_SKEW_FACTOR = (2 * 1.96**2 + 1) / 6  # From the Cornish–Fisher expansion of Student's statistic.
_BACKLASH = (
    0.25  # What is left of a wave may lie on either side. It is under this share of a drift.
)
_CLEAR_MARGINS = 1.4  # A bias is clear if it is this many times its own 95% margin: at about 99%.


class Samples(NamedTuple):
    """What each episode gave under each of a schedule's `Weights`.

    Attributes
    ----------
    slack
        By how much their mean may be off for rounding, and for the days after a whole episode.
    """

    cost: FloatArray
    halfway: FloatArray
    tail: FloatArray
    slack: float = 0.0


class Interval(NamedTuple):
    """Its ends, and how much of its width is for a bias that stands out from the noise."""

    low: float
    high: float
    clear_bias: float = 0.0

    @property
    def margin(self) -> float:
        return (self.high - self.low) / 2


def interval_of(samples: Samples, twins: Samples | None = None) -> Interval:
    """The interval of the mean. The `twins` are those of the first few episodes."""
    drift = Estimate(samples.cost - samples.halfway, {}, 0)
    shifts, biases = [_skew_shift(samples.cost), drift.cost], [drift]
    if twins:
        biases.append(start := Estimate(twins.tail - samples.tail[: len(twins.tail)], {}, 0))
        # If the start clearly matters, the truth may be the twins' figure, with its own noise.
        shifts.append(max(start.interval, key=abs) if _is_clear(start) else start.cost)
    slack = samples.slack + _BACKLASH * abs(drift.cost)
    low, high = Estimate(samples.cost, {}, 0).interval
    return Interval(
        low + sum(min(shift, 0) for shift in shifts) - slack,
        high + sum(max(shift, 0) for shift in shifts) + slack,
        sum(abs(bias.cost) for bias in biases if _is_clear(bias)),
    )


def _skew_shift(costs: FloatArray) -> float:
    deviations = costs - costs.mean()
    if not (variance := float(np.mean(deviations**2))):
        return 0.0
    return _SKEW_FACTOR * float(np.mean(deviations**3)) / variance / len(costs)


def _is_clear(bias: Estimate) -> bool:
    return abs(bias.cost) > _CLEAR_MARGINS * (bias.interval[1] - bias.cost)
