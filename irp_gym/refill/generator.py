"""Random tanks."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from irp_gym.helpers.arrays import Seed
from irp_gym.instances.distributions import MAX_TANK_STEPS
from irp_gym.instances.schema import Count, Generator, Limit, NonNegative, Positive
from irp_gym.refill.instance import MAX_DAYS, RefillInstance


class RefillGenerator(Generator):
    """Tanks that last 4 to 12 days, where a stockout costs 2 to 8 visits."""

    problem: Literal["refill-generator"] = "refill-generator"
    days: Annotated[Count, Limit(MAX_DAYS)] = 60
    levels: Annotated[Count, Limit(MAX_TANK_STEPS)] = Field(
        default=50, description="The size of the tank, in grid steps."
    )
    noise: NonNegative = Field(
        default=0.5, description="The standard deviation of a day's usage, as a share of its mean."
    )
    unit: Positive = 1

    def draw(self, seed: Seed = None) -> RefillInstance:
        rng = np.random.default_rng(seed)
        capacity = self.levels * self.unit
        mean = capacity / rng.uniform(4, 12)
        return RefillInstance.parse(
            {
                "unit": self.unit,
                "days": self.days,
                "capacity": capacity,
                "visit_cost": 25,
                "emergency_cost": round(25 * rng.uniform(2, 8), 2),
                "usage": {"mean": mean, "std": self.noise * mean},
            }
        )
