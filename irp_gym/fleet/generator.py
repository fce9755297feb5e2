"""Random fleets."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from irp_gym.fleet.instance import FleetInstance
from irp_gym.helpers.arrays import Seed
from irp_gym.instances.distributions import MAX_TANK_STEPS
from irp_gym.instances.geography import MAX_CUSTOMERS
from irp_gym.instances.schema import Count, Generator, Limit, NonNegative, Positive


class FleetGenerator(Generator):
    """Customers scattered round the depot, with tanks that last 3 to 8 days."""

    problem: Literal["fleet-generator"] = "fleet-generator"
    customers: Annotated[Count, Limit(MAX_CUSTOMERS)] = 3
    vehicles: Annotated[Count, Limit(MAX_CUSTOMERS)] = 1
    levels: Annotated[Count, Limit(MAX_TANK_STEPS)] = 10
    """The size of each tank, in grid steps."""
    utilisation: Positive = 0.5
    """Mean daily usage, as a share of what the fleet can carry."""
    noise: NonNegative = 0.5
    """The standard deviation of a day's usage, as a share of its mean."""
    discount: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.95
    unit: Positive = 1

    @property
    def largest_offer(self) -> int:
        return self.levels

    def draw(self, seed: Seed = None) -> FleetInstance:
        rng = np.random.default_rng(seed)
        capacity = self.levels * self.unit
        means = capacity / rng.uniform(3, 8, self.customers)
        load = max(round(means.sum() / self.utilisation / self.vehicles / self.unit), 1)
        customers = [
            {
                "x": round(rng.uniform(-25, 25), 1),
                "y": round(rng.uniform(-25, 25), 1),
                "capacity": capacity,
                "initial_level": int(rng.integers(self.levels // 2, self.levels + 1)) * self.unit,
                "usage": {"mean": mean, "std": self.noise * mean},
                "stockout_cost": round(rng.uniform(20, 60), 2),
                "shortage_cost": rng.uniform(40, 120) / mean,
            }
            for mean in means.tolist()
        ]
        return FleetInstance.parse(
            {
                "unit": self.unit,
                "vehicles": self.vehicles,
                "vehicle_capacity": load * self.unit,
                "discount": self.discount,
                "depot": {"x": 0, "y": 0},
                "customers": customers,
            }
        )
