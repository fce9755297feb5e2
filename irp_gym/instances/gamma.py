"""A day's usage as a gamma distribution, put on the grid so as to keep its mean."""

import math
from typing import NamedTuple

import numpy as np

from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.distributions import MAX_TANK_STEPS
from irp_gym.instances.schema import COARSER, Instance

TOLERATED_WIDENING = 1.1  # A variance on the grid may be this many times the stated one.
_LARGEST_SHAPE = 1e12  # A gamma distribution of this shape is as good as certain.
_NEGLECTED_TAIL = 1e-9  # The share of the mean that may lie beyond the last grid point.
_NEGLECTED_PROBABILITY = 1e-11  # A grid point with less is dropped, as are rounding errors.


class GridUsage(NamedTuple):
    values: FloatArray
    probabilities: FloatArray

    @property
    def variance(self) -> float:
        return float(self.probabilities @ (self.values - self.probabilities @ self.values) ** 2)


class Gamma(NamedTuple):
    """A gamma distribution, with the methods of the other distributions of usage."""

    mean: float
    variance: float

    @property
    def reach(self) -> float:
        """The amount beyond which it has a negligible share of its mean."""
        from scipy.special import gammainccinv

        shape, scale = self._parameters()
        return max(gammainccinv(shape + 1, _NEGLECTED_TAIL) * scale, 0)

    def check(self, place: str, instance: Instance) -> None:
        """Refuse a distribution that is too wide for the instance's grid."""
        check_size(f"{place}, in grid steps", self.reach / instance.unit, MAX_TANK_STEPS, COARSER)

    def on_grid(self, unit: float) -> FloatArray:
        """The probability of 0, 1, 2, ... grid steps."""
        values, probabilities = self.as_table(unit)
        return np.bincount(np.rint(values / unit).astype(int), probabilities).astype(float)

    def as_table(self, unit: float) -> GridUsage:
        """A distribution on the grid with this mean, and as nearly as it can, this variance.

        Splitting a gamma distribution between grid points adds to its variance. Where that
        matters, we start from a narrower gamma. The narrowest puts all mass on the two points
        round the mean.
        """
        usage = self._split(unit)
        if usage.variance <= TOLERATED_WIDENING * self.variance:
            return usage
        if (narrowest := Gamma(self.mean, 0)._split(unit)).variance >= self.variance:
            return narrowest
        from scipy.optimize import brentq

        def narrowed(share: float) -> GridUsage:
            return Gamma(self.mean, share * self.variance)._split(unit)

        return narrowed(brentq(lambda x: narrowed(x).variance - self.variance, 0, 1, xtol=1e-6))

    def _parameters(self) -> tuple[float, float]:
        """The shape and the scale."""
        mean, variance = self
        shape = min(mean**2 / variance, _LARGEST_SHAPE) if variance and mean else _LARGEST_SHAPE
        return shape, max(mean, 1e-300) / shape

    def _split(self, unit: float) -> GridUsage:
        """The distribution with each amount split between its two grid points.

        That keeps the mean, where a truncated normal would overstate it for irregular usage. For
        the usage U, the probability of the point x is the second difference of E[(U - x)+], divided
        by the unit.
        """
        from scipy.special import gammaincc

        shape, scale = self._parameters()
        points = np.arange(-1, math.ceil(self.reach / unit) + 2) * unit
        with np.errstate(over="ignore"):
            scaled = np.maximum(points, 0) / scale
        excess = self.mean * gammaincc(shape + 1, scaled) - points * gammaincc(shape, scaled)
        mass = np.diff(excess, 2) / unit
        kept = mass > _NEGLECTED_PROBABILITY
        return GridUsage(points[1:-1][kept], mass[kept] / mass[kept].sum())
