"""A tour's customers and dump sites on the grid (Berman and Larson, Equations 2 and 3)."""

from dataclasses import dataclass

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.distributions import GridDistribution
from irp_gym.tour.instance import DumpSite, TourCustomer


@dataclass(frozen=True)
class Stop:
    """A customer on the grid. `lateness` and `earliness` hold the cost of each level."""

    capacity: int
    level: GridDistribution
    rate: float  # CE: the cost of each step left unfilled.
    lateness: FloatArray
    earliness: FloatArray
    minimum: int

    @classmethod
    def of(cls, customer: TourCustomer, visit_cost: float, unit: float) -> "Stop":
        capacity, level, rate = _on_grid(customer, visit_cost, unit)
        refill, levels = capacity * customer.refill_point, np.arange(capacity + 1)
        if customer.lateness_curve is not None:
            late = np.interp(levels / capacity, *np.transpose(customer.lateness_curve))
        else:
            late = (np.maximum(refill - levels, 0) / (refill or 1)) ** customer.lateness_exponent
        return cls(
            capacity,
            level,
            rate,
            lateness=customer.stockout_cost * late,  # Equation 2
            earliness=rate * np.maximum(levels - refill, 0),  # Equation 3
            minimum=capacity if customer.must_fill else round(customer.minimum_delivery / unit),
        )

    @property
    def timing_cost(self) -> float:
        """Expected lateness plus earliness, which no action can change."""
        return float(self.level.pmf @ (self.lateness + self.earliness))


@dataclass(frozen=True)
class Dump:
    """A dump site on the grid."""

    capacity: int
    level: GridDistribution
    rate: float
    detour_cost: float

    @classmethod
    def of(cls, site: DumpSite, visit_cost: float, detour_cost: float, unit: float) -> "Dump":
        return cls(*_on_grid(site, visit_cost, unit), detour_cost)

    def expected_intake(self, loads: IntArray) -> FloatArray:
        """E[min(load, room)] for each load."""
        has_room_for = self.level.cdf[-2::-1]  # P(room >= 1), P(room >= 2), ...
        return np.concatenate([[0], np.cumsum(has_room_for)])[np.minimum(loads, self.capacity)]


def _on_grid(
    tank: TourCustomer | DumpSite, visit_cost: float, unit: float
) -> tuple[int, GridDistribution, float]:
    capacity = round(tank.capacity / unit)
    level = GridDistribution(tank.level.on_grid(unit, tank.capacity))
    return capacity, level, visit_cost / (capacity * (1 - tank.refill_point))
