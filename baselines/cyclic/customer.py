"""One customer's best level under Brownian usage (Gandhi, §3.3).

A tank of size k is filled to the level Q, and falls to its safety level s as a Brownian motion
with drift μ and variance σ². Stock above s costs Co, the overage cost, and stock under it Cu.

With x = Q - s, y = k - x and a = 2μ/σ², the report's cost and its slope are

    G  = Co [  x²/2μ + σ²x exp(-ax)/2μ² - σ⁴(1 - exp(-ax))/4μ³ ]
       + Cu [ -y²/2μ + σ²y exp( ay)/2μ² + σ⁴(1 - exp( ay))/4μ³ ]         (3.27)
    G' = Co x (1 - exp(-ax))/μ - Cu y (exp(ay) - 1)/μ                     (3.31)

The underage term integrates past the level at which the process stops. So G is the report's
formula, and not the mean of any cost that could be simulated.
"""

import math
from typing import Any, Self

from pydantic import model_validator

from irp_gym.instances.schema import Name, NonNegative, Positive, Record

_LARGEST_EXPONENT = 700  # exp overflows a little above this.
_LEAST_VARIANCE = 1e-100  # Stands for 0 in a divisor.
_MARGIN = 1e-12  # The root is sought this share of k away from x = 0 and y = 0, where logs fail.


class CyclicCustomer(Record):
    """A customer on a cyclic route. Time is in any one unit, such as days."""

    name: Name = ""
    capacity: Positive
    """k: the size of the tank."""
    safety_level: NonNegative
    """s: the level at which the tanker should arrive."""
    overage_cost: Positive
    """Co: the cost of each litre above that level, per unit of time."""
    underage_cost: Positive
    """Cu: the same for each litre below it."""
    mean_usage: Positive
    """μ, per unit of time."""
    variance: NonNegative
    """σ², per unit of time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.safety_level >= self.capacity:
            raise ValueError("safety_level: must be below the capacity")
        return self

    @property
    def _steadiness(self) -> float:
        return 2 * self.mean_usage / max(self.variance, _LEAST_VARIANCE)  # a

    def cost(self, level: float) -> float:
        """G at the level Q. Infinite where steady usage puts it beyond floating point."""
        a, x = self._steadiness, level - self.safety_level
        y = self.capacity - x
        if a * y > _LARGEST_EXPONENT:
            return math.inf
        overage = x**2 / 2 + x * math.exp(-a * x) / a + math.expm1(-a * x) / a**2
        underage = -(y**2) / 2 + y * math.exp(a * y) / a - math.expm1(a * y) / a**2
        return (self.overage_cost * overage + self.underage_cost * underage) / self.mean_usage

    def approximate_level(self) -> float:
        """The first-order estimate of Q* (Equation 3.30)."""
        over, under = math.sqrt(self.overage_cost), math.sqrt(self.underage_cost)
        return self.safety_level + self.capacity * under / (over + under)

    def best_level(self, *, within_tank: bool = True) -> float:
        """Q*, the root of G'. It can exceed the tank, and by default is then the capacity."""
        from scipy.optimize import brentq

        a = self._steadiness

        def log_ratio(x: float) -> float:
            """The log of the first term of G' over the second, which cannot overflow."""
            y = self.capacity - x
            over = math.log(self.overage_cost * x) + math.log(-math.expm1(-a * x))
            return over - math.log(self.underage_cost * y) - math.log(-math.expm1(-a * y)) - a * y

        low, high = self.capacity * _MARGIN, self.capacity * (1 - _MARGIN)
        if log_ratio(low) < 0 < log_ratio(high):
            level = self.safety_level + brentq(log_ratio, low, high)
        else:
            level = self.safety_level + self.capacity * (log_ratio(high) <= 0)
        return min(level, self.capacity) if within_tank else level

    def passage_time(self, level: float) -> float:
        """The mean time to fall from `level` to the safety level (Equation 3.5)."""
        return (level - self.safety_level) / self.mean_usage

    def passage_law(self, level: float) -> Any:
        """The distribution of that time, as a frozen `scipy.stats` inverse Gaussian."""
        from scipy.stats import invgauss

        shape = (level - self.safety_level) ** 2 / max(self.variance, _LEAST_VARIANCE)
        return invgauss(self.passage_time(level) / shape, scale=shape)
