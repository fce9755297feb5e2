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

from pydantic import Field, model_validator

from irp_gym.instances.schema import Name, NonNegative, Positive, Record

_LARGEST_EXPONENT = 700  # exp overflows a little above this.
_LEAST_VARIANCE = 1e-100  # Stands for 0 in a divisor.
_MARGIN = 1e-12  # The root is sought this share of k away from x = 0 and y = 0, where logs fail.


class CyclicCustomer(Record):
    """A customer on a cyclic route, whose usage is a Brownian motion with drift.

    The tank is filled to a level Q, and then falls to its safety level. The symbols and the
    equations' numbers are those of Gandhi (2010). Time may be in any one unit, such as days.

    Examples
    --------
    >>> from baselines.cyclic import CyclicCustomer
    >>> tank = CyclicCustomer(
    ...     capacity=1000,
    ...     safety_level=150,
    ...     overage_cost=15,
    ...     underage_cost=25,
    ...     mean_usage=330,
    ...     variance=87025,
    ... )
    >>> level = tank.best_level()
    >>> round(level, 1), round(tank.passage_time(level), 2)
    (973.9, 2.5)
    """

    name: Name = Field(default="", description="The customer's name.")
    capacity: Positive = Field(description="The size of the tank (k).")
    safety_level: NonNegative = Field(
        description="The level at which the tanker should arrive (s)."
    )
    overage_cost: Positive = Field(
        description="The cost of each litre above the safety level, per unit of time (Co)."
    )
    underage_cost: Positive = Field(
        description="The cost of each litre below the safety level, per unit of time (Cu)."
    )
    mean_usage: Positive = Field(description="The mean usage per unit of time (μ).")
    variance: NonNegative = Field(description="The variance of the usage per unit of time (σ²).")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.safety_level >= self.capacity:
            raise ValueError("safety_level: must be below the capacity")
        return self

    @property
    def _steadiness(self) -> float:
        return 2 * self.mean_usage / max(self.variance, _LEAST_VARIANCE)  # a

    def cost(self, level: float) -> float:
        """Return Gandhi's cost G of filling the tank to `level` (Equation 3.27).

        It is infinite where very steady usage makes it too large for floating point.
        """
        a, x = self._steadiness, level - self.safety_level
        y = self.capacity - x
        if a * y > _LARGEST_EXPONENT:
            return math.inf
        overage = x**2 / 2 + x * math.exp(-a * x) / a + math.expm1(-a * x) / a**2
        underage = -(y**2) / 2 + y * math.exp(a * y) / a - math.expm1(a * y) / a**2
        return (self.overage_cost * overage + self.underage_cost * underage) / self.mean_usage

    def approximate_level(self) -> float:
        """Return the first-order estimate of the best level Q* (Equation 3.30)."""
        over, under = math.sqrt(self.overage_cost), math.sqrt(self.underage_cost)
        return self.safety_level + self.capacity * under / (over + under)

    def best_level(self, *, within_tank: bool = True) -> float:
        """Return the best level Q*, at which the derivative of the cost G is zero.

        That level can exceed the tank. The capacity is then returned, unless `within_tank` is
        false.
        """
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
        """Return the mean time to fall from `level` to the safety level (Equation 3.5)."""
        return (level - self.safety_level) / self.mean_usage

    def passage_law(self, level: float) -> Any:
        """Return the distribution of that time, as a frozen `scipy.stats` inverse Gaussian."""
        from scipy.stats import invgauss

        shape = (level - self.safety_level) ** 2 / max(self.variance, _LEAST_VARIANCE)
        return invgauss(self.passage_time(level) / shape, scale=shape)
