"""The difference between two estimates, whose episodes may have shared their luck."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_UPPER_QUANTILE = 0.975  # A two-sided 95% interval leaves 2.5% in each tail.


class Reading(NamedTuple):
    """A figure, with the 95% interval from its episodes. An exact one has no width."""

    value: float
    low: float
    high: float

    @property
    def margin(self) -> float:
        return max(self.value - self.low, self.high - self.value)

    @property
    def noise(self) -> float:
        """The margin without what makes it lopsided, which allows for a bias."""
        return min(self.value - self.low, self.high - self.value)


class Episodes(NamedTuple):
    """The `seed` and the `count` of an estimate's episodes, and the `samples` of the first ones."""

    seed: int
    count: int  # type: ignore[assignment]
    samples: Sequence[float]


def student_quantile(episodes: int) -> float:
    """How many standard errors a 95% interval reaches to either side of so many episodes' mean."""
    from scipy.special import stdtrit

    return float(stdtrit(episodes - 1, _UPPER_QUANTILE))


def margin_of_difference(readings: Sequence[Reading], episodes: Sequence[Episodes]) -> float:
    """Student's margin for the difference of two `readings`, with their allowances for bias.

    If they have n <= m episodes, standard errors s and t, and the correlation r in the episodes
    that they share, then the difference has the variance s² + t² - 2 r s t √(n / m).
    """
    (first, second), counts = episodes, [each.count for each in episodes]
    quantiles = np.array(list(map(student_quantile, counts)))
    s, t = [each.noise for each in readings] / quantiles
    shared = np.array([*zip(first.samples, second.samples, strict=False)]).T
    are_paired = first.seed == second.seed and shared.size > 0 and np.ptp(shared, axis=1).all()
    r = float(np.corrcoef(shared)[0, 1]) if are_paired else 0.0
    variance = s**2 + t**2 - 2 * r * s * t * math.sqrt(min(counts) / max(counts))
    biases = sum(each.margin - each.noise for each in readings)
    return float(quantiles.max()) * math.sqrt(max(variance, 0)) + biases
